//! The rows of a series, one after another.

use std::collections::VecDeque;
use std::path::PathBuf;

use csv::StringRecord;

use super::SeriesConfig;
use super::clock::Clock;
use super::layout::{self, SeriesLayout};
use super::order::Order;
use crate::data::Decimal;
use crate::data::Source;
use crate::data::lines::Lines;
use crate::data::number::{Evidence, ask_for_mark, is_missing};
use crate::data::read_config::delimiter_byte;
use crate::data::table::rows::{PROBED, Row, Sheet, records};
use crate::data::text::{check_is_text, excerpt};
use crate::data::time::DAY;
use crate::{Error, Message, Notice, Result};

/// A file's order is judged by so many steps in time, within so many rows.
const PROBED_STEPS: (u64, usize) = (200, 100_000);

/// One row of a series.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SeriesRow {
    /// Its line in the file, counted from 1.
    pub line: usize,
    /// Its cells as written, one for each column.
    pub cells: Vec<String>,
    /// Seconds since 1970 on the written clock, if there is a column of times.
    pub time: Option<f64>,
    /// Its value in each column of values; `None` only where the config allows missing ones.
    pub values: Vec<Option<f64>>,
}

/// An iterator over a series' rows, in bounded memory. [`SeriesConfig`] opens one.
pub struct SeriesReader {
    path: PathBuf,

    /// Rows that were read to find the layout.
    ahead: VecDeque<Row>,
    records: csv::Reader<Lines>,
    delimiter: u8,
    pub(super) layout: SeriesLayout,
    clock: Clock,
    order: Order,
    decimal: Option<Decimal>,
    allow_missing: bool,
    notes: Vec<Notice>,
    told_of_ambiguity: bool,
}

impl std::fmt::Debug for SeriesReader {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("SeriesReader").field("path", &self.path).finish_non_exhaustive()
    }
}

impl SeriesReader {
    pub(super) fn new(source: Source<'static>, config: &SeriesConfig) -> Result<Self> {
        let (path, live) = (source.path().to_owned(), source.stored_len() == 0);
        let delimiter = delimiter_byte(config.delimiter)?;
        let unreadable = |cause| unreadable(&path, cause);
        let (mut lines, mut top) =
            (Lines::new(source.into_reader()).map_err(unreadable)?, String::new());
        let mut taken = 0;
        while let Some(line) = lines.next_line().map_err(unreadable)? {
            lines.row_bytes = 0;
            // Skipped lines stay as empty ones, so that the others keep their numbers.
            if lines.count <= config.skip_rows || line.trim().is_empty() {
                top.push('\n');
                continue;
            }
            top += &line;
            taken += 1;
            let has_data = || {
                layout::reach_data(&Vec::from_iter(
                    Sheet::new(&top, config.skip_rows, delimiter).rows(),
                ))
            };
            let outside_quotes = top.matches('"').count() % 2 == 0;
            if taken >= 2 * PROBED || outside_quotes && (taken >= PROBED || live && has_data()) {
                break;
            }
        }
        check_is_text(&top).map_err(|problem| Error::file(&path, problem))?;
        let sheet = Sheet::new(&top, config.skip_rows, delimiter);
        let (mut rows, mut notes) = (Vec::from_iter(sheet.rows()), Vec::new());
        if rows.is_empty() {
            return Err(Error::file(&path, "it has no rows; export it again"));
        }
        let layout = layout::find(&rows, config, &mut notes)
            .map_err(|problem| Error::file(&path, problem))?;
        let ahead: VecDeque<Row> = rows.drain(layout.rows_before_data..).collect();
        let decimal = config.decimal.or_else(|| {
            let cells = ahead
                .iter()
                .flat_map(|row| layout.values.iter().filter_map(|&at| row.cells().nth(at)));
            cells.map(Decimal::evidence).find_map(|evidence| match evidence {
                Evidence::Only(decimal) => Some(decimal),
                _ => None,
            })
        });
        Ok(Self {
            path,
            ahead,
            records: records(lines, sheet.delimiter),
            delimiter: sheet.delimiter,
            layout: SeriesLayout { is_live: live, ..layout },
            clock: Clock::new(config.date_order),
            order: Order::default(),
            decimal,
            allow_missing: config.allow_missing,
            notes,
            told_of_ambiguity: false,
        })
    }

    /// Learns from `copy`, a second reader of the file, how its dates read and whether its rows are in order.
    pub(super) fn look_ahead(&mut self, mut copy: Self) {
        let mut rows = 0;
        while let Some(Ok(_)) = copy.next() {
            rows += 1;
            let has_enough =
                copy.order.steps.iter().sum::<u64>() >= PROBED_STEPS.0 || rows >= PROBED_STEPS.1;
            // A first day such as 01/01 reads alike in both ways.
            let has_days = rows >= PROBED_STEPS.1 || copy.clock.travel[copy.clock.way()] > DAY;
            if has_enough && has_days && !copy.clock.is_in_doubt() {
                break;
            }
        }
        (self.clock.preferred, self.layout.is_unsorted) =
            (Some(copy.clock.way()), copy.order.is_unsorted());
        // Where every time goes back, only repeated ones hint at several series.
        self.order.has_told = [
            self.layout.is_unsorted,
            self.layout.is_unsorted && copy.order.repeats < copy.order.steps[1] / 2,
        ];
    }

    /// Its columns.
    pub fn layout(&self) -> &SeriesLayout {
        &self.layout
    }

    /// What a person should know of the rows so far, and has not been told. Each note comes once.
    pub fn take_notices(&mut self) -> Vec<Notice> {
        self.notes.drain(..).map(|note| note.at(self.path.display())).collect()
    }

    fn next_row(&mut self) -> Result<Option<Row>> {
        while self.ahead.is_empty() {
            let mut record = StringRecord::new();
            self.records.get_mut().row_bytes = 0;
            match self.records.read_record(&mut record).map_err(csv::Error::into_kind) {
                Ok(true) => self.ahead.extend(Row::new(
                    self.records.get_ref().count,
                    record,
                    self.delimiter,
                )),
                Ok(false) => break,
                Err(csv::ErrorKind::Io(cause)) => return Err(unreadable(&self.path, cause)),
                Err(other) => return Err(Error::file(&self.path, format_args!("{other:?}"))),
            }
        }
        Ok(self.ahead.pop_front())
    }

    fn interpret(&mut self, row: &Row) -> Result<SeriesRow, Message> {
        let cells: Vec<String> =
            row.cells_of(self.layout.names.len())?.into_iter().map(String::from).collect();
        let place = |layout: &SeriesLayout, column: usize, problem: Message| {
            let name = excerpt(&layout.names[column]);
            problem.at(format_args!("row {}, column {} ({name})", row.line, column + 1))
        };
        let values = (0..self.layout.values.len()).map(|index| {
            let column = self.layout.values[index];
            self.value(&cells[column]).map_err(|problem| place(&self.layout, column, problem))
        });
        let values = values.collect::<Result<Vec<_>, _>>()?;
        let time = self.layout.time.map(|column| {
            let joined =
                self.layout.clock.map(|clock| format!("{} {}", cells[column], cells[clock]));
            let time = self.clock.read(
                joined.as_ref().unwrap_or(&cells[column]),
                row.line,
                &mut self.notes,
            );
            time.map_err(|problem| place(&self.layout, column, problem))
        });
        let time = time.transpose()?;
        self.notes
            .extend(time.and_then(|time| self.order.follow(&self.layout, row.line, &cells, time)));
        Ok(SeriesRow { line: row.line, time, cells, values })
    }

    fn value(&mut self, cell: &str) -> Result<Option<f64>, Message> {
        if is_missing(cell) {
            let refusal = message!("the value is missing"; "fill it in, delete the row, or use {}", AllowMissing);
            return if self.allow_missing { Ok(None) } else { Err(refusal) };
        }
        if self.decimal.is_none() {
            self.decimal = match Decimal::evidence(cell) {
                Evidence::None => None,
                Evidence::Only(decimal) => Some(decimal),
                Evidence::Either if !cell.contains(',') && self.delimiter != b';' => {
                    Some(Decimal::Point)
                }
                Evidence::Either => return Err(ask_for_mark(cell)),
            };
        }
        let decimal = self.decimal.unwrap_or(Decimal::Point);
        match decimal.parse(cell) {
            Some(value) if (value as f32).is_finite() => Ok(Some(value)),
            _ => Err(decimal.fault(cell)),
        }
    }
}

impl Iterator for SeriesReader {
    type Item = Result<SeriesRow>;

    fn next(&mut self) -> Option<Result<SeriesRow>> {
        let row = self
            .next_row()
            .transpose()
            .map(|row| self.interpret(&row?).map_err(|problem| Error::file(&self.path, problem)));
        // A file's later dates may still settle the order; a stream may never end.
        if !self.told_of_ambiguity
            && (self.layout.is_live || row.is_none())
            && let Some(note) = self.clock.ambiguity()
        {
            self.told_of_ambiguity = true;
            self.notes.push(note);
        }
        row
    }
}

fn unreadable(path: &std::path::Path, cause: std::io::Error) -> Error {
    match (cause.raw_os_error(), cause.kind()) {
        (Some(_), _) => Error::reading(path)(cause),
        (None, std::io::ErrorKind::InvalidData) => Error::file(path, cause.to_string()),
        _ => Error::file(
            path,
            format_args!("it is cut off or damaged ({cause}); fetch or export it again"),
        ),
    }
}
