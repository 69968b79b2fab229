//! Passing over the rows that a spreadsheet has around and among its data.

use std::collections::VecDeque;

use super::header::{Top, only_a_header};
use super::rows::{Row, Rows};
use crate::Message;
use crate::data::Notes;
use crate::data::number::{Amount, is_missing, is_number};
use crate::data::text::excerpt;

const TOTALS: [&str; 8] =
    ["total", "totals", "grand total", "sum", "summe", "gesamt", "average", "mean"];
/// With fewer rows of data, nothing shows what a column usually holds.
const FEWEST: usize = 4;

/// The rows below the header, without one of units, a repeated header, and totals at the end.
pub(crate) struct DataRows {
    rows: Rows,
    header: Option<Row>,
    width: usize,
    /// The lines up to this one are no data.
    top: usize,
    /// Whether a row of bare separators among the data is a sample.
    pub(crate) keeps_empty_rows: bool,
    /// Rows that count only if others follow, each with its repeats, and how many of them now do.
    held: VecDeque<(Row, usize)>,
    released: usize,
    expects_totals: bool,
    /// The line of the first empty row that was skipped, and their number.
    skipped: Option<(usize, usize)>,
    notes: Notes,
}

impl DataRows {
    /// `first` are the first of `rows` that hold anything. A strict reading knows no margins.
    pub(crate) fn new(
        rows: Rows,
        first: &[Row],
        top: &Top,
        is_strict: bool,
        notes: &Notes,
    ) -> Result<Self, Message> {
        let (above, data) = first.split_at(top.rows_before_data);
        let header = above.last().filter(|_| top.names.is_some() && !is_strict).cloned();
        let mut last_line = data.first().ok_or_else(only_a_header)?.line - 1;
        if header.is_some() && data.len() >= FEWEST && holds_units(&data[0], &data[1..]) {
            last_line += 1;
            notes.add(notice!(
                Note, "row {last_line} has text where the others have numbers, so it is taken as units and skipped"
            ));
        } else if !is_strict {
            last_line = above.last().map_or(0, |row| row.line);
        }
        let (expects_totals, notes) = (!is_strict && data.len() >= FEWEST, notes.clone());
        let (keeps_empty_rows, held, released, skipped) = Default::default();
        let (width, top) = (top.width, last_line);
        Ok(Self {
            rows,
            header,
            width,
            top,
            keeps_empty_rows,
            held,
            released,
            expects_totals,
            skipped,
            notes,
        })
    }

    fn hold(&mut self, row: Row) {
        let is_header = |header: &Row| self.width > 1 && header.cells().eq(row.cells());
        if row.line <= self.top || row.is_empty() && row.cells().count() < self.width {
        } else if self.header.as_ref().is_some_and(is_header) {
            self.notes
                .add(notice!(Note, "its header comes again among the rows, and is skipped there"));
        } else if let Some((_, repeats)) =
            self.held.back_mut().filter(|(last, _)| row.is_empty() && last.is_empty())
        {
            *repeats += 1;
        } else {
            // A word such as `average` that is not in the last row is a category.
            self.expects_totals &=
                row.is_empty() || self.held.iter().all(|(held, _)| held.is_empty());
            let may_be_last = row.is_empty() || self.expects_totals && total_in(&row).is_some();
            self.held.push_back((row, 1));
            self.released = if may_be_last { 0 } else { self.held.len() };
        }
    }

    fn end(&mut self) {
        if let Some((line, count)) = self.skipped.take() {
            self.notes.add(notice!(
                Note,
                "rows with no value at all are skipped: {count}, from row {line} on"
            ));
        }
        for (row, _) in self.held.drain(..) {
            if let Some(word) = total_in(&row).map(excerpt) {
                self.notes.add(notice!(
                    Note,
                    "row {} starts with {word}, so it is no sample and is skipped",
                    row.line
                ));
            }
        }
    }
}

impl Iterator for DataRows {
    type Item = Result<Row, Message>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            while self.released == 0 {
                match self.rows.next() {
                    Some(Ok(row)) => self.hold(row),
                    other => {
                        self.end();
                        return other;
                    }
                }
            }
            let (row, repeats) = self.held.pop_front()?;
            if repeats > 1 && self.keeps_empty_rows {
                self.held.push_front((row.clone(), repeats - 1));
                return Some(Ok(row));
            }
            self.released -= 1;
            if self.keeps_empty_rows || !row.is_empty() {
                return Some(Ok(row));
            }
            self.skipped.get_or_insert((row.line, 0)).1 += repeats;
        }
    }
}

fn total_in(row: &Row) -> Option<&str> {
    let is_total = |word: &&str| {
        TOTALS.iter().any(|total| word.trim_end_matches(':').eq_ignore_ascii_case(total))
    };
    row.cells().find(|cell| !cell.is_empty()).filter(is_total)
}

/// Whether `row` has no number and no word of the rows `below`, and text above some of their numbers.
fn holds_units(row: &Row, below: &[Row]) -> bool {
    let pairs = below.iter().flat_map(|other| row.cells().zip(other.cells()));
    let pairs = Vec::from_iter(pairs.filter(|(own, _)| !is_missing(own)));
    // A dash is the unit of a plain number.
    row.cells().all(|cell| ["", "-"].contains(&cell))
        || !row.cells().any(|cell| Amount::of(cell).is_some())
            && pairs.iter().all(|(own, other)| own != other)
            && pairs.iter().any(|(_, other)| is_number(other))
}
