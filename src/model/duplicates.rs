//! Copies and near copies among samples. Every pair is judged, but most only by a few principal components.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use serde::Serialize;

use super::suggest::has_one_scale;
use crate::Result;
use crate::backend::fork::renew_pool_after_fork;
use crate::data::{Preprocess, Preprocessing, Samples, Spectrum};
use crate::error::require_at_least;

const COMPONENTS: usize = 16;
/// The distance of two samples that differ in something, however little.
const LEAST: f64 = 1e-6;
/// A flat image counts as varying by this share of its brightness, so that noise does not set it apart.
const LEAST_CONTRAST: f64 = 0.02;

/// A sample that nearly repeats an earlier one.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Duplicate {
    /// Its number, counted from 0.
    pub sample: usize,
    /// That of the nearest earlier sample.
    pub earlier: usize,
    /// 0 if they are equal in everything, and about 1 if they are unrelated. `docs/search.md` defines it.
    pub distance: f64,
}

/// Each sample that lies `within` a [distance](Duplicate::distance) of an earlier one, the nearest first.
/// None is missed. `progress` gets the number of samples that are done, from any thread.
///
/// Read a table with [`fingerprints`](crate::data::ReadConfig::fingerprints), so that the columns which
/// give no value count too.
pub fn near_duplicates(
    samples: &Samples,
    within: f64,
    progress: impl Fn(usize) + Sync,
) -> Result<Vec<Duplicate>> {
    require_at_least("the distance of a duplicate", within, 0.0)?;
    let prints =
        samples.fingerprints.clone().unwrap_or_else(|| vec![Default::default(); samples.len()]);
    let (mut firsts, mut found, mut distinct) = (HashMap::new(), Vec::new(), Vec::new());
    for (sample, row) in samples.rows().enumerate() {
        match *firsts
            .entry((bytemuck::cast_slice::<f32, u8>(row), prints[sample].whole))
            .or_insert(sample)
        {
            earlier if earlier < sample => found.push(Duplicate { sample, earlier, distance: 0.0 }),
            _ => distinct.push(sample as u32),
        }
    }
    if within >= LEAST && distinct.len() > 1 {
        let words = Vec::from_iter(distinct.iter().map(|&sample| prints[sample as usize].words));
        let (space, done) =
            (Space::of(samples.selected(&distinct), words, within)?, AtomicUsize::new(found.len()));
        renew_pool_after_fork();
        found.par_extend((0..distinct.len()).into_par_iter().with_max_len(256).filter_map(|at| {
            progress(done.fetch_add(1, Ordering::Relaxed) + 1);
            let ([sample, earlier], distance) = space.nearest_earlier(at)?;
            Some(Duplicate {
                sample: distinct[sample] as usize,
                earlier: distinct[earlier] as usize,
                distance,
            })
        }));
    }
    found.sort_by(|a, b| a.distance.total_cmp(&b.distance).then(a.sample.cmp(&b.sample)));
    Ok(found)
}

/// Samples with what a squared distance between two of them is made of.
struct Space {
    samples: Samples,
    /// Squared differences are divided by the sum of two of these.
    contrasts: Vec<f64>,
    /// That of each sample's left-out text, and what it adds where those differ.
    words: Vec<u64>,
    words_share: f64,
    within: f64,
    /// Only samples of one group can be near. Each comes after that, and after its components, in their order.
    sorted: Vec<(u64, [f32; COMPONENTS], usize)>,
}

impl Space {
    fn of(mut samples: Samples, words: Vec<u64>, within: f64) -> Result<Self> {
        let scaling = match has_one_scale(&samples) {
            true => None,
            false => {
                Preprocessing::fit(&[Preprocess::Standardize], samples.clone())?.0.column_scaling()
            }
        };
        let (contrasts, words_share) = match scaling {
            Some(scaling) => {
                samples = scaling.transform(samples)?;
                let variance = summed_variance(&samples);
                (vec![variance; samples.len()], 1.0 / (variance + 1.0))
            }
            None => {
                let channels = if let [channels, _, _] = samples.shape() { *channels } else { 1 };
                (
                    samples.rows().map(|row| contrast(row, channels)).collect(),
                    1.0 / samples.width() as f64,
                )
            }
        };
        let (turn, rows) = (
            Spectrum::of(&samples, Some(COMPONENTS))?.whitening(0.0)?,
            Vec::from_iter(0..samples.len() as u32),
        );
        let mut sorted = Vec::new();
        for rows in rows.chunks(1000) {
            for (components, &row) in turn.apply(samples.selected(rows))?.rows().zip(rows) {
                let group = if words_share > within * within { words[row as usize] } else { 0 };
                sorted.push((
                    group,
                    std::array::from_fn(|at| components.get(at).copied().unwrap_or(0.0)),
                    row as usize,
                ));
            }
        }
        sorted.sort_by(|a, b| a.0.cmp(&b.0).then(a.1[0].total_cmp(&b.1[0])));
        Ok(Self { samples, contrasts, words, words_share, within, sorted })
    }

    /// For the sample at a place in the sorted order: it, the nearest earlier one, and their distance.
    fn nearest_earlier(&self, at: usize) -> Option<([usize; 2], f64)> {
        let ((group, own, sample), width) = (self.sorted[at], self.samples.width());
        let row = |sample: usize| &self.samples.values()[sample * width..][..width];
        // A near sample has nearly this one's contrast, which bounds how far its components can lie.
        let reach_for = |distance: f64| {
            let exact =
                distance * (2.0 * self.contrasts[sample]).sqrt() / (1.0 - distance).max(1e-9);
            (1.01 * exact as f32 + 1e-5 * own[0].abs()).powi(2)
        };
        let (mut nearest, mut best, mut reach) = (None, self.within, reach_for(self.within));
        let mut sides: [&mut dyn Iterator<Item = _>; 2] =
            [&mut self.sorted[..at].iter().rev(), &mut self.sorted[at + 1..].iter()];
        for side in &mut sides {
            for &(other_group, ref components, earlier) in side {
                if other_group != group
                    || (components[0] - own[0]).powi(2) > reach
                    || nearest.is_some() && best <= LEAST
                {
                    break;
                }
                // Whether it is earlier cannot be foreseen, so that is asked last.
                if squared_distance(components, &own) > reach || earlier > sample {
                    continue;
                }
                let scale = self.contrasts[sample] + self.contrasts[earlier];
                let start =
                    if self.words[sample] == self.words[earlier] { 0.0 } else { self.words_share };
                // Most pairs are too far apart after a few values.
                let squared = row(sample).chunks(64).zip(row(earlier).chunks(64)).try_fold(
                    start,
                    |sum, (a, b)| {
                        Some(sum + f64::from(squared_distance(a, b)) / scale)
                            .filter(|&sum| sum <= best * best)
                    },
                );
                if let Some(squared) = squared {
                    (nearest, best) = (Some(earlier), squared.sqrt().max(LEAST));
                    reach = reach_for(best);
                }
            }
        }
        Some(([sample, nearest?], best))
    }
}

#[inline]
fn squared_distance(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest), mut sums) = (a.as_chunks::<4>(), b.as_chunks::<4>(), [0.0; 4]);
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|at| sums[at] + (a[at] - b[at]).powi(2));
    }
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| (a - b).powi(2)).sum::<f32>()
}

/// The summed squares of a sample's values about the mean of their channel.
fn contrast(row: &[f32], channels: usize) -> f64 {
    let of_channel = |values: &[f32]| {
        let [sum, squares] = values.iter().fold([0.0; 2], |[sum, squares], &x| {
            [sum + f64::from(x), squares + f64::from(x).powi(2)]
        });
        (1.0 + LEAST_CONTRAST.powi(2)) * squares - sum * sum / values.len() as f64
    };
    row.chunks(row.len() / channels).map(of_channel).sum::<f64>().max(f64::MIN_POSITIVE)
}

/// Of standardized columns, each of which counts as no more than it would without its wild values.
fn summed_variance(samples: &Samples) -> f64 {
    let mut squares = vec![0.0; samples.width()];
    samples.rows().for_each(|row| {
        squares.iter_mut().zip(row).for_each(|(sum, &x)| *sum += f64::from(x).powi(2))
    });
    squares
        .iter()
        .map(|sum| (sum / samples.len() as f64).min(1.0))
        .sum::<f64>()
        .max(f64::MIN_POSITIVE)
}
