//! Small statistics of a stream.

use serde::{Deserialize, Serialize};

/// The value at `share` of the way through `sorted`, which is not empty.
pub(super) fn quantile(sorted: &[f64], share: f64) -> f64 {
    let place = share * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[place as usize], sorted[place.ceil() as usize]);
    below + (above - below) * place.fract()
}

pub(super) fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_unstable_by(f64::total_cmp);
    values
}

pub(super) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let values = sorted(values);
    (!values.is_empty()).then(|| quantile(&values, 0.5))
}

/// Appends `row` to a flat list of rows, and keeps the latest `most` of them.
pub(super) fn append(rows: &mut Vec<f64>, row: &[f64], most: usize) {
    let room = most * row.len();
    rows.drain(..(rows.len() + row.len()).saturating_sub(room));
    if rows.len() == rows.capacity() {
        // Doubling would waste up to half of each list, in each of thousands of detectors.
        rows.reserve_exact((rows.len() / 2 + row.len()).min(room - rows.len()));
    }
    rows.extend(row);
}

/// A mean in which old values fade. Until it has `span` of them, all count alike.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct FadingMean {
    pub(super) mean: f64,
    pub(super) count: f64,
}

impl FadingMean {
    pub(super) fn learn(&mut self, value: f64, span: f64) -> f64 {
        self.count = (self.count + 1.0).min(span).max(1.0);
        self.mean += (value - self.mean) / self.count;
        // A long calm would end in denormal numbers, which are slow.
        if self.mean.abs() < 1e-150 {
            self.mean = 0.0;
        }
        self.mean
    }
}

/// The least change that a series can show, such as 1 for counts.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Resolution {
    smallest: f64,
    changes: u64,
}

impl Resolution {
    pub(super) fn learn(&mut self, change: f64) {
        if change != 0.0 {
            self.smallest =
                if self.changes == 0 { change.abs() } else { self.smallest.min(change.abs()) };
            self.changes = self.changes.saturating_add(1);
        }
    }

    /// The few changes of a series that is nearly constant may all be faults, so they do not count.
    pub(super) fn after(&self, rows: u64) -> f64 {
        let is_known = self.changes >= 8 || self.smallest == 1.0;
        let trust = (2000.0 * self.changes as f64 / rows.max(1) as f64).min(1.0);
        if is_known { self.smallest * trust } else { 0.0 }
    }
}
