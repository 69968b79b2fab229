//! Spreading labels among embeddings, whose classes are round and touch, so that no gap stops a label.
//!
//! A regression on the labelled samples gives first scores. Each class's mean then moves to the samples that it wins.

use kernels::{Factor, Isa, Right, add_scaled, dot};
use rayon::prelude::*;

use super::UnitGraph;
use super::graph::Points;
use crate::Result;
use crate::backend::processor::multiplied;
use crate::data::evaluation::likeliest;

const ROUNDS: usize = 5;
/// What a softmax multiplies scores by, where the best class leads the average by 1.
const SHARPNESS: f32 = 9.0;
/// The share of the first scores in every later one.
const FIRST: f32 = 1.0 / 3.0;
/// Below 1, classes are brought only towards their shares of the labels, so that one which is clearly larger stays so.
const BALANCE: f32 = 0.8;
/// By luck alone, the logarithm of what a class first wins has a spread of up to the first number, plus the second over
/// the root of its labels. With the third more, the classes surely differ in size, and are not balanced at all.
const UNEVEN: [f32; 3] = [0.25, 0.4, 0.25];
/// The labelled samples that the regression compares with, and learns from.
const ANCHORS: usize = 1500;
const LEARNED: usize = 6000;
const RIDGE: f32 = 0.02;
const AT_ONCE: usize = 4096;

fn normalize(rows: &mut [f32], width: usize) {
    for row in rows.chunks_mut(width) {
        let factor = dot(Isa::chosen(), row, row).max(1e-30).sqrt().recip();
        row.iter_mut().for_each(|value| *value *= factor);
    }
}

/// Makes the best score of a row lead its mean by 1 on average.
fn level(scores: &mut [f32], classes: usize) {
    let lead = |row: &[f32]| {
        row.iter().copied().fold(f32::MIN, f32::max) - row.iter().sum::<f32>() / classes as f32
    };
    let total: f64 = scores.chunks(classes).map(|row| f64::from(lead(row))).sum();
    let factor = ((scores.len() / classes) as f64 / total.max(1e-20)) as f32;
    scores.iter_mut().for_each(|score| *score *= factor);
}

/// From 1, if the classes win about their `expected` shares by these first `scores` from so many `labels`, to 0.
fn evenness(scores: &[f32], expected: &[f32], labels: usize) -> f32 {
    let (mut won, count) = (vec![0.0_f32; expected.len()], (scores.len() / expected.len()) as f32);
    scores.chunks(expected.len()).for_each(|row| won[likeliest(row)] += count.recip());
    let present = won.iter().zip(expected).filter(|(_, share)| **share > 0.0);
    let excesses =
        Vec::from_iter(present.map(|(won, share)| (won.max(count.recip()) / share).ln()));
    let classes = excesses.len() as f32;
    let mean = excesses.iter().sum::<f32>() / classes;
    let spread =
        (excesses.iter().map(|excess| (excess - mean).powi(2)).sum::<f32>() / classes).sqrt();
    let luck = UNEVEN[0] + UNEVEN[1] * (classes / labels as f32).sqrt();
    (1.0 - (spread - luck) / UNEVEN[2]).clamp(0.0, 1.0)
}

/// The softmax of `scores`. As far as the classes have `evenness`, each is brought towards its `shares` of all samples.
/// As far as they have not, each is favoured by its `sizes` so far, or a small one would take a part of a large one.
fn balanced(scores: &[f32], [shares, sizes]: [&[f32]; 2], evenness: f32) -> Vec<f32> {
    let (isa, classes, mut odds) = (Isa::chosen(), shares.len(), scores.to_vec());
    odds.par_chunks_mut(classes).with_min_len(256).for_each(|row| {
        let best = row.iter().copied().fold(f32::MIN, f32::max);
        row.iter_mut().for_each(|score| *score = (SHARPNESS * (*score - best)).max(-40.0).exp());
    });
    let favours = Vec::from_iter(sizes.iter().map(|size| size.max(1e-9).powf(1.0 - evenness)));
    let mut factors = favours.clone();
    for _ in 0..4 {
        let mut won = vec![0.0; classes];
        let each = classes as f32 / odds.len() as f32;
        odds.chunks(classes)
            .for_each(|row| add_scaled(isa, &mut won, each / dot(isa, row, &factors), row));
        for (class, factor) in factors.iter_mut().enumerate() {
            let correction =
                (shares[class] / (won[class] * favours[class])).powf(BALANCE * evenness);
            *factor = if shares[class] > 0.0 {
                favours[class] * correction.clamp(1e-9, 1e9)
            } else {
                0.0
            };
        }
    }
    for row in odds.chunks_mut(classes) {
        let total = dot(isa, row, &factors);
        row.iter_mut().zip(&factors).for_each(|(odds, factor)| *odds *= factor / total);
    }
    odds
}

impl UnitGraph {
    /// Moves each of the `rows`, one for each sample, halfway to the mean of those that share its units.
    pub(super) fn smooth(&self, rows: &mut [f32]) {
        let (isa, width) = (Isa::chosen(), rows.len() / self.samples());
        let mut means = vec![0.0; self.units() * width];
        for (sample, row) in rows.chunks(width).enumerate() {
            for (unit, share) in self.units_of(sample) {
                add_scaled(
                    isa,
                    &mut means[unit * width..][..width],
                    (share / self.masses[unit].max(1e-30)) as f32,
                    row,
                );
            }
        }
        rows.par_chunks_mut(width).enumerate().with_min_len(256).for_each(|(sample, row)| {
            row.iter_mut().for_each(|value| *value /= 2.0);
            for (unit, share) in self.units_of(sample) {
                add_scaled(isa, row, share as f32 / 2.0, &means[unit * width..][..width]);
            }
        });
    }

    /// The same graph for embeddings, whose centred `values` lie sample after sample.
    pub(crate) fn with_points(mut self, mut values: Vec<f32>) -> Self {
        let width = values.len() / self.samples();
        self.smooth(&mut values);
        self.points = Some(Points { values, width });
        self
    }
}

impl Points {
    pub(super) fn row(&self, sample: usize) -> &[f32] {
        &self.values[sample * self.width..][..self.width]
    }

    /// The same at length 1, around the centre of the `known` classes. The samples' own would lie inside a class that has most of them.
    pub(super) fn around(&self, known: &[[usize; 2]], classes: usize) -> Self {
        let (isa, mut counts, mut centre) =
            (Isa::chosen(), vec![0.0; classes], vec![0.0; self.width]);
        known.iter().for_each(|&[_, class]| counts[class] += 1.0);
        let present = counts.iter().filter(|&&count| count > 0.0).count() as f32;
        known.iter().for_each(|&[sample, class]| {
            add_scaled(isa, &mut centre, 1.0 / (present * counts[class]), self.row(sample))
        });
        let mut values = self.values.clone();
        values.chunks_mut(self.width).for_each(|row| add_scaled(isa, row, -1.0, &centre));
        normalize(&mut values, self.width);
        Self { values, ..*self }
    }

    /// Each sample's share of each of so many `classes`, from the `known` samples and their labels.
    pub(super) fn shares(
        &self,
        graph: &UnitGraph,
        known: &[[usize; 2]],
        classes: usize,
    ) -> Result<Vec<f32>> {
        let mut expected = vec![0.0; classes];
        known.iter().for_each(|&[_, class]| expected[class] += (known.len() as f32).recip());
        let pin = |shares: &mut [f32]| {
            for &[sample, class] in known {
                shares[sample * classes..][..classes].fill(0.0);
                shares[sample * classes + class] = 1.0;
            }
        };
        let first = self.regression(known, &expected)?;
        let evenness = evenness(&first, &expected, known.len());
        let shares_of = |scores: &[f32], sizes: &[f32]| {
            let mut shares = balanced(scores, [&expected, sizes], evenness);
            pin(&mut shares);
            graph.smooth(&mut shares);
            pin(&mut shares);
            shares
        };
        (1..ROUNDS).try_fold(shares_of(&first, &vec![1.0; classes]), |shares, _| {
            let mut scores = self.nearness_to_means(&shares, classes)?;
            scores
                .iter_mut()
                .zip(&first)
                .for_each(|(score, first)| *score += FIRST * (first - *score));
            let mut sizes = vec![0.0; classes];
            shares.chunks(classes).for_each(|row| {
                add_scaled(Isa::chosen(), &mut sizes, (graph.samples() as f32).recip(), row)
            });
            Ok(shares_of(&scores, &sizes))
        })
    }

    fn nearness_to_means(&self, shares: &[f32], classes: usize) -> Result<Vec<f32>> {
        let mut means = vec![0.0; classes * self.width];
        for (row, shares) in self.values.chunks(self.width).zip(shares.chunks(classes)) {
            for (mean, &share) in
                means.chunks_mut(self.width).zip(shares).filter(|(_, share)| **share > 1e-3)
            {
                add_scaled(Isa::chosen(), mean, share, row);
            }
        }
        normalize(&mut means, self.width);
        let mut scores = multiplied((&self.values, self.width), Right::Transposed(&means))?;
        level(&mut scores, classes);
        Ok(scores)
    }

    /// The scores of ridge regression on each sample's nearness to the labelled ones, `((1 + cosine) / 2)^4`.
    fn regression(&self, known: &[[usize; 2]], expected: &[f32]) -> Result<Vec<f32>> {
        let (isa, classes, mut sorted) = (Isa::chosen(), expected.len(), known.to_vec());
        sorted.sort_by_key(|&[_, class]| class);
        let spaced = |most: usize| sorted.iter().step_by(known.len().div_ceil(most));
        let rows_of = |most: usize| {
            Vec::from_iter(spaced(most).map(|&[sample, _]| self.row(sample))).concat()
        };
        let (anchors, count) = (rows_of(ANCHORS), spaced(ANCHORS).len());
        let nearness = |rows: &[f32]| {
            let mut cosines = multiplied((rows, self.width), Right::Transposed(&anchors))?;
            cosines.iter_mut().for_each(|cosine| *cosine = (0.5 + *cosine / 2.0).powi(4));
            Result::<_>::Ok(cosines)
        };
        let (learned, mut weights, mut sum) =
            (nearness(&rows_of(LEARNED))?, vec![0.0; classes * count], vec![0.0; count]);
        for (row, &[_, class]) in learned.chunks(count).zip(spaced(LEARNED)) {
            add_scaled(isa, &mut weights[class * count..][..count], 1.0, row);
            add_scaled(isa, &mut sum, 1.0, row);
        }
        // The rounding of the products grows with their size.
        let ridge = RIDGE + 1e-6 * dot(isa, &learned, &learned);
        let factor = Factor::of(isa, &learned, count, ridge);
        weights.par_chunks_mut(count).zip(expected).for_each(|(weights, share)| {
            add_scaled(isa, weights, -share, &sum);
            factor.divide(isa, weights);
        });
        let mut scores = Vec::new();
        for rows in self.values.chunks(AT_ONCE * self.width) {
            scores.extend(multiplied((&nearness(rows)?, count), Right::Transposed(&weights))?);
        }
        level(&mut scores, classes);
        Ok(scores)
    }
}
