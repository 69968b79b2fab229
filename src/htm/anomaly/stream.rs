//! All that a detector remembers , and how it judges a row by that.

use serde::{Deserialize, Serialize};

use super::AnomalyDetectorConfig;
use super::calendar::{Calendar, Recalled};
use super::evidence::{Evidence, Signal};
use super::incident::{Finding, Incident, Incidents, MOST_HELD_ROWS, score_of};

use super::shapes::Shapes;
use super::signals::{Levels, Signals};
use super::statistics::{FadingMean, Resolution, append, median};
use super::stops::{Flatness, Pulse};
use super::tails::Tails;

const HOUR: f64 = 3600.0;
/// The last rows that are kept.
const RECENT_ROWS: usize = 512;
/// The rows whose median a jump is measured from, and whose intervals give the usual step.
const LOCAL_ROWS: usize = 24;
/// The rows over which the size of jumps is averaged, and the errors of the forecasts.
const NOISE_ROWS: f64 = 48.0;
const ERROR_ROWS: f64 = 300.0;
/// What is taken as the step of a series that has no times.
const DEFAULT_STEP: f64 = 300.0;
/// A block of rows is about this long, so that alarms are about as rare per day at any rate.
const BLOCK_SECONDS: f64 = 2.0 * HOUR;
/// An incident ends after a calm of this length.
const HOLD_SECONDS: f64 = 4.0 * HOUR;
/// The level of a row that only repeats a habit.
const HABITUAL: f64 = 0.4;

/// A row's value, beside the ones before it.
#[derive(Clone, Copy)]
struct Reading {
    value: f64,
    /// The median of the last rows.
    local: f64,
    /// The value cut to about twice the usual range, so that a wild one does not linger in a mean.
    bounded: f64,
    /// The spread that rounding alone can cause.
    least: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Stream {
    pub(super) rows: u64,

    /// The time and the value of each of the last rows.
    #[serde(skip)]
    recent: Vec<f64>,
    /// The seconds that the last row's clock was ahead of UTC.
    #[serde(skip_serializing_if = "Option::is_none")]
    offset: Option<i32>,
    /// The rows of an hour that the clock repeats which are still to come.
    #[serde(default)]
    repeated_rows: u32,
    resolution: Resolution,
    pub(super) signals: Signals,
    noise: FadingMean,
    /// Of the local median, and of the daily and the weekly forecast.
    errors: [FadingMean; 3],
    calendar: Calendar,
    pub(super) short_shapes: Shapes<4, 1>,
    long_shapes: Shapes<8, 4>,
    flatness: Flatness,
    /// Upward and downward.
    pulses: [Pulse; 2],
    pub(super) incidents: Incidents,
}

impl Stream {
    /// One that has forgotten its first `rows`.
    pub(crate) fn after(rows: u64) -> Self {
        Self { rows, ..Self::default() }
    }

    pub(super) fn recent(&self) -> &[[f64; 2]] {
        self.recent.as_chunks().0
    }

    /// The long lists, which are stored as tensors, with their names and the values in a row of each.
    pub(crate) fn lists(&mut self) -> Vec<(String, usize, &mut Vec<f64>)> {
        let tails = self.signals.tails.iter_mut().chain([&mut self.flatness.tails]).enumerate();
        let mut lists =
            Vec::from_iter(tails.map(|(at, tails)| (format!("tails.{at}"), 3, &mut tails.blocks)));
        lists.extend([
            ("recent".into(), 2, &mut self.recent),
            ("calendar".into(), 4, &mut self.calendar.slots),
            ("short_shapes".into(), 1, &mut self.short_shapes.points),
            ("long_shapes".into(), 1, &mut self.long_shapes.points),
        ]);
        lists
    }

    /// Works out what follows from the lists, once they are loaded. False if one is too long.
    pub(crate) fn restore(&mut self) -> bool {
        self.signals.tails.iter_mut().chain([&mut self.flatness.tails]).all(Tails::restore)
    }

    /// Judges a row and learns from it. Returns its score, and the value that was expected.
    pub(super) fn learn(
        &mut self,
        config: &AnomalyDetectorConfig,
        ([time, value], offset): ([f64; 2], Option<i32>),
    ) -> [f64; 2] {
        let offsets = offset.zip(std::mem::replace(&mut self.offset, offset));
        let clock_change = offsets.map_or(0.0, |(now, before)| f64::from(now) - f64::from(before));
        let last_rows = &self.recent()[self.recent().len().saturating_sub(LOCAL_ROWS)..];
        let [last_time, last_value] = last_rows.last().copied().unwrap_or([time, value]);
        let reading =
            self.reading(value, median(last_rows.iter().map(|row| row[1])).unwrap_or(value));
        let steps = last_rows.windows(2).map(|pair| pair[1][0] - pair[0][0]);
        let step = median(steps.filter(|&step| step > 0.0));
        let rows_in = |seconds: f64| seconds / step.unwrap_or(DEFAULT_STEP);
        let block_rows = (rows_in(BLOCK_SECONDS) as u32).clamp(1, 256);
        let levels = &mut Levels::new(config, self.rows, block_rows, rows_in(24.0 * HOUR));

        self.follow_clock(step.map_or(0.0, |step| clock_change / step), last_value);
        let mut recalled = Recalled::default();
        if let Some(step) = step {
            recalled = self.calendar.recall(time, step);
            // So a few missing rows are no alarm.
            self.signals.judge(levels, Signal::Step, time - last_time - clock_change, 1.5 * step);
        }
        self.judge_stops(levels, reading);
        let jump = self.judge_value(levels, reading);
        let expected = self.judge_patterns(levels, reading, recalled);
        if self.repeated_rows == 0 {
            self.judge_order(levels, reading);
        }
        if step.is_some() {
            let is_lasting =
                self.incidents.open.is_some_and(|open| time - open.times[0] > 12.0 * HOUR);
            self.calendar.learn(reading.bounded, levels.total(), is_lasting);
        }

        let habit = (recalled.habit / HABITUAL).max(1.0);
        let level =
            if self.rows < config.warm_up { 0.0 } else { levels.total_with_records() / habit };
        let (_, evidence, lasted) = levels.strongest;
        let start = match self.recent().len().checked_sub(lasted as usize) {
            _ if evidence == Evidence::Gap => last_time,
            Some(first) => self.recent().get(first).map_or(time, |row| row[0]),
            None => time - f64::from(lasted) * step.unwrap_or(0.0),
        };
        let (rows, times) = ([self.rows.saturating_sub(lasted.into()), self.rows], [start, time]);
        let incident = Incident { rows, times, value, expected, evidence, score: score_of(level) };
        let hold = (rows_in(HOLD_SECONDS) as u32).clamp(4, MOST_HELD_ROWS);
        let score = self.incidents.score(Finding { level, jump, incident }, hold);

        self.resolution.learn(value - last_value);
        append(&mut self.recent, &[time, value], RECENT_ROWS);
        self.rows = self.rows.saturating_add(1);
        [score, expected]
    }

    /// Shapes count rows, so they would lose their place in the day where the clock skips or repeats some.
    fn follow_clock(&mut self, skipped_rows: f64, last_value: f64) {
        self.repeated_rows =
            self.repeated_rows.saturating_sub(1).max((-skipped_rows).round() as u32);
        for _ in 0..(skipped_rows.round() as usize).min(RECENT_ROWS) {
            self.short_shapes.learn(last_value);
            self.long_shapes.learn(last_value);
        }
    }

    fn reading(&self, value: f64, local: f64) -> Reading {
        let resolution = self.resolution.after(self.rows);
        let bounded = self.signals.usual(Signal::Value).map_or(value, |usual| {
            let up = (usual.high.edge + usual.high.spread - usual.centre).abs() + resolution;
            let down = (usual.low.edge + usual.low.spread + usual.centre).abs() + resolution;
            value.min(usual.centre.max(local) + 2.0 * up).max(usual.centre.min(local) - 2.0 * down)
        });
        Reading { value, local, bounded, least: resolution / 2.0 }
    }

    /// The width of the band that most jumps stay within.
    fn jump_width(&self) -> f64 {
        self.signals
            .usual(Signal::Jump)
            .map_or(0.0, |usual| (usual.high.edge + usual.low.edge).abs())
    }

    fn judge_stops(&mut self, levels: &mut Levels<'_>, Reading { value, local, .. }: Reading) {
        let level = self.flatness.learn(value, self.jump_width() / 100.0, levels.block_rows);
        levels.add(Evidence::Flat, level, self.flatness.repeats);
        levels.is_stuck = level >= 1.0;
        let Some(usual) = self.signals.usual(Signal::Jump) else { return };
        let jump = value - local - usual.centre;
        let sides =
            [(jump, usual.high.peak - usual.centre), (-jump, usual.low.peak + usual.centre)];
        for (pulse, (jump, peak)) in self.pulses.iter_mut().zip(sides) {
            let overdue =
                pulse.period().map_or(0, |period| pulse.wait.saturating_sub(period as u32));
            levels.add(Evidence::Pulse, pulse.learn(jump, peak), overdue);
        }
    }

    /// Returns the level of the jump, if that leads away from the usual values.
    fn judge_value(
        &mut self,
        levels: &mut Levels<'_>,
        Reading { value, local, bounded, least }: Reading,
    ) -> f64 {
        let centre = self.signals.usual(Signal::Value).map_or(local, |usual| usual.centre);
        self.signals.judge(levels, Signal::Value, value, least);
        let jump = self.signals.judge(levels, Signal::Jump, value - local, least);
        let noise = self.noise.mean + self.jump_width() / 50.0 + least;
        if noise > 0.0 && self.noise.count >= 8.0 {
            let relative = ((value - local) / noise).clamp(-1e100, 1e100);
            self.signals.judge(levels, Signal::RelativeJump, relative, least / noise);
        }
        if !levels.is_stuck {
            self.noise.learn((bounded - local).abs(), NOISE_ROWS);
        }
        self.signals.judge_mean(levels, Signal::ShortMean, bounded, least);
        self.signals.judge_mean(levels, Signal::LongMean, bounded, least);
        if (value - centre).abs() > (local - centre).abs() { jump } else { 0.0 }
    }

    /// Returns the forecast that has been the best of late.
    fn judge_patterns(
        &mut self,
        levels: &mut Levels<'_>,
        reading: Reading,
        recalled: Recalled,
    ) -> f64 {
        let (Reading { value, local, bounded, least }, local_error) =
            (reading, self.errors[0].mean);
        let (mut best, mut least_error) = (None, local_error);
        self.errors[0].learn((bounded - local).abs(), ERROR_ROWS);
        let periods =
            [(Signal::DailyResidual, recalled.daily), (Signal::WeeklyResidual, recalled.weekly)];
        for (error, (signal, earlier)) in self.errors[1..].iter_mut().zip(periods) {
            let Some(earlier) = earlier else { continue };
            self.signals.judge_mean(levels, signal, earlier.residual(bounded), least);
            if error.count >= 16.0 && error.mean < least_error {
                (best, least_error) = (Some(earlier), error.mean);
            }
            error.learn((bounded - earlier.expected()).abs(), ERROR_ROWS);
        }
        if let Some(residual) = best.or(recalled.daily).map(|earlier| earlier.residual(value)) {
            // One row tells of a broken pattern only where the pattern is clear.
            if least_error < local_error / 2.0 {
                self.signals.judge(levels, Signal::Residual, residual, least);
            } else {
                self.signals.learn(levels, Signal::Residual, residual, least);
            }
        }
        best.map_or(local, |earlier| earlier.expected())
    }

    /// Whether usual values come in an unusual order.
    fn judge_order(&mut self, levels: &mut Levels<'_>, Reading { bounded, least, .. }: Reading) {
        if let Some(distance) = self.short_shapes.learn(bounded) {
            self.signals.judge(levels, Signal::ShortShape, distance, least);
        }
        if let Some(distance) = self.long_shapes.learn(bounded) {
            self.signals.judge(levels, Signal::LongShape, distance, least / 2.0);
        }
    }
}
