//! A table as CSV text.

use std::fmt::{Display, Write};

use crate::Message;
use crate::data::text::MAX_TEXT;

/// The most cells in a table that is not stored as text.
pub(crate) const MAX_CELLS: u64 = 1 << 27;

/// A table with commas between its cells, and what its format says about it.
#[derive(Debug, Default)]
pub(crate) struct Converted {
    pub(crate) text: String,
    /// Whether the first row names the columns, if the format says so.
    pub(crate) header: Option<bool>,
    /// The columns that it declares as categories, by their numbers from 1.
    pub(crate) categories: Vec<String>,
    /// The number of its first row, if every row is a sample.
    pub(crate) first_row: Option<usize>,
    /// Whether the row that is being written has a cell.
    has_cell: bool,
}

impl Converted {
    pub(crate) fn with_header(header: bool) -> Self {
        Self { header: Some(header), ..Self::default() }
    }

    /// Adds a cell that needs no quotes.
    pub(crate) fn plain(&mut self, cell: impl Display) {
        let comma = if std::mem::replace(&mut self.has_cell, true) { "," } else { "" };
        write!(self.text, "{comma}{cell}").expect("a string takes any text");
    }

    /// Adds a cell on one line, so that each row keeps its number.
    pub(crate) fn cell(&mut self, cell: &str) {
        match cell.contains([',', '"', '\n', '\r']) || cell.is_empty() && !self.has_cell {
            true => self.plain(format_args!(
                "\"{}\"",
                cell.replace('"', "\"\"").replace(['\n', '\r'], " ")
            )),
            false => self.plain(cell),
        }
    }

    pub(crate) fn end_row(&mut self) -> Result<(), Message> {
        self.text.push('\n');
        self.has_cell = false;
        match self.text.len() as u64 > MAX_TEXT {
            true => {
                Err(message!("as text it is above the limit of {} MiB; split it", MAX_TEXT >> 20))
            }
            false => Ok(()),
        }
    }
}

/// Refuses a table of so many rows and columns if it is above `limit`.
pub(crate) fn check_cells([rows, columns]: [u64; 2], limit: u64) -> Result<(), Message> {
    match rows.saturating_mul(columns) > limit {
        true => Err(message!(
            "it spans {rows} rows and {columns} columns, above the limit of {limit} cells; split it"
        )),
        false => Ok(()),
    }
}

/// Runs another crate's parser, which may panic on a damaged file.
#[cfg(any(feature = "parquet", feature = "workbook"))]
pub(super) fn without_panic<T>(parse: impl FnOnce() -> Result<T, Message>) -> Result<T, Message> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(parse))
        .unwrap_or_else(|_| Err(damaged("its reader gave up")))
}

#[cfg(any(feature = "parquet", feature = "workbook"))]
pub(super) fn damaged(cause: impl Display) -> Message {
    message!("it is cut off or damaged ({cause}); fetch or export it again")
}
