//! Ahmad, Lavin, Purdy and Agha, "Unsupervised real-time anomaly detection for streaming data",
//! Neurocomputing, 2017.

mod detector;
mod likelihood;
mod novelty;
mod scale;

pub use detector::{Anomaly, AnomalyDetector, AnomalyDetectorConfig};
pub use likelihood::{AnomalyLikelihood, AnomalyLikelihoodConfig, Likelihood};
