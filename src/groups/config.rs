//! A clustering's settings.

use burn::config::Config;

use crate::Error;
use crate::continual::{ContinualClassifier, ContinualConfig, Role, Scaling};
use crate::error::require;

/// The work of a cut grows with the square of the units.
const MOST_UNITS: usize = 50_000;

/// The settings of a [`Clustering`](super::Clustering).
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClusteringConfig {
    /// The number of groups. By default it is chosen.
    pub groups: Option<usize>,
    /// The most units that it grows. A group needs about twenty. Default: 4000
    #[config(default = 4000)]
    pub units: usize,
    /// The share of samples that get a group. By default all do but those far from the rest.
    pub keep: Option<f64>,
    /// How samples are made comparable. By default the first row decides.
    pub scaling: Option<Scaling>,
}

impl ClusteringConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        self.keep.map_or(Ok(()), ContinualClassifier::check_keep)?;
        require(
            self.units <= MOST_UNITS,
            "units",
            self.units,
            format_args!("at most {MOST_UNITS}"),
        )?;
        self.memory()?;
        let (groups, most) = (self.groups.unwrap_or(1), self.units / 2);
        require(
            (1..=most).contains(&groups),
            "the number of groups",
            groups,
            format_args!("from 1 to half the units, {most}"),
        )
    }

    pub(crate) fn memory(&self) -> Result<ContinualClassifier, Error> {
        ContinualConfig::new()
            .with_units(self.units)
            .with_scaling(self.scaling)
            .try_init_as(Role::Memory)
    }
}
