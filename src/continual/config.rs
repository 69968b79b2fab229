//! A continual classifier's settings.

use burn::config::Config;
use kernels::Budget;
use serde::{Deserialize, Serialize};

use super::Scaling;
use crate::Error;
use crate::error::require_at_least;
use crate::memory::MemoryConfig;

/// What the units are for.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Role {
    Classifier,
    /// They only rebuild samples, so they need no readout but its scales.
    Memory,
    /// The same, and a sample's error also grows where it breaks a tie between columns.
    Novelty,
    /// That for windows of a series, each of which overlaps those within so many rows.
    Windows(usize),
}

impl Role {
    pub(super) fn budget(self, config: &ContinualConfig) -> Budget {
        if matches!(self, Self::Memory | Self::Novelty) {
            Budget::open(config.units)
        } else {
            Budget::new(config.units)
        }
    }

    pub(super) fn finds_faults(self) -> bool {
        matches!(self, Self::Novelty | Self::Windows(_))
    }

    /// The rows on each side of one, itself included, that are nearly its copies.
    pub(super) fn span(self) -> usize {
        if let Self::Windows(rows) = self { rows } else { 1 }
    }
}

/// The settings of a [`ContinualClassifier`](super::ContinualClassifier).
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct ContinualConfig {
    /// The most units that a class grows. Default: 600
    #[config(default = 600)]
    pub units: usize,
    /// For a stream that drifts: the number of rows after which a row counts half. By default nothing fades.
    pub half_life: Option<f64>,
    /// How samples are made comparable. By default the first row decides.
    pub scaling: Option<Scaling>,
}

impl ContinualConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        MemoryConfig::new(1).with_units(self.units).validate()?;
        self.half_life.map_or(Ok(()), |rows| require_at_least("half_life", rows, 1.0))
    }
}
