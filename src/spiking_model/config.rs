//! The settings of a spiking model, and those that follow from its samples.

use burn::config::Config;
use serde::{Deserialize, Serialize};

use crate::backprop::BackpropConfig;
use crate::names::named;
use crate::spiking::{DiehlCookConfig, NeuronsConfig, SpikingNetworkConfig};

/// What a [`SpikingModel`](super::SpikingModel) is, and how it learns.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SpikingRule {
    /// A [network](crate::spiking::SpikingNetwork) of leaky neurons with one hidden layer, trained by surrogate gradients.
    Gradients,
    /// [Diehl and Cook's network](crate::spiking::DiehlCook), which learns from every sample. Labels only name its neurons.
    Stdp,
}

named!(SpikingRule, "spiking rule");

/// Configuration of a [`SpikingModel`](super::SpikingModel).
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct SpikingModelConfig {
    /// What it learns by.
    pub rule: SpikingRule,
    /// The hidden neurons. Default: 256. By STDP, a quarter of the samples, from 100 to 400, but at most one a sample and at least five a class
    pub units: Option<usize>,
    /// The steps of 1 ms for which a sample is shown. Default: 16, or 350 by STDP
    pub steps: Option<usize>,
    /// Passes over the samples. Default: enough for 500 steps, from 6 to 100. By STDP, enough for 80 samples a neuron, from 3 to 100
    pub epochs: Option<usize>,
    /// Default: that of [`BackpropConfig`], or of [`DiehlCookConfig`]
    pub learning_rate: Option<f64>,
    /// The seed of everything random. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl SpikingModelConfig {
    pub(super) fn for_gradients(
        &self,
        [samples, inputs, classes]: [usize; 3],
    ) -> (SpikingNetworkConfig, BackpropConfig) {
        let neurons = NeuronsConfig::new().with_time_step(1.0).with_refractory_steps(Some(0));
        let network = SpikingNetworkConfig::new(vec![inputs, self.units.unwrap_or(256), classes])
            .with_neurons(neurons)
            .with_steps(self.steps.unwrap_or(16))
            .with_seed(self.seed);
        let mut fit = BackpropConfig::new().with_seed(self.seed);
        fit.epochs = self
            .epochs
            .unwrap_or(500_usize.div_ceil(samples.div_ceil(fit.batch_size)).clamp(6, 100));
        fit.learning_rate = self.learning_rate.unwrap_or(fit.learning_rate);
        (network, fit)
    }

    /// The network, and its epochs.
    pub(super) fn for_stdp(
        &self,
        [samples, inputs, classes]: [usize; 3],
    ) -> (DiehlCookConfig, usize) {
        let units =
            self.units.unwrap_or((samples / 4).clamp(samples.min(100), 400).max(5 * classes));
        let mut network = DiehlCookConfig::new(inputs, units).with_seed(self.seed);
        network.steps = self.steps.unwrap_or(network.steps);
        network.learning_rate = self.learning_rate.unwrap_or(network.learning_rate);
        (network, self.epochs.unwrap_or(units.saturating_mul(80).div_ceil(samples).clamp(3, 100)))
    }
}
