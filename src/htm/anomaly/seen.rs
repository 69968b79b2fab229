//! Passing over the rows of a log that a detector has already learned.

use super::AnomalyDetector;

/// Tells which rows at the start of a source a detector has seen, as in a log that has grown since.
///
/// It goes by the times and values of the detector's last 512 rows. So an hour that the clock
/// repeats is new, and a past value that was revised is not.
#[derive(Debug, Clone)]
pub(crate) struct SeenRows {
    /// The last times and values, and how many of them the source has passed.
    recent: Vec<[f64; 2]>,
    passed: usize,
    has_times: bool,
    rows: u64,
    skipped: u64,
    /// Without times: how many of the source's first values fit, while all do.
    fitting: Option<u64>,
}

impl AnomalyDetector {
    /// What it has seen so far.
    pub(crate) fn seen_rows(&self) -> SeenRows {
        let (recent, has_times) = (self.stream.recent().into(), self.config().time_of_day);
        SeenRows { recent, passed: 0, has_times, rows: self.rows(), skipped: 0, fitting: Some(0) }
    }
}

impl SeenRows {
    /// A row without a time can be told only by its place. For those, show it the source's values
    /// first, for as long as it returns true.
    pub(crate) fn look_ahead(&mut self, value: f64) -> bool {
        let Some(row) = self.fitting.filter(|&row| !self.has_times && row < self.rows) else {
            return false;
        };
        let remembered = (self.recent.len() as u64).checked_sub(self.rows - row);
        let fits = remembered.is_none_or(|at| self.recent[at as usize][1] == value);
        self.fitting = fits.then_some(row + 1);
        fits
    }

    /// Whether the source's next row is one of them. After the first that is not, none is.
    pub(crate) fn holds(&mut self, time: f64, value: f64) -> bool {
        let is_seen = match self.has_times {
            true => self.pass(time, value),
            false => self.fitting == Some(self.rows) && self.skipped < self.rows,
        };
        self.skipped += u64::from(is_seen);
        if !is_seen {
            self.passed = self.recent.len();
        }
        is_seen
    }

    /// The number of rows that it has held.
    pub(crate) fn skipped(&self) -> u64 {
        self.skipped
    }

    fn pass(&mut self, time: f64, value: f64) -> bool {
        let left = &self.recent[self.passed..];
        let (Some(first), Some(last)) = (self.recent.first(), left.last()) else { return false };
        if let Some(at) = left.iter().position(|&row| row == [time, value]) {
            self.passed += at + 1;
            return true;
        }
        time <= first[0] && time < last[0] || self.skipped > 0 && time <= last[0]
    }
}
