//! Means and spreads of columns.

use crate::data::{Samples, TableEncoding};

/// The mean of `term(column, value)` in each column.
fn column_average(
    samples: &Samples,
    term: impl Fn(usize, f64) -> f64,
) -> impl Iterator<Item = f64> {
    let mut sums = vec![0.0; samples.width()];
    for row in samples.rows() {
        for (column, (sum, &x)) in sums.iter_mut().zip(row).enumerate() {
            *sum += term(column, f64::from(x));
        }
    }
    let count = samples.len() as f64;
    sums.into_iter().map(move |sum| sum / count)
}

pub(super) fn column_means(samples: &Samples) -> Vec<f32> {
    column_average(samples, |_, x| x).map(|mean| mean as f32).collect()
}

/// Each column's standard deviation, or 1 where it is constant.
///
/// An indicator counts as evenly split, or a rare category would outweigh all the rest of its row.
pub(super) fn column_spreads(samples: &Samples, means: &[f32]) -> Vec<f32> {
    let variances = column_average(samples, |column, x| (x - f64::from(means[column])).powi(2));
    let spreads = variances.map(|variance| variance.sqrt() as f32);
    let mut spreads =
        Vec::from_iter(spreads.map(|spread| if spread.is_normal() { spread } else { 1.0 }));
    let indicators = samples.encoding().map(TableEncoding::indicators).unwrap_or_default();
    for (spread, _) in spreads.iter_mut().zip(indicators).filter(|(_, is_indicator)| *is_indicator)
    {
        *spread = spread.max(0.5);
    }
    spreads
}
