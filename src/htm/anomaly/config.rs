//! The settings of an anomaly detector.

use burn::config::Config;

use super::Evidence;
use crate::Error;
use crate::error::require;

/// Configuration of an [`AnomalyDetector`](super::AnomalyDetector). The defaults suit any series.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct AnomalyDetectorConfig {
    /// Whether the rows have times. Without them there are no daily or weekly patterns, and no gaps. Default: true
    #[config(default = true)]
    pub time_of_day: bool,
    /// The first rows, which score 0 since everything is new then. Default: 100
    #[config(default = 100)]
    pub warm_up: u64,
    /// Kinds of evidence that do not count.  Default: none
    pub ignored: Option<Vec<Evidence>>,
}

impl AnomalyDetectorConfig {
    /// Checks that some evidence is switched on.
    pub fn validate(&self) -> Result<(), Error> {
        let some = Evidence::all().any(|kind| self.counts(kind));
        require(some, "the number of kinds of evidence that count", 0, "at least one; ignore fewer")
    }

    /// Whether `evidence` is switched on.
    pub fn counts(&self, evidence: Evidence) -> bool {
        let is_on = self.time_of_day || !matches!(evidence, Evidence::Pattern | Evidence::Gap);
        is_on && !self.ignored.iter().flatten().any(|&ignored| ignored == evidence)
    }
}
