//! A table of times and values, read a row at a time. `docs/formats.md` has the rules.

mod clock;
mod layout;
mod reader;
mod time;

use std::io::{BufReader, Read};
use std::path::Path;

use burn::config::Config;

pub use reader::{SeriesReader, SeriesRow};
pub use time::DateOrder;

use super::Decimal;
use crate::Error;
use crate::data::Source;
use crate::data::read::delimiter_byte;

/// How to read a time series from a table. What is left unset is recognized.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct SeriesConfig {
    /// The column of times: its name, or its number from 1.
    pub time_column: Option<String>,
    /// The column of values, likewise.
    pub value_column: Option<String>,
    /// How to read a date such as `03/04/2024`.
    pub date_order: Option<DateOrder>,
    /// What separates cells.
    pub delimiter: Option<char>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// Whether the first row names the columns.
    pub header: Option<bool>,
    /// Lines to skip at the top. Default: 0
    #[config(default = 0)]
    pub skip_rows: usize,
    /// Whether a row may lack its value. Default: false
    #[config(default = false)]
    pub allow_missing: bool,
}

impl SeriesConfig {
    /// Checks the settings that can be judged without a file.
    pub fn validate(&self) -> Result<(), Error> {
        delimiter_byte(self.delimiter).map(drop)
    }

    /// Opens a file, plain or gzipped. A pipe is read as [`open_stream`](Self::open_stream) does.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<SeriesReader, Error> {
        SeriesReader::new(Source::open(path.as_ref())?, self)
    }

    /// Reads a live stream, which messages call `name`. It never waits for more than the next row.
    pub fn open_stream(
        &self,
        name: &str,
        stream: impl Read + 'static,
    ) -> Result<SeriesReader, Error> {
        SeriesReader::new(Source::new(name.as_ref(), BufReader::new(stream), None)?, self)
    }
}
