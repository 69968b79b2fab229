//! The settings of a fit.

use std::fmt;

use burn::config::{Config, config_to_json};
use serde::{Deserialize, Serialize};

use super::{ComputePath, Convergence, LearnerConfig, Optimizer};
use crate::Error;
use crate::error::{require, require_at_least, require_some};
use crate::names::named;

/// How the learning rate changes over a fit.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Schedule {
    /// It stays as it is.
    Constant,
    /// It falls with every step, and would be 0 one step after the last.
    Linear,
}

named!(Schedule, "schedule");

impl Schedule {
    /// The share of the starting rate that is left when the share `done` of the steps is done.
    pub(crate) fn factor(self, done: f64) -> f64 {
        match self {
            Self::Constant => 1.0,
            Self::Linear => 1.0 - done,
        }
    }
}

/// Configuration of [`fit`](super::Learn::fit).
// Burn's derive would make `with_epochs` take an `Option`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FitConfig {
    /// Passes over the data; 0 leaves the layer at its start. Default: enough for 3000 steps and for
    /// five steps a unit, from 3 to 100; for a convolution, enough for 20,000 images
    #[serde(skip_serializing_if = "Option::is_none")]
    pub epochs: Option<usize>,
    /// Samples in a step. An epoch's last batch may be shorter. Default: 100
    pub batch_size: usize,
    /// The rate of the first step. Default: what suits the rule, the optimizer, and the size of the
    /// samples and of the weights
    #[serde(skip_serializing_if = "Option::is_none")]
    pub learning_rate: Option<f64>,
    /// Default: falling linearly to 0
    pub schedule: Schedule,
    /// After step `t = 1, 2, ...` the rate is also divided by `1 + rate_decay * t`. The divisions
    /// compound, as in the `plasticity` package, so useful values are tiny. Default: 0
    pub rate_decay: f64,
    /// The rate never falls below this. Default: 0
    pub min_rate: f64,
    /// The rate never exceeds this. Default: no bound
    pub max_rate: Option<f64>,
    /// Default: SGD, which suits every built-in rule at the default rate
    pub optimizer: Optimizer,
    /// Whether each epoch visits the samples in a new order. Default: true
    pub shuffle: bool,
    /// The seed of that order. Default: 0
    pub seed: u64,
    /// Ends the fit early once the rule's statistic has settled. Default: off
    pub convergence: Option<Convergence>,
    /// Whether the blocks of a stack learn one after another, each for `epochs` and with the whole
    /// schedule, and not all together. Default: false
    pub layer_by_layer: bool,
    /// How many times, evenly spread over the first half of the fit, dead and duplicate units start
    /// again from samples that the others cover badly. Under Hopfield's rule and SoftHebb, a unit
    /// that wins no sample is dead too. Default: never
    pub restarts: Option<usize>,
    /// Forces a path. Default: the tuned one wherever it exists
    pub path: Option<ComputePath>,
    /// The most threads that the tuned path uses on a CPU. The result does not depend on it.
    /// Default: as many as rayon, so `RAYON_NUM_THREADS` applies
    pub threads: Option<usize>,
}

impl Config for FitConfig {}

impl fmt::Display for FitConfig {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&config_to_json(self))
    }
}

impl Default for FitConfig {
    fn default() -> Self {
        Self::new()
    }
}

macro_rules! setters {
    ($($setter:ident($field:ident: $type:ty)),*) => {
        $(#[doc = concat!("Sets [`", stringify!($field), "`](Self::", stringify!($field), ").")]
        pub fn $setter(self, $field: $type) -> Self {
            Self { $field: $field.into(), ..self }
        })*
    };
}

impl FitConfig {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            epochs: None,
            batch_size: 100,
            learning_rate: None,
            schedule: Schedule::Linear,
            rate_decay: 0.0,
            min_rate: 0.0,
            max_rate: None,
            optimizer: Optimizer::Sgd,
            shuffle: true,
            seed: 0,
            convergence: None,
            layer_by_layer: false,
            restarts: None,
            path: None,
            threads: None,
        }
    }

    setters! {
        with_epochs(epochs: usize),
        with_batch_size(batch_size: usize),
        with_learning_rate(learning_rate: f64),
        with_schedule(schedule: Schedule),
        with_rate_decay(rate_decay: f64),
        with_min_rate(min_rate: f64),
        with_max_rate(max_rate: Option<f64>),
        with_optimizer(optimizer: Optimizer),
        with_shuffle(shuffle: bool),
        with_seed(seed: u64),
        with_convergence(convergence: Option<Convergence>),
        with_layer_by_layer(layer_by_layer: bool),
        with_restarts(restarts: Option<usize>),
        with_path(path: Option<ComputePath>),
        with_threads(threads: Option<usize>)
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_some("batch_size", self.batch_size)?;
        require_at_least("learning_rate", self.learning_rate.unwrap_or(0.0), 0.0)?;
        require_at_least("rate_decay", self.rate_decay, 0.0)?;
        require_at_least("min_rate", self.min_rate, 0.0)?;
        if let Some(max_rate) = self.max_rate {
            require_at_least("max_rate", max_rate, self.min_rate)?;
        }
        if let Some(convergence) = self.convergence {
            convergence.validate()?;
            require(!self.layer_by_layer, "layer_by_layer", "on", "off to stop on convergence")?;
        }
        self.learner().validate()
    }

    pub(super) fn learner(&self) -> LearnerConfig {
        LearnerConfig::new()
            .with_optimizer(self.optimizer)
            .with_path(self.path)
            .with_threads(self.threads)
            .with_restarts(Some(false))
    }

    pub(super) fn chosen_epochs(&self) -> usize {
        self.epochs.expect("they are chosen before the first step")
    }

    pub(crate) fn chosen_rate(&self) -> f64 {
        self.learning_rate.expect("it is chosen before the first step")
    }

    /// The epochs of a whole fit of `depth` blocks.
    pub(super) fn all_epochs(&self, depth: usize) -> usize {
        self.chosen_epochs().saturating_mul(if self.layer_by_layer { depth } else { 1 })
    }

    /// The one block that learns in `epoch`, counted from 0, if they take turns.
    pub(super) fn block_in(&self, epoch: usize) -> Option<usize> {
        self.layer_by_layer.then(|| epoch / self.chosen_epochs())
    }

    /// Whether units restart once the steps have gone from `before` to `after`, of so many `scheduled`.
    pub(super) fn restarts_between(&self, [before, after]: [u64; 2], scheduled: f64) -> bool {
        let times = self.restarts.unwrap_or(0) as f64;
        let done = |steps: u64| (2.0 * times * steps as f64 / scheduled).floor().min(times);
        done(after) > done(before)
    }

    /// The share of the rate that `rate_decay` leaves of `decayed` after `step`, counted from 1.
    pub(super) fn decay(&self, decayed: f64, step: u64) -> f64 {
        decayed / (1.0 + self.rate_decay * step as f64)
    }

    /// The rate after the share `done` of the steps, when `rate_decay` has left the share `decayed`.
    pub(super) fn rate(&self, done: f64, decayed: f64) -> f64 {
        let rate = self.chosen_rate() * self.schedule.factor(done) * decayed;
        rate.clamp(self.min_rate, self.max_rate.unwrap_or(f64::INFINITY))
    }
}
