//! The ties between a table's columns, such as a flow that follows a speed.
//!
//! Beside columns of noise, a broken tie adds little to a distance. So what the units miss of a sample is
//! also measured against the columns' correlations, as by Mahalanobis.

use kernels::{Factor, Isa, dot};

/// With more columns, each sample would take too long.
const WIDEST: usize = 256;
/// With no more independent rows than this for each column, correlations are mostly chance.
const ROWS_A_COLUMN: f64 = 2.5;
/// No direction counts more than the inverse of this.
const LEAST_DOUBT: f64 = 0.01;

/// The factor of the correlations of compared `rows`, of which so many are `independent`. The fewer those
/// are, and the more a column's scale was widened, the less its correlations count.
pub(super) fn ties_of(
    isa: Isa,
    mut rows: Vec<f32>,
    widenings: &[f64],
    independent: f64,
) -> Option<Factor> {
    let (width, count) = (widenings.len(), rows.len() / widenings.len());
    let doubt = (ROWS_A_COLUMN * width as f64 / independent).max(LEAST_DOUBT);
    if width > WIDEST || doubt >= 1.0 {
        return None;
    }
    let mut diagonal = vec![0.0; width * width];
    for (column, widening) in widenings.iter().enumerate() {
        let values = || rows[column..].iter().step_by(width).copied().map(f64::from);
        let mean = values().sum::<f64>() / count as f64;
        let squares: f64 = values().map(|value| (value - mean).powi(2)).sum();
        let trust = if squares > 1e-12 { (1.0 - doubt) / (widening * widening) } else { 0.0 };
        let factor = (trust / squares.max(1e-12)).sqrt();
        rows[column..]
            .iter_mut()
            .step_by(width)
            .for_each(|value| *value = ((f64::from(*value) - mean) * factor) as f32);
        diagonal[column * (width + 1)] = (1.0 - trust).sqrt() as f32;
    }
    Some(Factor::of(isa, &[rows, diagonal].concat(), width, 1e-6))
}

/// What any `ties` add to the error of a sample whose units have `missed` this, which becomes each value's part in the error.
pub(super) fn blame(isa: Isa, ties: Option<&Factor>, missed: &mut [f32]) -> f32 {
    let mut pulled = missed.to_vec();
    ties.into_iter().for_each(|ties| ties.divide(isa, &mut pulled));
    let added = (dot(isa, missed, &pulled) - dot(isa, missed, missed)).max(0.0);
    missed.iter_mut().zip(pulled).for_each(|(own, pulled)| *own = (*own * pulled).max(1e-20));
    added
}
