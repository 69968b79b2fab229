//! Whether each series' times run forward.

use std::collections::HashMap;

use super::layout::Layout;
use crate::data::number::is_number;
use crate::data::text::excerpt;

/// The most series that are followed.
const MOST_SERIES: usize = 100_000;

/// Whether rows at these `times` start with the newest, or are in no order. A few that are out of
/// place, as in an hour that the clock repeats, do not count.
pub fn is_unsorted(times: &[f64]) -> bool {
    let count =
        |is: fn(&f64, &f64) -> bool| times.windows(2).filter(|pair| is(&pair[1], &pair[0])).count();
    let steps = [count(f64::gt), count(f64::lt)].map(|steps| steps as u64);
    Order { steps, ..Order::default() }.is_unsorted()
}

/// The numbers of such rows in the order of their `times`.
pub fn time_order(times: &[f64]) -> Vec<usize> {
    let mut order = Vec::from_iter(0..times.len());
    // Rows of one time are then newest first too.
    if times.last() < times.first() {
        order.reverse();
    }
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    order
}

#[derive(Debug, Default)]
pub(super) struct Order {
    /// Each series' last time. Without a column of names there is one, called "".
    last_times: HashMap<String, f64>,
    last_cells: Vec<String>,
    /// The steps that went forward in time, and those that went back.
    pub(super) steps: [u64; 2],
    pub(super) repeats: u64,
    /// Whether it has told of times that go back, and of several series.
    pub(super) has_told: [bool; 2],
}

impl Order {
    /// Whether more than a few rows are out of place.
    pub(super) fn is_unsorted(&self) -> bool {
        self.steps[1] >= 3 && 3 * self.steps[1] > self.steps[0]
    }

    /// Takes the next row, which has a time. Returns what a person should know of it.
    pub(super) fn follow(
        &mut self,
        layout: &Layout,
        line: usize,
        cells: &[String],
        time: f64,
    ) -> Option<String> {
        let series = layout.series.map_or("", |column| &cells[column]);
        let is_full = self.last_times.len() >= MOST_SERIES;
        let last = match self.last_times.get_mut(series) {
            Some(last) => Some(std::mem::replace(last, time)),
            None if is_full => None,
            None => self.last_times.insert(series.into(), time),
        };
        match last {
            Some(last) if last == time => self.repeats += 1,
            Some(last) => self.steps[usize::from(time < last)] += 1,
            None => {}
        }
        let note = last.filter(|&last| time <= last).and_then(|_| self.note(layout, line, cells));
        cells.clone_into(&mut self.last_cells);
        note
    }

    fn note(&mut self, layout: &Layout, line: usize, cells: &[String]) -> Option<String> {
        if self.has_told == [true; 2] {
            return None;
        }
        let is_other = |&column: &usize| {
            layout.series.is_none()
                && !layout.values.contains(&column)
                && ![layout.time, layout.clock].contains(&Some(column))
        };
        let changed = (0..cells.len())
            .filter(is_other)
            .filter(|&column| cells[column] != self.last_cells[column]);
        let names =
            changed.min_by_key(|&column| is_number(&cells[column])).filter(|_| !self.has_told[1]);
        let advice = match names {
            Some(column) => format!(
                ", where the column {} changes; if that names several series, pass it as --series-column, or they are scored as one",
                excerpt(&layout.names[column])
            ),
            None if self.has_told[0] => return None,
            None => "; this row and any others like it are kept, in the order given".into(),
        };
        self.has_told = [true, self.has_told[1] || names.is_some()];
        Some(format!(
            "the time in row {line}, {}, repeats or goes back{advice}",
            excerpt(&cells[layout.time?])
        ))
    }
}
