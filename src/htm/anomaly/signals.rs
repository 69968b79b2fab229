//! Judging each signal of a row against its own past, and adding up the evidence.

use serde::{Deserialize, Serialize};

use super::AnomalyDetectorConfig;
use super::evidence::{Evidence, SIGNALS, Signal};
use super::statistics::FadingMean;
use super::tails::{Tails, Usual};

/// A signal sets a record if it passes its range by this share, once it has so many rows.
const RECORD: (f64, u64) = (0.02, 200);
/// What a record adds to a row's level, and the most that it can make of it.
const RECORD_LEVEL: (f64, f64) = (0.5, 0.95);

/// The evidence of one row, as it is found. A level of 1 is an alarm.
pub(super) struct Levels<'a> {
    config: &'a AnomalyDetectorConfig,
    pub(super) block_rows: u32,
    day_rows: f64,
    /// The rows before this one.
    rows: u64,
    /// The rows of a stuck sensor would teach that nothing ever moves.
    pub(super) is_stuck: bool,
    squares: f64,
    record: f64,
    /// A level, its kind, and for how many rows before this one it has lasted.
    pub(super) strongest: (f64, Evidence, u32),
}

impl<'a> Levels<'a> {
    pub(super) fn new(
        config: &'a AnomalyDetectorConfig,
        rows: u64,
        block_rows: u32,
        day_rows: f64,
    ) -> Self {
        let strongest = (0.0, Evidence::Range, 0);
        Self {
            config,
            block_rows,
            day_rows,
            rows,
            is_stuck: false,
            squares: 0.0,
            record: 0.0,
            strongest,
        }
    }

    pub(super) fn add(&mut self, evidence: Evidence, level: f64, lasted: u32) {
        if self.config.counts(evidence) {
            self.squares += level * level;
            // The plainer kinds come first, and one that makes an alarm alone gives it its name.
            if level > self.strongest.0 && self.strongest.0 < 1.0 {
                self.strongest = (level, evidence, lasted);
            }
        }
    }

    pub(super) fn total(&self) -> f64 {
        self.squares.sqrt()
    }

    /// Noise sets records too, so one can make a near miss but never an alarm.
    pub(super) fn total_with_records(&self) -> f64 {
        self.total().max((self.total() + RECORD_LEVEL.0 * self.record).min(RECORD_LEVEL.1))
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Signals {
    pub(super) tails: [Tails; SIGNALS],
    means: [FadingMean; SIGNALS],
}

impl Signals {
    pub(super) fn usual(&self, signal: Signal) -> Option<&Usual> {
        self.tails[signal as usize].usual()
    }

    /// Adds the evidence of a signal's `value`, and learns from it. Returns its level without its weight.
    /// `least` is the spread that even a calm signal is granted.
    pub(super) fn judge(
        &mut self,
        levels: &mut Levels<'_>,
        signal: Signal,
        value: f64,
        least: f64,
    ) -> f64 {
        let ((evidence, weight, _), level) =
            (signal.traits(), self.level(levels, signal, value, least));
        levels.add(evidence, weight * level, 0);
        self.learn(levels, signal, value, least);
        level
    }

    /// The same for the mean of the signal over its span.
    pub(super) fn judge_mean(
        &mut self,
        levels: &mut Levels<'_>,
        signal: Signal,
        value: f64,
        least: f64,
    ) {
        let (.., span) = signal.traits();
        let mean = self.means[signal as usize].learn(value, span);
        self.judge(levels, signal, mean, least / span);
    }

    /// Learns from a value that is no evidence, unless it sets a record.
    pub(super) fn learn(
        &mut self,
        levels: &mut Levels<'_>,
        signal: Signal,
        value: f64,
        least: f64,
    ) {
        let tails = &mut self.tails[signal as usize];
        let keeps_records = matches!(signal, Signal::Value | Signal::Residual)
            && tails.rows >= RECORD.1
            && levels.config.counts(signal.traits().0);
        if let Some([low, high]) =
            tails.bounds().filter(|&[low, high]| keeps_records && (value < low || value > high))
        {
            let beyond = (value - high).max(low - value) / (high - low + 2.0 * least);
            levels.record = levels.record.max((beyond / RECORD.0).min(1.0));
        }
        if !levels.is_stuck {
            tails.learn(value, levels.block_rows);
        }
    }

    fn level(&self, levels: &Levels<'_>, signal: Signal, value: f64, mut least: f64) -> f64 {
        let ((evidence, _, span), tails) = (signal.traits(), &self.tails[signal as usize]);
        let (Some(usual), rows) = (tails.usual(), tails.rows.max(1) as f64) else { return 0.0 };
        if evidence == Evidence::Pattern {
            // A forecast's errors depend on the time of day, so a whole day of them must be known.
            if rows < levels.day_rows {
                return 0.0;
            }
            // Under a trend, it is off by an amount that grows with the periods that it draws on.
            least += usual.centre.abs() / 2.0;
        }
        let below = if signal.is_two_sided() { usual.below(value, least) } else { 0.0 };
        // Few rows say little, the less the more of them a signal spans; and on the first day any hour may be new.
        let doubt = (20.0 + 4.0 * span) / rows
            + (1.0 - levels.rows as f64 / levels.day_rows).max(0.0) / 2.0;
        usual.above(value, least).max(below) / (1.0 + doubt)
    }
}
