//! A Hopfield layer inside your own Burn model: pretrained without labels, trained around by a
//! Burn optimizer, then saved and loaded as any Burn module is.
//!
//! `cargo run --example compose`

use burn::nn::loss::CrossEntropyLossConfig;
use burn::nn::{LayerNorm, LayerNormConfig, Linear, LinearConfig};
use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;
use burn::tensor::activation::relu;
use burn_plasticity::prelude::*;

const UNITS: usize = 200;

#[derive(Module, Debug)]
struct Net {
    features: Hopfield,
    norm: LayerNorm,
    head: Linear,
}

impl Net {
    fn new(device: &Device) -> Self {
        Self {
            features: HopfieldConfig::new(784, UNITS).init(device),
            norm: LayerNormConfig::new(UNITS).init(device),
            head: LinearConfig::new(UNITS, 10).init(device),
        }
    }

    fn forward(&self, images: Tensor<2>) -> Tensor<2> {
        self.head.forward(self.norm.forward(relu(self.features.forward(images)).square()))
    }

    fn accuracy(&self, images: Tensor<2>, labels: Tensor<1, Int>) -> f32 {
        self.forward(images).argmax(1).flatten(0, 1).equal(labels).float().mean().into_scalar()
    }
}

fn tensors(
    samples: &Samples,
    device: &Device,
) -> burn_plasticity::Result<(Tensor<2>, Tensor<1, Int>)> {
    let labels: Vec<i32> = samples.label_indices()?.iter().map(|&label| label as i32).collect();
    Ok((samples.to_tensor(device) / 255.0, Tensor::from_data(labels.as_slice(), device)))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let device = Backend::select(None)?.device.autodiff();
    let mnist = Mnist::sample();
    let (images, labels) = tensors(&mnist.train, &device)?;
    let mut net = Net::new(&device);

    // The rule trains its own layer, with no labels and no gradients.
    net.features.fit(&images, &FitConfig::new())?;

    // Backpropagation trains the rest. The rule's weights stay put until `net.unfreeze()`.
    let (mut adam, cross_entropy) =
        (AdamConfig::new().init(), CrossEntropyLossConfig::new().init(&device));
    for _ in 0..20 {
        for (images, labels) in
            images.clone().split(100, 0).into_iter().zip(labels.clone().split(100, 0))
        {
            let loss = cross_entropy.forward(net.forward(images), labels);
            let gradients = GradientsParams::from_grads(loss.backward(), &net);
            net = adam.step(1e-2, net, gradients);
        }
    }

    let folder = tempfile::tempdir()?;
    let path = folder.path().join("net.bpk");
    net.clone().save_file(&path)?;
    let loaded = Net::new(&device).try_load_file(&path)?;

    let (images, labels) = tensors(&mnist.test, &device)?;
    for (name, net) in [("trained", net), ("saved and loaded", loaded)] {
        let accuracy = net.accuracy(images.clone(), labels.clone());
        println!("{name}: {:.1}% on the test images of {}", 100.0 * accuracy, mnist.origin);
    }
    Ok(())
}
