//! A table whose header and width are known.

use super::rows::{Row, Sheet};
use crate::data::encoding::Cells;
use crate::data::number::Evidence;
use crate::data::text::excerpt;
use crate::data::{Decimal, ReadConfig};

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
        with_gap.flatten()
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
    ) -> Result<Decimal, String> {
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
                        doubt = Some(format!("{}: {}", self.place(&row, column), excerpt(cell)));
                    }
                    _ => {}
                }
                if points + commas == votes {
                    break 'rows;
                }
            }
        }
        match doubt {
            Some(cell) if points + commas == 0 => {
                Err(format!("{cell} may have a decimal mark or a thousands separator"))
            }
            _ => Ok(if commas > points { Decimal::Comma } else { Decimal::Point }),
        }
    }

    /// The decimal mark, from the first number in `columns` that can be read only one way.
    pub(super) fn decimal(&self, columns: &[usize]) -> Result<Decimal, String> {
        self.vote_on_decimal(columns, 1, |cell| cell).map_err(ask_for_mark)
    }

    /// The same where `columns` may hold text too, which can look like a number by chance.
    pub(super) fn likeliest_decimal(
        &self,
        columns: &[usize],
        config: &ReadConfig,
        note: &mut dyn FnMut(String),
    ) -> Result<Decimal, String> {
        let vote = || self.vote_on_decimal(columns, VOTES, |cell| Cells::without_unit(cell).0);
        match config.decimal.map_or_else(vote, Ok) {
            // Who separates cells by commas seldom writes decimal ones.
            Err(doubt) if self.sheet.delimiter == b',' && config.encode != Some(false) => {
                note(format!("{doubt}; it is read as thousands, unless you pass --decimal comma"));
                Ok(Decimal::Point)
            }
            found => found.map_err(ask_for_mark),
        }
    }
}

fn ask_for_mark(doubt: String) -> String {
    format!("{doubt}; pass --decimal point or --decimal comma")
}
