//! Stopping when the rule's statistic has settled.

use burn::config::Config;
use burn::tensor::Tensor;

use crate::Error;
use crate::backend::host::Values;
use crate::backend::precision::widened;
use crate::error::{require_at_least, require_some};

/// Ends a fit when each unit's statistic has settled: when its mean over each of the `epochs`
/// epochs before the latest is within `tolerance` of its mean over the latest.
#[derive(Config, Debug, Copy, PartialEq)]
#[non_exhaustive]
pub struct Convergence {
    /// How many earlier epochs must agree.
    pub epochs: usize,
    /// The largest absolute difference. Default: 0.01
    #[config(default = 0.01)]
    pub tolerance: f64,
}

impl Convergence {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_some("convergence epochs", self.epochs)?;
        require_at_least("convergence tolerance", self.tolerance, 0.0)
    }
}

/// The statistic's recent past.
#[derive(Debug, Clone, Default)]
pub(crate) struct History {
    /// Its sum over the steps of this epoch so far.
    pub(crate) sum: Option<Tensor<1>>,
    /// Its mean over each of the last epochs, oldest first.
    pub(crate) means: Vec<Vec<f32>>,
}

impl History {
    pub(super) fn add(&mut self, statistic: Tensor<1>) {
        self.sum = Some(self.sum.take().into_iter().fold(widened(statistic), Tensor::add));
    }

    pub(super) fn end_epoch(&mut self, steps: u64, convergence: Convergence) {
        self.means.extend(self.sum.take().map(|sum| Values::of(&(sum / steps as f64)).to_vec()));
        if self.means.len() - 1 > convergence.epochs {
            self.means.remove(0);
        }
    }

    pub(super) fn has_settled(&self, convergence: Convergence) -> bool {
        let Some((latest, earlier)) = self.means.split_last() else { return false };
        let agrees = |means: &Vec<f32>| {
            means.iter().zip(latest).all(|(a, b)| f64::from((a - b).abs()) <= convergence.tolerance)
        };
        earlier.len() >= convergence.epochs && earlier.iter().all(agrees)
    }
}
