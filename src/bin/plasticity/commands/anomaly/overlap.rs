//! The rows of a table that a resumed state has already learned.

use std::collections::BTreeMap;
use std::path::Path;

use burn_plasticity::data::{SeriesConfig, SeriesRow};
use burn_plasticity::htm::SeenRows;

use super::detectors::Detectors;
use super::feed::Columns;
use crate::failure::Outcome;
use crate::output::note;

/// Those of each series.
pub struct Overlap(BTreeMap<String, SeenRows>);

impl Overlap {
    pub fn new(detectors: &Detectors) -> Self {
        let all = detectors.all().into_iter().filter(|(_, detector)| detector.rows() > 0);
        Self(all.map(|(name, detector)| (name.into(), detector.seen_rows())).collect())
    }

    /// Finds them in a stored `file` whose rows have no times.
    pub fn look_ahead(&mut self, config: &SeriesConfig, file: &Path, columns: &Columns) -> Outcome {
        if self.0.is_empty() {
            return Ok(());
        }
        // Scoring reports a bad row.
        for row in config.open(file)?.map_while(Result::ok) {
            let mut is_open = columns.series.is_some();
            for (series, value) in columns.values_of(&row) {
                is_open |= value
                    .zip(self.0.get_mut(&series))
                    .is_none_or(|(value, seen)| seen.look_ahead(value));
            }
            if !is_open {
                break;
            }
        }
        Ok(())
    }

    /// The values of `row` without those that were seen, or `None` if it has no others.
    pub fn new_part(&mut self, columns: &Columns, row: &SeriesRow) -> Option<Vec<Option<f64>>> {
        let is_new = |(series, value): (String, Option<f64>)| {
            let seen = self.0.get_mut(&series);
            value.filter(|&value| {
                seen.is_none_or(|seen| !seen.holds(row.time.unwrap_or(0.0), value))
            })
        };
        let new = Vec::from_iter(columns.values_of(row).map(is_new));
        (new == row.values || new.iter().any(Option::is_some)).then_some(new)
    }

    pub fn tell(&self) {
        if let skipped @ 1.. = self.0.values().map(SeenRows::skipped).sum::<u64>() {
            note(format_args!("note: skipped {skipped} values that lie in the saved state's past"));
        }
    }
}
