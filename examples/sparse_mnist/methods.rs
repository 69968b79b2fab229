//! Five ways to train one network. Each ends as a `SparseNetwork`.

use burn::nn::Linear;
use burn::prelude::*;
use burn::tensor::activation::relu;
use burn_plasticity::backprop::{
    BackpropTraining, Classification, Task, WithPruning, WithRegrowth,
};
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::{
    GradualSchedule, Growth, LotteryTicket, Magnitude, PrunerConfig, RegrowthConfig, Scope,
    SparseLinear, SparseNetwork, SparseNetworkConfig,
};

use crate::common::{Fallible, progress};

#[derive(Clone, Copy, PartialEq, Debug, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// No pruning, as the baseline
    Dense,
    /// Prune the smallest weights, gradually, while training
    Magnitude,
    /// Train briefly, prune and rewind, three times; then train what is left
    Lottery,
    /// Start sparse, and move the weakest connections to random places
    Set,
    /// Start sparse, and move them to where the gradient is largest
    Rigl,
}

/// An ordinary Burn model, which knows nothing of pruning.
#[derive(Module, Debug)]
struct Perceptron {
    layers: [Linear; 3],
}

impl Classify for Perceptron {
    fn logits(&self, images: Tensor<2>, _seed: u64) -> Tensor<2> {
        let [first, second, last] = &self.layers;
        last.forward(relu(second.forward(relu(first.forward(images)))))
    }
}

fn train<M: Module>(model: &mut M, mut task: impl Task<M>, config: &BackpropConfig) -> Fallible {
    BackpropTraining::new(config)?.run(model, &mut task, progress::training())?;
    Ok(())
}

pub struct Setup<'a> {
    pub sizes: [usize; 4],
    pub digits: Classification<'a>,
    pub fit: BackpropConfig,
    pub steps: u64,
    pub device: &'a Device,
}

impl Setup<'_> {
    pub fn train(&self, method: Method, sparsity: f64) -> Fallible<SparseNetwork> {
        let (Self { sizes, fit, steps, device, .. }, digits) = (self, || self.digits.clone());
        let linear = |at: usize| {
            Initializer::HeNormal.linear(
                sizes[at],
                sizes[at + 1],
                true,
                3 * fit.seed + at as u64,
                device,
            )
        };
        let mut model = Perceptron { layers: [0, 1, 2].map(linear) };
        let pruning = PrunerConfig::new().with_scope(Scope::Global);
        let warning = match method {
            Method::Set => return self.regrow(Growth::Set, sparsity),
            Method::Rigl => return self.regrow(Growth::Rigl, sparsity),
            Method::Dense => train(&mut model, digits(), fit).map(|()| None)?,
            Method::Magnitude => {
                let mut pruner = pruning.init(Magnitude);
                let schedule =
                    GradualSchedule::new(sparsity, steps * 3 / 5).with_first_step(steps / 10);
                train(&mut model, WithPruning::new(digits(), &mut pruner, Some(schedule))?, fit)?;
                pruner.masks().report().warning()
            }
            Method::Lottery => {
                let mut pruner = pruning.init(LotteryTicket::new(&model));
                let briefly = fit.clone().with_epochs(fit.epochs.div_ceil(4));
                for sparsity in LotteryTicket::rounds(sparsity, 3) {
                    train(&mut model, WithPruning::new(digits(), &mut pruner, None)?, &briefly)?;
                    pruner.prune(&mut model, sparsity, None)?;
                }
                train(&mut model, WithPruning::new(digits(), &mut pruner, None)?, fit)?;
                pruner.masks().report().warning()
            }
        };
        warning.iter().for_each(|warning| eprintln!("warning: {warning}"));
        let activations = [Activation::Relu, Activation::Relu, Activation::Linear];
        let layers = (model.layers.iter().zip(activations))
            .map(|(layer, after)| SparseLinear::from_linear(layer).with_activation(after));
        Ok(SparseNetwork::from_layers(layers.collect())?)
    }

    fn regrow(&self, growth: Growth, sparsity: f64) -> Fallible<SparseNetwork> {
        let config = SparseNetworkConfig::new(self.sizes.into()).with_sparsity(sparsity);
        let mut network = config.with_seed(self.fit.seed).try_init(self.device)?;
        let regrowth = RegrowthConfig::new(growth, self.steps * 3 / 4).with_seed(self.fit.seed);
        train(&mut network, WithRegrowth::new(self.digits.clone(), &regrowth)?, &self.fit)?;
        Ok(network)
    }
}
