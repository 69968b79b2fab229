//! Zhu and Gupta, "To prune, or not to prune", 2017.

use burn::config::Config;

use crate::Error;
use crate::error::{require, require_fraction, require_some};

/// Pruning a little at a time, fast at first: `sparsity (1 - (1 - t)^3)`, as `t` goes from 0 to 1.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct GradualSchedule {
    /// The sparsity at the end.
    pub sparsity: f64,
    /// The step at which it is reached.
    pub last_step: u64,
    /// The step at which pruning begins. Default: 0
    #[config(default = 0)]
    pub first_step: u64,
    /// The steps between two prunings. Default: 100
    #[config(default = 100)]
    pub interval: u64,
}

impl GradualSchedule {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_fraction("sparsity", self.sparsity)?;
        require_some("interval", self.interval as usize)?;
        require(
            self.first_step <= self.last_step,
            "first_step",
            self.first_step,
            format_args!("at most last_step, {}", self.last_step),
        )
    }

    /// The sparsity to prune to at `step`, if a pruning is due then.
    pub fn due(&self, step: u64) -> Option<f64> {
        if step == self.last_step {
            return Some(self.sparsity);
        }
        let (since, until) =
            (step.checked_sub(self.first_step)?, self.last_step.checked_sub(step)?);
        let left = until as f64 / (since + until) as f64;
        (since > 0 && since.is_multiple_of(self.interval))
            .then(|| self.sparsity * (1.0 - left.powi(3)))
    }
}
