//! Near-duplicates: candidates from the codes, confirmed by their distance.

use std::sync::atomic::{AtomicUsize, Ordering};

use serde::Serialize;

use super::Model;
use crate::Result;
use crate::backend::host::Values;
use crate::data::Samples;
use crate::error::require_at_least;
use crate::learn::Learn;
use crate::similarity::CodeIndex;

/// Two samples are measured if they share `SHARED` of so many strongest units.
const ACTIVE: usize = 8;
const SHARED: usize = 5;

/// A sample that nearly repeats an earlier one.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Duplicate {
    /// Its number, counted from 0.
    pub sample: usize,
    /// That of the nearest earlier sample.
    pub earlier: usize,
    /// Their distance after preprocessing, where 1 is the root mean square distance between two samples.
    pub distance: f64,
}

impl Model {
    /// Each sample that lies `within` a [distance](Duplicate::distance) of an earlier one, the nearest first.
    /// `progress` gets the number of samples that are done, from any thread.
    ///
    /// Only pairs that share 5 of their 8 strongest units are measured. So every exact copy is
    /// found, and a more distant pair may be missed.
    pub fn near_duplicates(
        &self,
        samples: &Samples,
        within: f64,
        progress: impl Fn(usize) + Sync,
    ) -> Result<Vec<Duplicate>> {
        require_at_least("the distance of a duplicate", within, 0.0)?;
        let (inputs, [width, units]) = (self.inputs(samples)?, self.config.layer.widths()?);
        let codes = self.layer.codes(&inputs, ACTIVE.min(units))?;
        let mut index = CodeIndex::new(units, codes.active())?;
        index.add(&codes)?;

        let values = Values::try_of(&inputs)?;
        let rows = Vec::from_iter(values.chunks(width));
        let (usual, done) = (mean_squared_distance(&rows), AtomicUsize::new(0));
        let found =
            index.sharing(&codes, SHARED * codes.active() / ACTIVE, |sample, candidates| {
                let (mut nearest, mut bound) = (None, within * within * usual);
                for earlier in
                    candidates.iter().map(|other| other.sample).take_while(|&other| other < sample)
                {
                    let Some(squared) = squared_distance(rows[sample], rows[earlier], bound) else {
                        continue;
                    };
                    (nearest, bound) = (Some(earlier), squared);
                    if squared == 0.0 {
                        break;
                    }
                }
                progress(done.fetch_add(1, Ordering::Relaxed) + 1);
                nearest.map(|earlier| Duplicate {
                    sample,
                    earlier,
                    distance: (bound / usual).sqrt(),
                })
            })?;
        let mut found = Vec::from_iter(found.into_iter().flatten());
        found.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        Ok(found)
    }
}

/// Twice the summed variance of the columns, and never 0.
fn mean_squared_distance(rows: &[&[f32]]) -> f64 {
    let (mut means, count) = (vec![0.0; rows[0].len()], rows.len() as f64);
    for row in rows {
        means.iter_mut().zip(*row).for_each(|(mean, &value)| *mean += f64::from(value) / count);
    }
    let offsets = rows.iter().flat_map(|row| row.iter().zip(&means));
    let squares: f64 = offsets.map(|(&value, mean)| (f64::from(value) - mean).powi(2)).sum();
    (2.0 * squares / count).max(f64::MIN_POSITIVE)
}

/// `None` as soon as it is above `bound`, which most pairs are after a few values.
fn squared_distance(a: &[f32], b: &[f32], bound: f64) -> Option<f64> {
    a.chunks(32).zip(b.chunks(32)).try_fold(0.0, |sum, (a, b)| {
        let part: f64 = a.iter().zip(b).map(|(&a, &b)| (f64::from(a) - f64::from(b)).powi(2)).sum();
        Some(sum + part).filter(|&sum| sum <= bound)
    })
}
