//! What has stopped: a value that no longer changes, and a pulse that no longer comes.

use serde::{Deserialize, Serialize};

use super::statistics::append;
use super::tails::Tails;

/// So many even intervals make a pulse. A week with a quiet Sunday has five.
const INTERVALS: usize = 6;
/// The most that the longest of them may be, in units of the shortest.
const UNEVENNESS: f64 = 1.5;

/// The run of rows over which a value has stayed the same, beside the earlier runs.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Flatness {
    value: f64,
    /// The rows that have repeated it.
    pub(super) repeats: u32,
    /// For each earlier row, the repeats of its whole run.
    pub(super) tails: Tails,
}

impl Flatness {
    /// Takes the next value, which is the same if within `tolerance`. Returns the run's level.
    pub(super) fn learn(&mut self, value: f64, tolerance: f64, block_rows: u32) -> f64 {
        if (value - self.value).abs() <= tolerance {
            self.repeats = self.repeats.saturating_add(1);
            return self.level();
        }
        // A run that was an alarm counts little, so that the next is one too.
        let most = if self.level() >= 1.0 { 2 } else { 256 } * self.tails.block_rows();
        (0..=self.repeats.min(most))
            .for_each(|_| self.tails.learn(self.repeats.into(), block_rows));
        (self.value, self.repeats) = (value, 0);
        0.0
    }

    fn level(&self) -> f64 {
        self.tails.usual().map_or(0.0, |usual| {
            // Where runs are long, few have been seen, and so less is known of their spread.
            let (long, rows) = (usual.high.edge + usual.high.spread, self.tails.rows.max(1) as f64);
            usual.above(self.repeats.into(), 2.0 + long * (0.1 + 2.0 * long / rows))
        })
    }
}

/// The times at which a signal has risen to about the height of its peaks.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Pulse {
    /// The rows between the last pulses.
    intervals: Vec<f64>,
    /// The rows since the last began.
    pub(super) wait: u32,
    is_high: bool,
    /// What counts as a pulse's height. It is held while the pulse is regular.
    height: f64,
}

impl Pulse {
    /// The longest interval, if they are even.
    pub(super) fn period(&self) -> Option<f64> {
        let intervals = || self.intervals.iter().copied();
        let (shortest, longest) = (intervals().reduce(f64::min)?, intervals().reduce(f64::max)?);
        (self.intervals.len() == INTERVALS && longest <= UNEVENNESS * shortest).then_some(longest)
    }

    /// Takes the next value of a signal that rests at 0. Returns the level of the wait.
    pub(super) fn learn(&mut self, value: f64, peak: f64) -> f64 {
        let period = self.period();
        self.height = if period.is_some() { self.height.min(peak) } else { peak };
        self.wait = self.wait.saturating_add(1);
        // Between the two bounds nothing changes, so that noise does not make one pulse into two.
        let was_high = self.is_high;
        self.is_high = value > self.height * if was_high { 0.2 } else { 0.45 };
        if self.is_high && !was_high {
            append(&mut self.intervals, &[std::mem::take(&mut self.wait).into()], INTERVALS);
        }
        // The fixed part keeps a few even intervals in noise from making an alarm.
        let level =
            period.map_or(0.0, |period| (f64::from(self.wait) - period) / (0.75 * period + 20.0));
        // It has been reported, and the next pulses start afresh.
        if level > 2.0 {
            self.intervals.clear();
        }
        level.max(0.0)
    }
}
