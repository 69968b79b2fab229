//! The settings of the network and of its training.

use burn::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::{
    require, require_at_least, require_layer_size, require_positive, require_share, require_some,
};
use kernels::Circuit;

const MAX_STEPS: usize = 100_000;
/// The size that the paper's settings suit.
const PAPER_UNITS: usize = 400;
const PAPER_INPUTS: f64 = 784.0;
const PAPER_RATE: f64 = 63.75;

/// In a larger network each neuron fires less often. So that none stays silent, a spike then does
/// this much more, and a threshold fades this much more slowly.
fn growth(units: usize) -> f64 {
    (units as f64 / PAPER_UNITS as f64).max(1.0).sqrt()
}

/// What the inputs' weights or rates are multiplied by, so that a neuron gets the paper's drive.
fn shortfall(inputs: usize) -> f64 {
    PAPER_INPUTS / inputs.max(1) as f64
}

/// Few inputs fire faster, up to once a millisecond. That serves them better than larger weights.
fn haste(inputs: usize) -> f64 {
    shortfall(inputs).clamp(1.0, 1000.0 / PAPER_RATE)
}

/// Configuration of a [`DiehlCook`](super::DiehlCook) network. Times are in ms, and potentials in mV.
///
/// The defaults follow the size, and are the paper's for 784 inputs and up to 400 neurons.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct DiehlCookConfig {
    /// The number of values in a sample.
    pub inputs: usize,
    /// The number of excitatory neurons.
    pub units: usize,
    /// At most 5. Default: 1
    #[config(default = 1.0)]
    pub time_step: f64,
    /// The steps for which a sample is shown. Default: 350
    #[config(default = 350)]
    pub steps: usize,
    /// The rate of an input whose value is 1, in Hz. Default: 63.75, times `784 / inputs` if that is more, and at most 1000
    #[config(default = "PAPER_RATE * haste(inputs)")]
    pub max_rate: f64,
    /// A sample that draws fewer spikes is shown again, at half of `max_rate` more. Default: 5
    #[config(default = 5)]
    pub min_spikes: usize,
    /// The most times that a sample is shown again. Default: 8
    #[config(default = 8)]
    pub max_repeats: usize,
    /// The conductance that a spike gives every other neuron, relative to the leak. Default: 17
    #[config(default = 17.0)]
    pub inhibition: f64,
    /// What a spike adds to its neuron's threshold while the network learns. Default: 0.05, times
    /// the root of `units / 400` if that is more
    #[config(default = "0.05 * growth(units)")]
    pub threshold_increment: f64,
    /// The time constant with which that fades. Default: 10,000,000, times the same
    #[config(default = "1e7 * growth(units)")]
    pub threshold_tau: f64,
    /// `eta`. Default: 0.01, times the same up to 0.1, and less as `max_rate` is more
    #[config(default = "(0.01 * growth(units)).min(0.1) / haste(inputs)")]
    pub learning_rate: f64,
    /// `x_tar`: a spike weakens the synapses whose trace is below this. Default: 0.4, and more as `max_rate` is
    #[config(default = "0.4 * haste(inputs)")]
    pub target_trace: f64,
    /// The time constant of an input's trace. Default: 20
    #[config(default = 20.0)]
    pub trace_tau: f64,
    /// After each showing, a neuron's weights are scaled to this mean. Default: 78.4 / `inputs`, less as `max_rate` is more, and at most 0.5
    #[config(default = "(0.1 * shortfall(inputs) / haste(inputs)).min(0.5)")]
    pub mean_weight: f64,
    /// The seed of the starting weights, and of the spikes outside `fit`. Default: 0
    #[config(default = 0)]
    pub seed: u64,
    /// Only so many neurons take part in a showing: those that its mean input would bring furthest past
    /// their thresholds. The others would hardly ever fire, and a large network is many times as fast.
    /// Default: 128 of more than 400, and else all
    #[config(default = "(units > PAPER_UNITS).then_some(128)")]
    pub contenders: Option<usize>,
}

impl DiehlCookConfig {
    /// The defaults for this size, as [`new`](Self::new) gives them.
    pub fn for_size(inputs: usize, units: usize) -> Self {
        Self::new(inputs, units)
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_layer_size(self.inputs, self.units)?;
        let within = self.time_step > 0.0 && self.time_step <= Circuit::REFRACTORY;
        require(
            within,
            "time_step",
            self.time_step,
            "above 0, and at most the refractory period of 5 ms",
        )?;
        require(
            (1..=MAX_STEPS).contains(&self.steps),
            "steps",
            self.steps,
            format_args!("from 1 to {MAX_STEPS}"),
        )?;
        self.contenders.iter().try_for_each(|&count| require_some("contenders", count))?;
        require_positive("max_rate", self.max_rate)?;
        require(self.max_repeats < 256, "max_repeats", self.max_repeats, "at most 255")?;
        require_at_least("inhibition", self.inhibition, 0.0)?;
        require_at_least("threshold_increment", self.threshold_increment, 0.0)?;
        require_positive("threshold_tau", self.threshold_tau)?;
        require_share("learning_rate", self.learning_rate)?;
        require_at_least("target_trace", self.target_trace, 0.0)?;
        require_positive("trace_tau", self.trace_tau)?;
        require_positive("mean_weight", self.mean_weight)?;
        require_share("mean_weight", self.mean_weight)
    }

    /// The constants of a step.
    pub(super) fn circuit(&self) -> Circuit {
        let dt = self.time_step;
        let decay = |tau: f64| (-dt / tau).exp();
        // A conductance's mean over its first step, so that its integral is the same at any step.
        let kick = |tau: f64| tau * (1.0 - decay(tau)) / dt;
        Circuit {
            leak: (dt / Circuit::MEMBRANE_TAU) as f32,
            excitation_decay: decay(Circuit::EXCITATION_TAU) as f32,
            excitation_kick: kick(Circuit::EXCITATION_TAU) as f32,
            inhibition_decay: decay(Circuit::INHIBITION_TAU) as f32,
            inhibition_kick: (kick(Circuit::INHIBITION_TAU) * self.inhibition) as f32,
            refractory_steps: (Circuit::REFRACTORY / dt).round() as f32,
            trace_decay: decay(self.trace_tau) as f32,
            learning_rate: self.learning_rate as f32,
            target_trace: self.target_trace as f32,
            threshold_increment: self.threshold_increment as f32,
            threshold_decay: (-dt * self.steps as f64 / self.threshold_tau).exp() as f32,
            mean_weight: self.mean_weight as f32,
            contenders: self.contenders.filter(|&count| count < self.units),
        }
    }
}

/// Configuration of [`DiehlCook::fit`](super::DiehlCook::fit).
// Burn's derive would make `with_epochs` take an `Option`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DiehlCookFitConfig {
    /// Passes over the data. Default: enough for 80 samples a neuron, and at most 100
    pub epochs: Option<usize>,
    /// The seed of the order of samples and of their spikes. Default: 0
    pub seed: u64,
}

impl Config for DiehlCookFitConfig {}

impl DiehlCookFitConfig {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets [`epochs`](Self::epochs).
    pub fn with_epochs(self, epochs: usize) -> Self {
        Self { epochs: Some(epochs), ..self }
    }

    /// Sets [`seed`](Self::seed).
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Until most neurons have had their turn, a network classifies worse than it did at its start.
    pub(super) fn epochs_for(&self, units: usize, samples: usize) -> usize {
        self.epochs.unwrap_or_else(|| units.saturating_mul(80).div_ceil(samples).min(100))
    }
}
