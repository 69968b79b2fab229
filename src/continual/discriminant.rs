//! Fisher's linear discriminant, with one covariance for all classes. It is measured on the units,
//! which stand in for the rows that are gone, so a class that is forgotten leaves nothing in it.

use kernels::{Factor, Isa, add_scaled, dot};
use rayon::prelude::*;

use super::class::View;
use super::head::Linear;

/// A wider covariance would take too long, and more than 128 MiB.
pub(super) const WIDEST: usize = 8192;
/// The most units that it is measured on.
const MEASURED: usize = 16_384;
/// The share of the mean variance that is added to each.
const SHRINKAGE: f64 = 0.015;

/// A class's units as they are compared, what follows from them, and their counts.
pub(super) type Seen<'a> = (&'a [f32], &'a View, &'a [f32]);

pub(super) struct Discriminant {
    pub(super) factor: Factor,
    /// The sum of the counts that it was measured on.
    count: f64,
}

pub(super) fn minus(row: &[f32], other: &[f32]) -> Vec<f32> {
    row.iter().zip(other).map(|(own, other)| own - other).collect()
}

impl Discriminant {
    /// That of `classes` around their common `centre`.
    pub(super) fn of(isa: Isa, classes: &[Seen<'_>], centre: &[f32]) -> Self {
        let (width, each) = (centre.len(), MEASURED.div_ceil(classes.len()));
        let newest = |counts: &[f32]| {
            counts.iter().rev().take(each).map(|&count| f64::from(count)).sum::<f64>()
        };
        let count: f64 = classes.iter().map(|(_, _, counts)| newest(counts)).sum();
        let held: usize = classes.iter().map(|(_, _, counts)| counts.len().min(each)).sum();
        let (mut rows, mut within, mut between) = (Vec::with_capacity(held * width), 0.0, 0.0);
        for (units, view, counts) in classes {
            let mean = view.mean();
            for (unit, &own) in units.chunks(width).zip(*counts).rev().take(each) {
                let (start, factor) = (rows.len(), (f64::from(own) / count).sqrt() as f32);
                rows.extend(unit.iter().zip(&mean).map(|(value, mean)| factor * (value - mean)));
                within += f64::from(dot(isa, &rows[start..], &rows[start..]));
            }
            let offset = minus(&mean, centre);
            between += f64::from(dot(isa, &offset, &offset)) * newest(counts) / count;
        }
        // While few units show how a class varies, all directions count alike.
        let doubt = 4.0 * (within + between) / (1 + held - classes.len()) as f64;
        let ridge = ((SHRINKAGE * within + doubt) / width as f64).max(1e-12);
        Self { factor: Factor::of(isa, &rows, width, ridge as f32), count }
    }

    /// Each class's score for each of the `samples`, `[sample][class]`, as if that sample had not been learned.
    /// `owners` has the class and the count of each. Sherman and Morrison's formula takes it out of the covariance.
    pub(super) fn held_out_scores(
        &self,
        isa: Isa,
        (classes, centre): (&[Seen<'_>], &[f32]),
        samples: &[f32],
        owners: &[(usize, f32)],
    ) -> Vec<f32> {
        let width = centre.len();
        let means = classes.iter().flat_map(|(_, view, _)| minus(&view.mean(), centre));
        let mut all =
            Vec::from_iter(means.chain(samples.chunks(width).flat_map(|row| minus(row, centre))));
        self.factor.whiten(isa, &mut all, width);
        let (means, samples) = all.split_at(classes.len() * width);
        let scores = samples.par_chunks(width).zip(owners).with_min_len(64).flat_map_iter(
            |(sample, &(own, count))| {
                let (total, count) = (classes[own].1.count, f64::from(count));
                let (growth, offset) = (
                    total / (total - count).max(1e-6 * total),
                    minus(sample, &means[own * width..][..width]),
                );
                let share = (growth * count / self.count) as f32;
                let (gain, mut difference) = (
                    share / (1.0 - share * dot(isa, &offset, &offset)).max(1e-3),
                    vec![0.0; width],
                );
                means.chunks(width).enumerate().map(move |(class, mean)| {
                    difference.copy_from_slice(sample);
                    add_scaled(isa, &mut difference, -1.0, mean);
                    let squares = dot(isa, &difference, &difference)
                        + gain * dot(isa, &difference, &offset).powi(2);
                    let squares =
                        squares * if class == own { (growth * growth) as f32 } else { 1.0 };
                    libm::logf(classes[class].1.count as f32) - 0.5 * squares
                })
            },
        );
        scores.collect()
    }
}

/// The weights and the bias that give a class's score, from a sample minus the `centre`.
pub(super) fn weights(isa: Isa, factor: &Factor, view: &View, centre: &[f32]) -> Linear {
    let mean = minus(&view.mean(), centre);
    let mut weights = mean.clone();
    factor.divide(isa, &mut weights);
    let bias = libm::logf(view.count as f32) - 0.5 * dot(isa, &weights, &mean);
    (weights, bias)
}
