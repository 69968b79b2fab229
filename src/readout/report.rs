//! What a readout's training tells its caller, while it runs and afterwards.

use std::fmt;
use std::time::Duration;

/// Where a readout's training stands. It displays as a short line.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct ReadoutProgress {
    /// Samples whose features are computed, or, once there is a loss, epochs done.
    pub done: usize,
    /// All samples, or all epochs.
    pub total: usize,
    /// The mean loss of the last epoch's batches; `None` while features are computed.
    pub loss: Option<f64>,
}

impl fmt::Display for ReadoutProgress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self { done, total, loss: None } => write!(formatter, "features {done}/{total}"),
            Self { done, total, loss: Some(loss) } => {
                write!(formatter, "epoch {done}/{total}, loss {loss:.4}")
            }
        }
    }
}

/// What a readout's training did.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ReadoutReport {
    /// The mean loss of each epoch.
    pub losses: Vec<f64>,
    /// The time spent computing features, once.
    pub feature_duration: Duration,
    /// The time of the whole call.
    pub duration: Duration,
}
