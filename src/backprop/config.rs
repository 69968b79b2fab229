//! The settings of a training by gradients.

use burn::config::Config;

use crate::Error;
use crate::error::{require, require_fraction, require_some};
use crate::learn::StepPlan;
use crate::random::{Purpose, permutation};

/// Configuration of a training by gradients: Adam, at a rate that falls linearly to 0.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct BackpropConfig {
    /// Passes over the samples. Default: 10
    #[config(default = 10)]
    pub epochs: usize,
    /// Samples in a step. Default: 64
    #[config(default = 64)]
    pub batch_size: usize,
    /// The rate of the first step. Default: 0.004
    #[config(default = 4e-3)]
    pub learning_rate: f64,
    /// The share of the samples that is held out, and scored after each epoch. Default: 0
    #[config(default = 0.0)]
    pub validation_share: f64,
    /// The seed of the order of samples, and of those that are held out. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl BackpropConfig {
    /// Settings for a U-Net: one volume a step, at a rate of 0.003.
    pub fn for_volumes() -> Self {
        Self::new().with_batch_size(1).with_learning_rate(3e-3)
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_fraction("validation_share", self.validation_share)?;
        self.plan().validate()
    }

    /// The number of steps over so many samples, of which some may be held out.
    pub fn step_count(&self, samples: usize) -> u64 {
        self.plan().step_count(samples.saturating_sub(self.held_count(samples)))
    }

    pub(super) fn plan(&self) -> StepPlan {
        StepPlan::new(self.epochs, self.batch_size, self.learning_rate).with_seed(self.seed)
    }

    fn held_count(&self, samples: usize) -> usize {
        (self.validation_share * samples as f64).ceil() as usize
    }

    /// The samples that are trained on, and those that are held out, each in rising order.
    pub(super) fn split(&self, samples: usize) -> Result<[Vec<u32>; 2], Error> {
        require_some("the number of samples", samples)?;
        let fewer = format_args!("low enough to leave one of the {samples} samples to train on");
        require(
            self.held_count(samples) < samples,
            "validation_share",
            self.validation_share,
            fewer,
        )?;
        let mut held = permutation(samples, self.seed, Purpose::Subset);
        let mut parts = [held.split_off(self.held_count(samples)), held];
        parts.iter_mut().for_each(|part| part.sort_unstable());
        Ok(parts)
    }
}
