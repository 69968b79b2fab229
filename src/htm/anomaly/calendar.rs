//! What a series did at the same time on earlier days and in earlier weeks.

use serde::{Deserialize, Serialize};

use super::statistics::{append, sorted};

const SLOT_SECONDS: f64 = 900.0;
const DAY_SLOTS: f64 = 86_400.0 / SLOT_SECONDS;
const DAYS: u32 = 7;
const WEEKS: u32 = 4;
const MOST_SLOTS: usize = (7 * WEEKS as usize) * DAY_SLOTS as usize + 2;
/// After so many rows from before the last slot, the clock is taken to have been set back.
const MOST_LATE_ROWS: u32 = 100;

/// Its number since 1970, the mean of its values, their highest level, and the highest outside a long incident.
type Slot = [f64; 4];

/// The values at this time in earlier periods.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Earlier {
    /// The two middle ones, which are the same if their number is odd.
    middle: [f64; 2],
}

impl Earlier {
    pub(super) fn expected(&self) -> f64 {
        self.middle[0].midpoint(self.middle[1])
    }

    /// By how much `value` differs. Of two earlier values one may be a fault, so either will do.
    pub(super) fn residual(&self, value: f64) -> f64 {
        value - value.max(self.middle[0]).min(self.middle[1])
    }
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Recalled {
    pub(super) daily: Option<Earlier>,
    pub(super) weekly: Option<Earlier>,
    /// The level that this time reaches again and again, such as that of a nightly job.
    pub(super) habit: f64,
}

/// A summary of each quarter of an hour that has had a row.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Calendar {
    /// Each [`Slot`] in turn.
    #[serde(skip)]
    pub(super) slots: Vec<f64>,
    /// The rows in the last slot.
    rows: u32,
    late_rows: u32,
    recalled: Recalled,
}

impl Calendar {
    fn slots(&self) -> &[Slot] {
        self.slots.as_chunks().0
    }

    /// Moves on to the slot of `time`, in a series with rows `step` seconds apart.
    pub(super) fn recall(&mut self, time: f64, step: f64) -> Recalled {
        let number = (time / SLOT_SECONDS).floor();
        let earlier = self.slots().partition_point(|slot| slot[0] <= number);
        // A single later slot is most likely one wrong time.
        if self.slots().len() > earlier + 1 && self.late_rows < MOST_LATE_ROWS {
            self.late_rows += 1;
            return Recalled::default();
        }
        self.late_rows = 0;
        self.slots.truncate(4 * earlier);
        if self.slots().last().is_none_or(|last| last[0] < number) {
            let reach = (step / SLOT_SECONDS / 2.0).floor().max(1.0);
            let (days, day_levels) = self.periods(number, reach, DAY_SLOTS, DAYS, 3);
            let (weeks, week_levels) = self.periods(number, reach, 7.0 * DAY_SLOTS, WEEKS, 2);
            let middle = |values: &[f64]| Earlier {
                middle: [values[(values.len() - 1) / 2], values[values.len() / 2]],
            };
            // A habit shows on most days, or in two weeks.
            let daily_habit = (days.len() >= 2).then(|| middle(&day_levels).middle[0]);
            let weekly_habit = (weeks.len() >= 2).then(|| week_levels[weeks.len() - 2]);
            self.recalled = Recalled {
                daily: (days.len() >= 2).then(|| middle(&days)),
                weekly: (!weeks.is_empty()).then(|| middle(&weeks)),
                habit: daily_habit.unwrap_or(0.0).max(weekly_habit.unwrap_or(0.0)),
            };
            append(&mut self.slots, &[number, 0.0, 0.0, 0.0], MOST_SLOTS);
            self.rows = 0;
        }
        self.recalled
    }

    /// The sorted means, and levels from the place `level` of a slot, at this time in up to `count` earlier periods.
    fn periods(
        &self,
        number: f64,
        reach: f64,
        period: f64,
        count: u32,
        level: usize,
    ) -> (Vec<f64>, Vec<f64>) {
        let slots = self.slots();
        let found = (1..=count).filter_map(|back| {
            let then = number - f64::from(back) * period;
            let first = slots.partition_point(|slot| slot[0] < then - reach);
            let near = slots[first..].iter().take_while(|slot| slot[0] <= then + reach);
            let nearest =
                near.clone().min_by(|a, b| (a[0] - then).abs().total_cmp(&(b[0] - then).abs()))?;
            Some((nearest[1], near.map(|slot| slot[level]).fold(0.0, f64::max)))
        });
        let (means, levels): (Vec<f64>, Vec<f64>) = found.unzip();
        (sorted(means), sorted(levels))
    }

    /// Adds a row to the slot that [`recall`](Self::recall) has moved to.
    pub(super) fn learn(&mut self, value: f64, level: f64, is_lasting: bool) {
        if let (0, Some([_, mean, highest, brief])) = (self.late_rows, self.slots.last_chunk_mut())
        {
            self.rows = self.rows.saturating_add(1);
            *mean += (value - *mean) / f64::from(self.rows);
            *highest = highest.max(level);
            // An incident that lasts for days is no daily habit.
            *brief = if is_lasting { *brief } else { brief.max(level) };
        }
    }
}
