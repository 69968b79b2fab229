//! The settings of an anomaly detector.

use burn::config::Config;

use super::Evidence;
use crate::Error;
use crate::error::require;

/// Configuration of an [`AnomalyDetector`](super::AnomalyDetector). The defaults suit any series.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct AnomalyDetectorConfig {
    /// Whether [`Evidence::Sequence`] counts. Without it the network does not learn. Default: true
    #[config(default = true)]
    pub sequence: bool,
    /// Whether [`Evidence::Novelty`] counts. Default: true
    #[config(default = true)]
    pub novelty: bool,
    /// Whether [`Evidence::Range`] counts. Default: true
    #[config(default = true)]
    pub range_rule: bool,
    /// Whether the rows have times. Without them there are no daily or weekly patterns, and no gaps. Default: true
    #[config(default = true)]
    pub time_of_day: bool,
    /// The first rows, which score 0 since everything is new then. Default: 100
    #[config(default = 100)]
    pub warm_up: u64,
    /// The seed of the pooler and the memory. Default: 0
    #[config(default = 0)]
    pub seed: u64,
    /// Kinds of evidence that do not count. Default: none
    pub ignored: Option<Vec<Evidence>>,
}

impl AnomalyDetectorConfig {
    /// Checks that some evidence is switched on.
    pub fn validate(&self) -> Result<(), Error> {
        let any = self.sequence || self.novelty || self.range_rule;
        require(
            any,
            "each of sequence, novelty and range_rule",
            false,
            "true for at least one of them",
        )?;
        let some = Evidence::all().any(|kind| self.counts(kind));
        require(some, "the number of kinds of evidence that count", 0, "at least one; ignore fewer")
    }

    /// Whether `evidence` is switched on.
    pub fn counts(&self, evidence: Evidence) -> bool {
        let is_on = match evidence {
            Evidence::Sequence => self.sequence,
            Evidence::Novelty => self.novelty,
            Evidence::Range => self.range_rule,
            Evidence::Pattern | Evidence::Gap => self.time_of_day,
            _ => true,
        };
        is_on && !self.ignored.iter().flatten().any(|&ignored| ignored == evidence)
    }
}
