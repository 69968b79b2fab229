//! Means and spreads of columns, which a few wild values do not move.

use rayon::prelude::*;

use crate::data::{Samples, TableEncoding};

/// The rows that show where a column's values lie. Fewer than `FEWEST` show nothing.
const LOOKED_AT: usize = 2000;
const FEWEST: usize = 20;
/// A gap of so many times the range of the other values sets wild ones apart.
const GAP: f32 = 5.0;
/// A standardized value counts as no more than this, or than the largest in training that was not wild.
const BOUND: f32 = 6.0;
/// A text or an embedding counts as so many columns.
const WHOLE: f64 = 4.0;

/// Where the values of a column lie, as far as they are not wild.
///
/// Wild ones lie beyond a wide gap, and are rare or all the same, as `-9999` is. A long tail has no such gap.
pub(crate) fn fences(values: &[f32], width: usize, column: usize) -> [f32; 2] {
    // A large prime step meets no period of the data.
    let rows = (values.len() / width) as u64;
    let some = (0..rows.min(LOOKED_AT as u64))
        .map(|at| values[(at * 2_654_435_761 % rows) as usize * width + column]);
    let mut sorted = Vec::from_iter(some.filter(|value| !value.is_nan()));
    sorted.sort_unstable_by(f32::total_cmp);
    let (len, open) = (sorted.len(), [f32::NEG_INFINITY, f32::INFINITY]);
    if len < FEWEST {
        return open;
    }
    let (mut low, mut high) = (2 * len / 5, 3 * len / 5);
    loop {
        let range = sorted[high] - sorted[low];
        let gap = |rest: &[f32], gap: f32| {
            let are_few = rest.len() <= (len / 50).max(3) || rest.first() == rest.last();
            if range > 0.0 && gap > GAP * range && are_few { f32::INFINITY } else { gap }
        };
        let below = low
            .checked_sub(1)
            .map_or(f32::INFINITY, |next| gap(&sorted[..low], sorted[low] - sorted[next]));
        let above = sorted
            .get(high + 1)
            .map_or(f32::INFINITY, |next| gap(&sorted[high + 1..], next - sorted[high]));
        match below.min(above) {
            f32::INFINITY => break,
            _ if below < above => low -= 1,
            _ => high += 1,
        }
    }
    // In a column that is nearly constant, the exceptions are all that it says.
    let varying = sorted[low..=high].iter().filter(|&&value| value != sorted[len / 2]).count();
    let margin = GAP * (sorted[high] - sorted[low]);
    match varying >= (FEWEST / 2).max(len - (high - low)) {
        // A rare 1 is far from the 0s, and from their mean, which fills the gaps.
        true if sorted[0] >= 0.0 && sorted[len - 1] <= 1.0 => [-GAP, 1.0 + GAP],
        true => [sorted[low] - margin, sorted[high] + margin],
        false => open,
    }
}

/// What the values of each column come to, without NaN and the wild ones.
pub(crate) struct Bulk(Vec<Tame>);

#[derive(Clone, Copy)]
struct Tame {
    fences: [f32; 2],
    count: f64,
    sum: f64,
    range: [f32; 2],
    /// One of the others, or NaN.
    wild: f32,
}

impl Tame {
    fn add(&mut self, value: f32) {
        if self.holds(value) {
            let [low, high] = self.range;
            (self.count, self.sum) = (self.count + 1.0, self.sum + f64::from(value));
            self.range =
                [if value < low { value } else { low }, if value > high { value } else { high }];
        } else if !value.is_nan() {
            self.wild = value;
        }
    }

    fn holds(&self, value: f32) -> bool {
        self.fences[0] <= value && value <= self.fences[1]
    }
}

impl Bulk {
    pub(crate) fn of(values: &[f32], width: usize) -> Self {
        let (range, wild) = ([f32::INFINITY, f32::NEG_INFINITY], f32::NAN);
        let start = |column| Tame {
            fences: fences(values, width, column),
            count: 0.0,
            sum: 0.0,
            range,
            wild,
        };
        let mut columns: Vec<Tame> = (0..width).into_par_iter().map(start).collect();
        // Each thread takes some columns, so that no sum depends on their number.
        let at_once = width.div_ceil(rayon::current_num_threads()).max(16);
        columns.par_chunks_mut(at_once).enumerate().for_each(|(number, columns)| {
            for row in values.chunks(width) {
                columns
                    .iter_mut()
                    .zip(&row[number * at_once..])
                    .for_each(|(tame, &value)| tame.add(value));
            }
        });
        Self(columns)
    }

    pub(crate) fn means(&self) -> Vec<f32> {
        self.0.iter().map(|tame| (tame.sum / tame.count.max(1.0)) as f32).collect()
    }

    pub(crate) fn wild_value(&self, column: usize) -> Option<f32> {
        Some(self.0[column].wild).filter(|value| !value.is_nan())
    }

    /// Each column's standard deviation, or 1 where it is constant.
    ///
    /// An indicator counts as evenly split, or a rare category would outweigh all the rest of its row.
    /// The values of a text or an embedding share one, so that they keep their proportions.
    pub(super) fn spreads(&self, samples: &Samples, means: &[f32]) -> Vec<f32> {
        let mut squares = vec![0.0; means.len()];
        for row in samples.rows() {
            for (((sum, tame), &value), &mean) in
                squares.iter_mut().zip(&self.0).zip(row).zip(means)
            {
                *sum += if tame.holds(value) {
                    (f64::from(value) - f64::from(mean)).powi(2)
                } else {
                    0.0
                };
            }
        }
        let mut indicators =
            samples.encoding().map(TableEncoding::indicators).unwrap_or_default().into_iter();
        let spreads = squares.iter().zip(&self.0).map(|(squares, tame)| {
            let spread =
                Some((squares / tame.count).sqrt() as f32).filter(|spread| spread.is_normal());
            spread.unwrap_or(1.0).max(if indicators.next() == Some(true) { 0.5 } else { 0.0 })
        });
        let mut spreads = Vec::from_iter(spreads);
        for whole in samples.encoding().iter().flat_map(|encoding| encoding.wholes()) {
            let variance = squares[whole.clone()].iter().sum::<f64>() / samples.len() as f64;
            spreads[whole].fill(
                Some((variance / WHOLE).sqrt() as f32)
                    .filter(|spread| spread.is_normal())
                    .unwrap_or(1.0),
            );
        }
        spreads
    }

    /// What each column's standardized values are held within; nothing if there are too few `rows` to tell.
    pub(super) fn bounds(&self, rows: usize, means: &[f32], spreads: &[f32]) -> Vec<[f32; 2]> {
        let bounds = self.0.iter().zip(means).zip(spreads).map(|((tame, mean), spread)| {
            let [low, high] =
                tame.range.map(|value| ((value - mean) / spread).clamp(f32::MIN, f32::MAX));
            [low.min(-BOUND), high.max(BOUND)]
        });
        bounds.filter(|_| rows >= FEWEST).collect()
    }
}

pub(super) fn column_means(samples: &Samples) -> Vec<f32> {
    let mut sums = vec![0.0; samples.width()];
    samples
        .rows()
        .for_each(|row| sums.iter_mut().zip(row).for_each(|(sum, &x)| *sum += f64::from(x)));
    sums.into_iter().map(|sum| (sum / samples.len() as f64) as f32).collect()
}
