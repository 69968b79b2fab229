//! What a training by gradients tells its caller, while it runs and afterwards.

use std::fmt;
use std::time::Duration;

use super::BackpropTraining;
use crate::learn::StopReason;

/// Where a training stands after a step. It displays as a short line.
#[derive(Debug)]
#[non_exhaustive]
pub struct BackpropProgress<'a, M> {
    /// The model as it now is, under autodiff.
    pub model: &'a M,
    /// The training as it now is, for a checkpoint.
    pub training: &'a BackpropTraining,
    /// The epoch that the step belongs to, counted from 1.
    pub epoch: usize,
    /// Epochs in the whole training.
    pub epochs: usize,
    /// Whether the step was that epoch's last.
    pub ends_epoch: bool,
    /// Steps taken so far.
    pub step: u64,
    /// Steps in the whole training.
    pub steps: u64,
    /// The mean loss of this epoch's steps so far.
    pub loss: f64,
    /// The score of the held-out samples after the last whole epoch.
    pub validation_score: Option<f64>,
}

impl<M> fmt::Display for BackpropProgress<'_, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { epoch, epochs, step, steps, loss, .. } = self;
        write!(formatter, "epoch {epoch}/{epochs}, step {step}/{steps}, loss {loss:.4}")?;
        self.validation_score
            .iter()
            .try_for_each(|score| write!(formatter, ", validation {score:.4}"))
    }
}

/// What a training has done, in earlier calls too.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct BackpropReport {
    /// The mean loss of each whole epoch.
    pub losses: Vec<f64>,
    /// The score of the held-out samples after each, if any are held out.
    pub validation_scores: Vec<f64>,
    /// Steps taken.
    pub steps: u64,
    /// Why it ended.
    pub stop: StopReason,
    /// How long this call took.
    pub duration: Duration,
}
