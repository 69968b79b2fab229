//! Finding anomalies in a stream, by plain statistics. `docs/anomalies.md` explains the design.

mod calendar;
mod config;
mod detector;
mod evidence;
mod incident;
mod seen;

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

pub use set::AnomalyDetectorSet;
pub(crate) use stream::Stream;
