//! What a fit tells its caller, while it runs and afterwards.

use std::fmt;
use std::time::Duration;

use super::{ComputePath, LayerTraining};

/// Where a fit stands after a step.
#[derive(Debug)]
#[non_exhaustive]
pub struct FitProgress<'a, R> {
    /// The layer as it now is.
    pub layer: &'a R,
    /// The training as it now is, for a checkpoint.
    pub training: &'a LayerTraining,
    /// The epoch that the step belongs to, counted from 1.
    pub epoch: usize,
    /// Epochs in the whole fit.
    pub epochs: usize,
    /// Whether the step was that epoch's last.
    pub ends_epoch: bool,
    /// Steps taken so far.
    pub step: u64,
    /// Steps in the whole fit.
    pub steps: u64,
    /// The rate of this step.
    pub learning_rate: f64,
}

impl<R> fmt::Display for FitProgress<'_, R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { epoch, epochs, step, steps, .. } = self;
        write!(formatter, "epoch {epoch}/{epochs}, step {step}/{steps}")
    }
}

/// Why a fit ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// It ran all its epochs.
    Finished,
    /// The rule's statistic settled.
    Converged,
    /// The callback asked it to.
    Interrupted,
}

/// What a fit did.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FitReport {
    /// The path that ran.
    pub path: ComputePath,
    /// Whole epochs done.
    pub epochs: usize,
    /// Steps taken.
    pub steps: u64,
    /// Why it ended.
    pub stop: StopReason,
    /// Units that are of no use, of all blocks together. See its `warning`.
    pub health: Health,
    /// How long this call took.
    pub duration: Duration,
}

/// How many of a layer's units are of no use to a readout.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Health {
    /// All units.
    pub units: usize,
    /// Units whose output is never positive, or never changes, on up to 500 samples or patches.
    pub dead: usize,
    /// Living units whose weights point within 6 degrees of an earlier one's.
    pub duplicate: usize,
    /// Whether most units are lost in these ways.
    pub collapsed: bool,
    /// Living units whose outputs have a root mean square correlation with the others' of three times
    /// that of random units, or of 0.6 if that is more. Above 0.95 they always count.
    pub correlated: usize,
    /// Units that a whole fit turned by less than half a degree, or by less than 10 degrees while they
    /// still point where the data varies no more than anywhere else. Only a fit's report knows them.
    pub unmoved: usize,
}
