//! A novelty detector's settings.

use burn::config::Config;

use super::sensors::is_sensor;
use crate::Error;
use crate::continual::{ContinualClassifier, ContinualConfig, Role, Scaling};
use crate::data::{ColumnKind, Rows};
use crate::error::require;

const LONGEST_WINDOW: usize = 200;

/// The settings of a [`NoveltyDetector`](super::NoveltyDetector).
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct NoveltyConfig {
    /// The share of healthy rows that raise no alarm. Default: 0.99
    #[config(default = 0.99)]
    pub keep: f64,
    /// Whether the rows follow each other in time, so that each is judged with those before it. Default: false
    #[config(default = false)]
    pub series: bool,
    /// The rows that a series is judged by, from 2 to 200. Default: 10
    #[config(default = 10)]
    pub window: usize,
    /// The most units that it grows. Default: 2000
    #[config(default = 2000)]
    pub units: usize,
    /// How samples are made comparable. By default the first row decides, and a series goes by its columns.
    pub scaling: Option<Scaling>,
}

impl NoveltyConfig {
    /// The first rows of a file that are taken as healthy where nothing else is known.
    pub const HEALTHY_ROWS: usize = 400;

    /// The defaults for data that begins with `rows`. A table of times and numbers is a series.
    pub fn suited_to(rows: &Rows<'_>) -> Result<Self, Error> {
        let is_read =
            |kind: &ColumnKind| is_sensor(kind) || matches!(kind, ColumnKind::Date { .. });
        let has_only_numbers =
            rows.first_columns()?.iter().all(|column| !column.is_input() || is_read(&column.kind));
        Ok(Self::new().with_series(has_only_numbers && rows.time_column()?.is_some()))
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        ContinualClassifier::check_keep(self.keep)?;
        require(
            (2..=LONGEST_WINDOW).contains(&self.window),
            "window",
            self.window,
            format_args!("from 2 to {LONGEST_WINDOW}"),
        )?;
        let other = self.scaling.filter(|&scaling| self.series && scaling != Scaling::Columns);
        other.map_or(Ok(()), |other| require(false, "scaling", other, "left out for a series"))?;
        self.memory().map(drop)
    }

    pub(crate) fn memory(&self) -> Result<ContinualClassifier, Error> {
        let (role, scaling) = match self.series {
            true => (Role::Windows(self.window), Some(Scaling::Columns)),
            false => (Role::Novelty, self.scaling),
        };
        ContinualConfig::new().with_units(self.units).with_scaling(scaling).try_init_as(role)
    }
}
