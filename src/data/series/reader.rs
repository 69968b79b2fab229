//! The rows of a series, one after another.

use std::path::PathBuf;

use super::SeriesConfig;
use super::clock::Clock;
use super::layout::{self, SeriesLayout};
use super::order::Order;
use crate::data::encoding::{Style, Survey, ask_for_mark};
use crate::data::number::{is_amount, is_missing};
use crate::data::open::{Content, Opener};
use crate::data::table::margins::DataRows;
use crate::data::table::rows::Row;
use crate::data::text::excerpt;
use crate::data::time::{self, DAY};
use crate::data::{Cell, Notes};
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
    /// The seconds that this clock is ahead of UTC, if the table says so.
    pub offset: Option<i32>,
    /// Its value in each column of values; `None` only where the config allows missing ones.
    pub values: Vec<Option<f64>>,
}

/// An iterator over a series' rows, in bounded memory. [`SeriesConfig`] opens one.
pub struct SeriesReader {
    path: PathBuf,
    config: SeriesConfig,
    rows: DataRows,
    pub(super) layout: SeriesLayout,
    clock: Clock,
    order: Order,
    /// One of each for each column of values.
    surveys: Vec<Survey>,
    styles: Vec<Style>,
    notes: Notes,
}

impl std::fmt::Debug for SeriesReader {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("SeriesReader").field("path", &self.path).finish_non_exhaustive()
    }
}

impl SeriesReader {
    pub(super) fn new(
        config: &SeriesConfig,
        is_live: bool,
        open: impl FnOnce(&Opener<'_>) -> Result<(PathBuf, Content)>,
    ) -> Result<Self> {
        let (mut table, notes) = (config.for_table(), Notes::default());
        let (path, content) = open(&Opener {
            config: &table,
            trained: None,
            notes: &notes,
            series: Some(layout::reach_data),
        })?;
        let invalid = |problem: Message| Error::file(&path, problem);
        let mut sheet = match content {
            Content::Sheet(sheet) => sheet,
            Content::Blocks(blocks) => {
                table.header = Some(true);
                blocks.into_sheet()
            }
            _ => {
                return Err(invalid(
                    "it is no table; save its times and values as CSV or Parquet".into(),
                ));
            }
        };
        let first = sheet.probe(|rows| is_live && layout::reach_data(rows)).map_err(invalid)?;
        let (layout, top) = layout::find(&first, (config, &table), &notes).map_err(invalid)?;
        let survey = |&column: &usize| {
            let mut survey = Survey::new(Style {
                points_may_group: sheet.delimiter == Some(b';'),
                is_strict: true,
                ..Style::default()
            });
            // A row of units or a repeated header has no number.
            let rows =
                first[top.rows_before_data..].iter().filter(|row| row.cells().any(is_amount));
            rows.for_each(|row| survey.add(&row.cell(column)));
            survey
        };
        let (surveys, layout) =
            (Vec::from_iter(layout.values.iter().map(survey)), SeriesLayout { is_live, ..layout });
        let mut styles = Survey::styles(&surveys, (config.decimal, None));
        styles.iter_mut().zip(&surveys).for_each(|(style, survey)| style.unit = survey.unit());
        let rows = DataRows::new(sheet.rows, &first, &top, false, &notes).map_err(invalid)?;
        let (clock, order, config) =
            (Clock::new(config.date_order), Order::default(), config.clone());
        Ok(Self { path, config, rows, layout, clock, order, surveys, styles, notes })
    }

    /// Learns from `copy`, a second reader of the file, how its dates read and whether its rows are in order.
    pub(super) fn look_ahead(&mut self, mut copy: Self) {
        let mut rows = 0;
        copy.clock.preferred = Some(0);
        while let Some(Ok(_)) = copy.next() {
            rows += 1;
            let has_enough =
                copy.order.steps.iter().sum::<u64>() >= PROBED_STEPS.0 || rows >= PROBED_STEPS.1;
            // A first day such as 01/01 reads alike in both ways.
            let has_days =
                rows >= PROBED_STEPS.1 || copy.clock.travel[copy.clock.way().unwrap_or(0)] > DAY;
            if has_enough && has_days && !copy.clock.is_in_doubt() {
                break;
            }
        }
        (self.clock.preferred, self.layout.is_unsorted) =
            (copy.clock.way(), copy.order.is_unsorted());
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
        self.notes.take().into_iter().map(|note| note.at(self.path.display())).collect()
    }

    fn interpret(&mut self, row: &Row) -> Result<SeriesRow, Message> {
        let mut cells = Vec::new();
        row.each_cell(self.layout.names.len(), |_, cell| cells.push(cell.to_owned()))?;
        let place = |layout: &SeriesLayout, column: usize, problem: Message| {
            let name = excerpt(&layout.names[column]);
            problem.at(format_args!("row {}, column {} ({name})", row.line, column + 1))
        };
        let values = (0..self.layout.values.len()).map(|index| {
            let column = self.layout.values[index];
            self.value(index, &row.cell(column))
                .map_err(|problem| place(&self.layout, column, problem))
        });
        let values = values.collect::<Result<Vec<_>, _>>()?;
        let time = self.layout.time.map(|column| {
            let clock =
                self.layout.clock.map(|next| time::parse(&cells[next])[0].ok_or(next)).transpose();
            let clock = clock.map_err(|next| {
                place(
                    &self.layout,
                    next,
                    message!("{} is no time of day; write it as 17:45", excerpt(&cells[next])),
                )
            })?;
            self.clock
                .read(&cells[column], clock, &self.notes)
                .map_err(|problem| place(&self.layout, column, problem))
        });
        let time = time.transpose()?;
        let note =
            time.and_then(|time| self.order.follow(&self.layout, row.line, &cells, time.instant()));
        note.into_iter().for_each(|note| self.notes.add(note));
        Ok(SeriesRow {
            line: row.line,
            time: time.map(|time| time.clock),
            offset: time.and_then(|time| time.offset),
            cells,
            values,
        })
    }

    fn value(&mut self, index: usize, cell: &Cell<'_>) -> Result<Option<f64>, Message> {
        let text = cell.text();
        if is_missing(&text) {
            let refusal = message!("the value is missing"; "fill it in, delete the row, or use {}", AllowMissing);
            return if self.config.allow_missing { Ok(None) } else { Err(refusal) };
        }
        if self.styles[index].decimal.is_none() && text.contains(['.', ',']) {
            self.surveys[index].add(cell);
            self.styles[index].decimal = Survey::styles(&self.surveys, (None, None))[index].decimal;
        }
        match self.styles[index].number(cell).map_err(|_| ask_for_mark(&text))? {
            Some(number) => Ok(Some(number.value)),
            None => Err(
                message!("{} is not a finite number like the others", excerpt(&text); "mend it, delete the row, or check {}", Decimal),
            ),
        }
    }
}

impl Iterator for SeriesReader {
    type Item = Result<SeriesRow>;

    fn next(&mut self) -> Option<Result<SeriesRow>> {
        let row = self.rows.next()?.and_then(|row| self.interpret(&row));
        Some(row.map_err(|problem| Error::file(&self.path, problem)))
    }
}
