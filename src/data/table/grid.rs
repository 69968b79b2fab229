//! A table whose header and width are known.

use super::rows::{Row, Sheet};
use crate::data::encoding::Cells;
use crate::data::number::{Evidence, ask_for_mark};
use crate::data::text::excerpt;
use crate::data::{Decimal, ReadConfig};
use crate::{Message, Notice};

/// Numbers that vote on the decimal mark.
const VOTES: usize = 1000;

pub(super) struct Grid<'a> {
    pub(super) sheet: Sheet<'a>,
    pub(super) names: Option<Vec<String>>,
    pub(super) rows_before_data: usize,
    pub(super) width: usize,
    /// The lines among the data that are no samples.
    pub(super) margins: Vec<usize>,
    /// Whether a row of bare separators among the data is a sample.
    pub(super) keeps_empty_rows: bool,
    /// What messages call the first sample, if not by its line.
    pub(super) first_row: Option<usize>,
}

impl Grid<'_> {
    /// The rows of data.
    pub(super) fn rows(&self) -> impl Iterator<Item = Row> {
        self.rows_and_gaps().filter(|row| self.keeps_empty_rows || !row.is_empty())
    }

    /// The same, with every row of bare separators that lies among them. Spreadsheets leave many
    /// below their data, so those count only once a filled row follows.
    pub(super) fn rows_and_gaps(&self) -> impl Iterator<Item = Row> {
        let mut rows = self.sheet.rows_with_empty_ones();
        rows.by_ref().filter(|row| !row.is_empty()).take(self.rows_before_data).for_each(drop);
        let mut gap: Option<(Row, usize)> = None;
        let rows = rows.filter(|row| !row.is_empty() || row.cells().count() >= self.width);
        let rows = rows.filter(|row| !self.margins.contains(&row.line));
        let with_gap = rows.filter_map(move |row| {
            if row.is_empty() {
                gap.get_or_insert((row, 0)).1 += 1;
                return None;
            }
            Some(
                gap.take()
                    .into_iter()
                    .flat_map(|(empty, len)| std::iter::repeat_n(empty, len))
                    .chain([row]),
            )
        });
        with_gap.flatten().enumerate().map(|(at, mut row)| {
            row.line = self.first_row.map_or(row.line, |first| first + at);
            row
        })
    }

    pub(super) fn column(&self, column: usize) -> String {
        let name = self.names.as_ref().map(|names| &names[column]).filter(|name| !name.is_empty());
        format!(
            "column {}{}",
            column + 1,
            name.map(|name| format!(" ({})", excerpt(name))).unwrap_or_default()
        )
    }

    pub(super) fn place(&self, row: &Row, column: usize) -> String {
        format!("row {}, {}", row.line, self.column(column))
    }

    /// The mark that most of the first `votes` numbers in `columns` have, of those that can be read
    /// only one way. Without any, the first that can be read both ways, as a message.
    fn vote_on_decimal(
        &self,
        columns: &[usize],
        votes: usize,
        digits_of: fn(&str) -> &str,
    ) -> Result<Decimal, Message> {
        let (mut doubt, mut points, mut commas) = (None, 0, 0);
        let rows = self.rows().filter(|row| row.cells().any(|cell| cell.contains(['.', ','])));
        'rows: for row in rows {
            let cells: Vec<&str> = row.cells().collect();
            for (column, cell) in
                columns.iter().filter_map(|&column| Some((column, *cells.get(column)?)))
            {
                match Decimal::evidence(digits_of(cell)) {
                    Evidence::Only(Decimal::Point) => points += 1,
                    Evidence::Only(Decimal::Comma) => commas += 1,
                    // Points separate thousands only where semicolons separate cells.
                    Evidence::Either
                        if doubt.is_none()
                            && (cell.contains(',') || self.sheet.delimiter == b';') =>
                    {
                        doubt = Some(ask_for_mark(digits_of(cell)).at(self.place(&row, column)));
                    }
                    _ => {}
                }
                if points + commas == votes {
                    break 'rows;
                }
            }
        }
        match doubt {
            Some(doubt) if points + commas == 0 => Err(doubt),
            _ => Ok(if commas > points { Decimal::Comma } else { Decimal::Point }),
        }
    }

    /// The decimal mark, from the first number in `columns` that can be read only one way.
    pub(super) fn decimal(&self, columns: &[usize]) -> Result<Decimal, Message> {
        self.vote_on_decimal(columns, 1, |cell| cell)
    }

    /// The same where `columns` may hold text too, which can look like a number by chance.
    pub(super) fn likeliest_decimal(
        &self,
        columns: &[usize],
        config: &ReadConfig,
        note: &mut dyn FnMut(Notice),
    ) -> Result<Decimal, Message> {
        let vote = || self.vote_on_decimal(columns, VOTES, |cell| Cells::without_unit(cell).0);
        match config.decimal.map_or_else(vote, Ok) {
            // Who separates cells by commas seldom writes decimal ones.
            Err(doubt) if self.sheet.delimiter == b',' && config.encode != Some(false) => {
                note(
                    notice!(Note, "{}", doubt.cause; "it is read as thousands, unless you use {}", Decimal = "comma"),
                );
                Ok(Decimal::Point)
            }
            found => found,
        }
    }
}
