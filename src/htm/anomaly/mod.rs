//! Finding anomalies in a stream, by HTM and by plain statistics. `docs/anomalies.md` explains the design.
//!
//! Ahmad, Lavin, Purdy and Agha, "Unsupervised real-time anomaly detection for streaming data",
//! Neurocomputing, 2017.

mod calendar;
mod config;
mod detector;
mod evidence;
mod incident;
mod seen;
mod sequence;
mod set;
mod shapes;
mod signals;
mod statistics;
mod stops;
mod stream;
mod tails;

pub use config::AnomalyDetectorConfig;
pub use detector::{Anomaly, AnomalyDetector};
pub use evidence::Evidence;
pub use incident::Incident;

pub(crate) use seen::SeenRows;
pub(crate) use sequence::Scale;
pub use set::AnomalyDetectorSet;
pub(crate) use stream::Stream;
