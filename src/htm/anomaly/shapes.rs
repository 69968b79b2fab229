//! How far the latest stretch of a series is from the most similar earlier one.

use serde::{Deserialize, Serialize};

use super::statistics::append;

/// The points for which a stretch stays familiar.
const MOST_POINTS: usize = 4096;
/// The points before the latest stretch that no earlier one reaches into.
const APART: usize = 2;

/// Stretches of `POINTS` points, each of which is the mean of `ROWS` rows.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Shapes<const POINTS: usize, const ROWS: u32> {
    #[serde(skip)]
    pub(super) points: Vec<f64>,
    /// The rows since the last point, and their sum.
    open: (u32, f64),
    distance: Option<f64>,
}

impl<const POINTS: usize, const ROWS: u32> Shapes<POINTS, ROWS> {
    /// Takes the next value, and returns the distance of the latest whole stretch.
    pub(super) fn learn(&mut self, value: f64) -> Option<f64> {
        self.open = (self.open.0.saturating_add(1), self.open.1 + value);
        if self.open.0 >= ROWS {
            let (rows, sum) = std::mem::take(&mut self.open);
            append(&mut self.points, &[sum / f64::from(rows)], MOST_POINTS / ROWS as usize);
            self.distance =
                self.points.split_last_chunk::<POINTS>().and_then(|(earlier, latest)| {
                    nearest(&earlier[..earlier.len().saturating_sub(APART + 1)], latest)
                });
        }
        self.distance
    }
}

/// The Euclidean distance from `stretch` to the nearest one in `points`.
pub(super) fn nearest<const POINTS: usize>(points: &[f64], stretch: &[f64; POINTS]) -> Option<f64> {
    // Several minima side by side let the compiler use vectors.
    const LANES: usize = 8;
    let starts = points.len().checked_sub(POINTS - 1).filter(|&starts| starts > 0)?;
    let mut least = [f64::MAX; LANES];
    for first in (0..starts - starts % LANES).step_by(LANES) {
        let (points, mut squares) = (&points[first..first + LANES + POINTS - 1], [0.0; LANES]);
        for (offset, point) in stretch.iter().enumerate() {
            (0..LANES).for_each(|lane| squares[lane] += (points[offset + lane] - point).powi(2));
        }
        least = std::array::from_fn(|lane| {
            if squares[lane] < least[lane] { squares[lane] } else { least[lane] }
        });
    }
    let square = |other: &[f64]| other.iter().zip(stretch).map(|(a, b)| (a - b).powi(2)).sum();
    let rest = points[starts - starts % LANES..].windows(POINTS).map(square);
    Some(rest.chain(least).fold(f64::MAX, f64::min).sqrt())
}
