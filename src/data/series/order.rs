//! Whether each series' times run forward.

use std::collections::HashMap;

use super::layout::SeriesLayout;
use crate::Notice;
use crate::data::number::is_number;
use crate::data::text::excerpt;

/// The most series that are followed.
const MOST_SERIES: usize = 100_000;

/// The numbers of rows in the order of their `times`.
pub(crate) fn time_order(times: &[f64]) -> Vec<usize> {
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
        super::layout::is_unsorted(self.steps)
    }

    /// Takes the next row, which has a time. Returns what a person should know of it.
    pub(super) fn follow(
        &mut self,
        layout: &SeriesLayout,
        line: usize,
        cells: &[String],
        time: f64,
    ) -> Option<Notice> {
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

    fn note(&mut self, layout: &SeriesLayout, line: usize, cells: &[String]) -> Option<Notice> {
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
        if names.is_none() && self.has_told[0] {
            return None;
        }
        self.has_told = [true, self.has_told[1] || names.is_some()];
        let time = excerpt(&cells[layout.time?]);
        let cause = format!("the time in row {line}, {time}, repeats or goes back");
        Some(match names.map(|column| excerpt(&layout.names[column])) {
            Some(name) => notice!(
                Warning, "{cause}, where the column {name} changes";
                "if that names several series, pass it as {}, or they are scored as one", SeriesColumn
            ),
            None => notice!(
                Warning,
                "{cause}; this row and any others like it are kept, in the order given"
            ),
        })
    }
}
