//! A convolution learns by backpropagation, below a layer that learns by its own rule in the same loop.
//!
//! `cargo run --example joint`

use std::path::Path;

use burn::module::Param;
use burn::nn::conv::{Conv2d, Conv2dConfig};
use burn::nn::loss::CrossEntropyLossConfig;
use burn::nn::pool::{MaxPool2d, MaxPool2dConfig};
use burn::nn::{LayerNorm, LayerNormConfig, Linear, LinearConfig};
use burn::optim::{AdamConfig, GradientsParams, ModuleOptimizer};
use burn::prelude::*;
use burn::tensor::activation::relu;
use burn_plasticity::learn::StepPlan;
use burn_plasticity::prelude::*;

type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;

const FILTERS: usize = 8;
const UNITS: usize = 50;
/// The values of an image after the convolution and the pooling.
const WIDTH: usize = FILTERS * 6 * 6;

#[derive(Module, Debug)]
struct Net {
    conv: Conv2d,
    pool: MaxPool2d,
    local: Hopfield,
    norm: LayerNorm,
    head: Linear,
}

impl Net {
    fn new(seed: u64, device: &Device) -> Self {
        device.seed(seed);

        Self {
            conv: Conv2dConfig::new([1, FILTERS], [5, 5]).init(device),
            pool: MaxPool2dConfig::new([4, 4]).with_strides([4, 4]).init(),
            local: HopfieldConfig::new(WIDTH, UNITS).with_seed(seed).init(device),
            norm: LayerNormConfig::new(UNITS).init(device),
            head: LinearConfig::new(UNITS, 10).init(device),
        }
    }

    /// What the local layer is given.
    fn below(&self, images: Tensor<2>) -> Tensor<2> {
        self.pool.forward(relu(self.conv.forward(images.reshape([-1, 1, 28, 28])))).flatten(1, 3)
    }

    fn above(&self, activations: Tensor<2>) -> Tensor<2> {
        self.head.forward(self.norm.forward(relu(self.local.forward(activations))))
    }

    fn accuracy(&self, samples: &Samples, device: &Device) -> Fallible<f32> {
        let (net, (images, labels)) =
            (self.valid(), tensors(samples, &device.clone().without_autodiff())?);
        let classes = net.above(net.below(images)).argmax(1).flatten(0, 1);
        Ok(100.0 * classes.equal(labels).float().mean().into_scalar::<f32>())
    }
}

/// How the middle layer learns.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Middle {
    ByItsRule,
    Frozen,
    ByGradients,
}

/// All that a training must keep to go on.
struct Training {
    net: Net,
    adam: ModuleOptimizer,
    learner: Learner,
}

impl Training {
    fn new(seed: u64, device: &Device) -> Self {
        Self {
            net: Net::new(seed, device),
            adam: AdamConfig::new().init(),
            learner: LearnerConfig::new().init(),
        }
    }

    /// Takes the steps with these numbers, or as many of them as the plan has.
    fn run(
        mut self,
        middle: Middle,
        (samples, seed): (&Samples, u64),
        steps: std::ops::Range<usize>,
    ) -> Fallible<Self> {
        let device = self.net.head.weight.device();
        let loss = CrossEntropyLossConfig::new().init(&device);
        // Its rate falls from 1 to 0, and is the share of each of ours.
        let plan = StepPlan::new(5, 50, 1.0).with_seed(seed);
        for step in plan.steps(samples.len())?.take(steps.end).skip(steps.start) {
            let rows = Vec::from_iter(step.rows.iter().map(|&row| row as usize));
            let (images, labels) = tensors(&samples.select(&rows)?, &device)?;
            let activations = self.net.below(images);
            match middle {
                Middle::ByItsRule => self.learner.step(
                    0.02 * step.learning_rate,
                    &mut self.net.local,
                    activations.clone(),
                )?,
                // The controls get the same start from the first batch, and no more from the rule.
                _ if step.index == 0 => self.net.local.calibrate(&activations)?,
                _ => {}
            }
            if middle == Middle::ByGradients && step.index == 0 {
                self.net.local = self.net.local.unfreeze();
            }
            let gradients = loss.forward(self.net.above(activations), labels).backward();
            let gradients = GradientsParams::from_grads(gradients, &self.net);
            self.net = self.adam.step(0.01 * step.learning_rate, self.net, gradients);
        }
        Ok(self)
    }

    fn save(&self, folder: &Path) -> Fallible {
        self.net.clone().save_file(folder.join("net.bpk"))?;
        self.adam.save(folder.join("adam.bpk"))?;
        Ok(self.learner.save(folder.join("learner.safetensors"))?)
    }

    fn load(folder: &Path, device: &Device) -> Fallible<Self> {
        Ok(Self {
            net: Net::new(0, device).try_load_file(folder.join("net.bpk"))?,
            adam: AdamConfig::new().init().load(folder.join("adam.bpk"))?,
            learner: Learner::load(folder.join("learner.safetensors"), device)?,
        })
    }

    fn bits(&self) -> Vec<Vec<u8>> {
        let Net { conv, local, head, .. } = &self.net;
        let of_matrix = |weight: &Param<Tensor<2>>| weight.val().into_data().as_bytes().to_vec();
        vec![
            conv.weight.val().into_data().as_bytes().to_vec(),
            of_matrix(&local.weight),
            of_matrix(&head.weight),
        ]
    }
}

fn tensors(samples: &Samples, device: &Device) -> Fallible<(Tensor<2>, Tensor<1, Int>)> {
    let labels = Vec::from_iter(samples.label_indices()?.iter().map(|&label| label as i32));
    Ok((samples.to_tensor(device) / 255.0, Tensor::from_data(labels.as_slice(), device)))
}

fn main() -> Fallible {
    let device = Backend::cpu()?.device.autodiff();
    let Mnist { train, test, origin, .. } = Mnist::sample();

    let (all, mut unbroken) = (0..usize::MAX, Vec::new());

    println!("Accuracy on the test images of {origin}, at three seeds, with the middle layer");
    for (name, middle) in [
        ("learning by its rule", Middle::ByItsRule),
        ("frozen at its start", Middle::Frozen),
        ("learning by gradients", Middle::ByGradients),
    ] {
        print!("  {name:22}");
        for seed in 0..3 {
            let trained = Training::new(seed, &device).run(middle, (&train, seed), all.clone())?;
            print!("{:6.1}%", trained.net.accuracy(&test, &device)?);
            if unbroken.is_empty() {
                unbroken = trained.bits();
            }
        }
        println!();
    }

    let folder = tempfile::tempdir()?;
    Training::new(0, &device).run(Middle::ByItsRule, (&train, 0), 0..130)?.save(folder.path())?;
    let resumed = Training::load(folder.path(), &device)?.run(
        Middle::ByItsRule,
        (&train, 0),
        130..all.end,
    )?;
    if resumed.bits() != unbroken {
        return Err("the resumed training ended with other weights".into());
    }
    println!("Stopped after 130 steps and resumed from files, it ends with the same bits.");
    Ok(())
}
