//! A new rule, and what it gets by being one: `fit`, convolution, and several devices.
//!
//! `cargo run --example own_rule`

use burn::module::Param;
use burn::prelude::*;
use burn_plasticity::prelude::*;

/// Winner takes all: each sample pulls the nearest unit towards itself, as in k-means.
#[derive(Module, Debug)]
struct Nearest {
    weight: Param<Tensor<2>>,
}

impl Rule for Nearest {
    fn weight(&self) -> &Param<Tensor<2>> {
        &self.weight
    }

    fn weight_mut(&mut self) -> &mut Param<Tensor<2>> {
        &mut self.weight
    }

    /// The larger, the nearer.
    fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        let weight = self.weight.val().t();
        input.matmul(weight.clone()) - weight.square().sum_dim(0) / 2.0
    }

    /// For each unit, the sum of the samples that it wins, and their number.
    fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
        let nearness = self.forward(batch.clone());
        let won = (nearness.clone() - nearness.max_dim(1)).equal_elem(0.0).float().t();
        vec![won.clone().matmul(batch), won.sum_dim(1)]
    }

    fn update_from(&mut self, sums: Vec<Tensor<2>>, _samples: usize) -> Update {
        let (total, count) = (sums[0].clone(), sums[1].clone());
        Update::new((total - count.clone() * self.weight.val()) / count.clamp_min(1.0))
    }
}

/// The mean squared distance from a sample to its unit.
fn error(layer: &Nearest, samples: &Tensor<2>) -> f32 {
    (samples.clone().square().sum_dim(1) - layer.forward(samples.clone()).max_dim(1) * 2.0)
        .mean()
        .into_scalar()
}

fn main() -> burn_plasticity::Result<()> {
    let device = Backend::select(None)?.device;
    let images = Mnist::sample().train.to_tensor(&device) / 255.0;
    let start = Nearest { weight: Param::from_tensor(images.clone().narrow(0, 0, 20)) };
    let fit = FitConfig::new().with_epochs(3).with_learning_rate(0.3);
    println!("Error at the start: {:.2}", error(&start, &images));

    let mut layer = start.clone();
    layer.fit(&images, &fit)?;
    println!("After `fit`: {:.2}", error(&layer, &images));

    // Any Burn devices will do: GPUs, or other machines.
    let mut layer = start.clone();
    layer.fit_on(&DataParallel::new([device.clone(), device.clone()]), &images, &fit)?;
    println!("On two devices: {:.2}", error(&layer, &images));

    let images = images.narrow(0, 0, 500).reshape([500, 1, 28, 28]);
    let filters = Initializer::Normal { mean: 0.2, std: 0.1 }.weights([8, 25], 0, &device)?;
    let mut conv =
        ConvConfig::new(vec![5, 5]).init(Nearest { weight: Param::from_tensor(filters) });
    conv.fit(&images, &fit)?;
    println!("As a convolution: maps of {:?}", conv.forward(images).dims());
    Ok(())
}
