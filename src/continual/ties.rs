//! The ties between a table's columns, such as a flow that follows a speed.
//!
//! Beside columns of noise, a broken tie adds little to a distance. So what the units miss of a sample is
//! also measured against the columns' correlations, as by Mahalanobis.

use kernels::{Doubles, Factor, Isa, dot, eigen};

/// With more columns, each sample would take too long.
const WIDEST: usize = 256;
/// No direction counts more than the inverse of this.
const LEAST_VARIANCE: f64 = 0.01;

/// The factor of the correlations of compared `rows`, of which so many are `independent`. The more a column's
/// scale was widened, the less its correlations count.
pub(super) fn ties_of(
    isa: Isa,
    rows: &[f32],
    widenings: &[f64],
    independent: f64,
) -> Option<Factor> {
    let width = widenings.len();
    if width > WIDEST || independent <= width as f64 {
        return None;
    }
    let columns = Vec::from_iter(widenings.iter().enumerate().map(|(column, widening)| {
        let values = rows[column..].iter().step_by(width).copied().map(f64::from);
        let mean = values.clone().sum::<f64>() / values.len() as f64;
        let length =
            values.clone().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt().max(1e-3);
        // A few independent values already show a tight tie, so this falls only for a sensor that has hardly any.
        let trust = 1.0 - (1.0 - 1.0 / widening).powi(3);
        Vec::from_iter(values.map(|value| ((value - mean) / length * trust) as f32))
    }));
    let correlation = |at: usize| match (at / width, at % width) {
        (one, other) if one == other => 1.0,
        (one, other) => f64::from(dot(isa, &columns[one], &columns[other])),
    };
    let (variances, directions) =
        eigen(isa, Doubles { values: (0..width * width).map(correlation).collect(), width });
    // Chance alone gives variances down to this (Marchenko and Pastur, 1967), so only smaller ones are ties.
    let chance = (1.0 - (width as f64 / independent).sqrt()).powi(2);
    let rows = directions.values.chunks(width).zip(variances).flat_map(|(direction, variance)| {
        let spread = (variance.max(0.0) / chance + LEAST_VARIANCE).min(1.0).sqrt();
        direction.iter().map(move |value| (spread * value) as f32)
    });
    Some(Factor::of(isa, &Vec::from_iter(rows), width, 1e-6))
}

/// What any `ties` add to the error of a sample whose units have `missed` this, which becomes each value's part in the error.
pub(super) fn blame(isa: Isa, ties: Option<&Factor>, missed: &mut [f32]) -> f32 {
    let mut pulled = missed.to_vec();
    ties.into_iter().for_each(|ties| ties.divide(isa, &mut pulled));
    let added = (dot(isa, missed, &pulled) - dot(isa, missed, missed)).max(0.0);
    missed.iter_mut().zip(pulled).for_each(|(own, pulled)| *own = (*own * pulled).max(1e-20));
    added
}
