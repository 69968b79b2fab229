//! The state of a training by gradients.

use serde::{Deserialize, Serialize};

use super::{BackpropConfig, Moments};
use crate::Result;

/// A training by gradients that can be interrupted, saved and continued, with the same result as an
/// unbroken one. A model's `fit` makes one, and runs it to its end.
#[derive(Debug, Clone)]
pub struct BackpropTraining {
    pub(crate) config: BackpropConfig,
    pub(crate) history: History,
    pub(crate) moments: Moments,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct History {
    pub(super) steps: u64,
    /// The number of samples, once it is known.
    pub(super) samples: Option<usize>,
    pub(super) losses: Vec<f64>,
    pub(super) validation_scores: Vec<f64>,
    /// The sum of the losses since the last whole epoch.
    pub(super) open_loss: f64,
}

impl BackpropTraining {
    /// A training that has not begun.
    pub fn new(config: &BackpropConfig) -> Result<Self> {
        config.validate()?;
        Ok(Self {
            config: config.clone(),
            history: History::default(),
            moments: Moments::default(),
        })
    }

    /// Its settings.
    pub fn config(&self) -> &BackpropConfig {
        &self.config
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.history.steps
    }
}
