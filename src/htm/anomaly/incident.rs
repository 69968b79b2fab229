//! One alarm for a stretch of unusual rows.

use serde::{Deserialize, Serialize};

use super::Evidence;

/// The level from which a row is unusual, and keeps its stretch open. An alarm is at 1.
const UNUSUAL: f64 = 0.5;
/// The level from which a row is a near miss. As with alarms, a stretch shows only its first.
const NEAR_MISS: f64 = 0.9;
/// Within an incident, a jump is a new one if it is so many times as far as any of late.
const WORSE: f64 = 2.0;
/// The most usual rows within one stretch.
pub(super) const MOST_HELD_ROWS: u32 = 48;

pub(super) fn score_of(level: f64) -> f64 {
    level / (level + 1.0)
}

/// A stretch of unusual rows that has raised an alarm.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Incident {
    /// The first and the last row so far, counted from 0 among those that the detector has seen.
    /// Where something has stopped, the first lies before the alarm.
    pub rows: [u64; 2],
    /// Their times. A gap starts at the row before it.
    pub times: [f64; 2],
    /// The value at the alarm.
    pub value: f64,
    /// The value that was expected there.
    pub expected: f64,
    /// The strongest kind of evidence at the alarm.
    pub evidence: Evidence,
    /// The highest score that any of its rows would have had alone.
    pub score: f64,
}

/// What one row shows.
pub(super) struct Finding {
    pub(super) level: f64,
    /// The level of its jump, if that leads away from the usual values.
    pub(super) jump: f64,
    /// The incident that it would begin.
    pub(super) incident: Incident,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Incidents {
    pub(super) open: Option<Incident>,
    has_near_miss: bool,
    rows_since_unusual: u32,
    rows_since_alarm: u32,
    /// The highest jump in the current `hold` rows, and in those before.
    jumps: [f64; 2],
}

impl Incidents {
    /// The score of a row. A stretch ends after `hold` usual rows, or for a long one after as many as it has.
    pub(super) fn score(&mut self, Finding { level, jump, incident }: Finding, hold: u32) -> f64 {
        self.rows_since_unusual = self.rows_since_unusual.saturating_add(1);
        self.rows_since_alarm = self.rows_since_alarm.saturating_add(1);
        let length = self.open.map_or(0, |open| open.rows[1].saturating_sub(open.rows[0]));
        if u64::from(self.rows_since_unusual)
            > u64::from(hold).max(length.min(MOST_HELD_ROWS.into()))
        {
            (self.open, self.has_near_miss) = (None, false);
        }
        if self.rows_since_alarm.is_multiple_of(hold) {
            self.jumps = [0.0, self.jumps[0]];
        }
        let is_worse = self.rows_since_alarm > hold
            && jump >= (WORSE * self.jumps[0].max(self.jumps[1])).max(1.0);
        self.jumps[0] = self.jumps[0].max(jump);
        if level < UNUSUAL {
            return score_of(level);
        }
        self.rows_since_unusual = 0;
        if level >= 1.0 && (self.open.is_none() || is_worse) {
            (self.open, self.has_near_miss, self.rows_since_alarm) = (Some(incident), true, 0);
            return score_of(level);
        }
        if let Some(open) = &mut self.open {
            (open.rows[1], open.times[1]) = (incident.rows[1], incident.times[1]);
            open.score = open.score.max(incident.score);
        }
        let is_first = level >= NEAR_MISS && !std::mem::replace(&mut self.has_near_miss, true);
        score_of(if is_first { level } else { UNUSUAL })
    }
}
