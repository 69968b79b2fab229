//! The settings for reading a time series.

use burn::config::Config;

use crate::Error;
use crate::data::{DateOrder, Decimal, ReadConfig};

/// How to read a time series from a table. What is left unset is recognized.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct SeriesConfig {
    /// The column of times: its name, or its number from 1.
    pub time_column: Option<String>,
    /// The columns of values, likewise. Default: `value`, or the only other column of numbers
    #[config(default = "Vec::new()")]
    pub value_columns: Vec<String>,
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

    /// In a long table, the column that says which series a row belongs to.
    pub series_column: Option<String>,
    /// The encoding of a text file, such as `windows-1252`.
    pub encoding: Option<String>,
    /// A workbook's sheet: its name, or its number from 1.
    pub sheet: Option<String>,
}

impl SeriesConfig {
    /// Sets the only column of values.
    pub fn with_value_column(self, name: Option<String>) -> Self {
        self.with_value_columns(Vec::from_iter(name))
    }

    /// Checks the settings that can be judged without a file.
    pub fn validate(&self) -> Result<(), Error> {
        self.for_table().validate()
    }

    pub(super) fn for_table(&self) -> ReadConfig {
        let Self { delimiter, header, skip_rows, encoding, sheet, value_columns, .. } =
            self.clone();
        // Such a name settles which row is the header.
        let ignore_columns = ["time", "timestamp", "value"].map(String::from).into();
        ReadConfig {
            ignore_columns,
            delimiter,
            header,
            skip_rows,
            encoding,
            sheet,
            label_column: value_columns.into_iter().next(),
            ..ReadConfig::new()
        }
    }
}
