//! A table that a program already holds, such as a data frame.

use super::columns::Trained;
use super::convert::text::{Converted, MAX_CELLS, check_cells};
use super::read::read_converted;
use crate::data::{ReadConfig, Samples};
use crate::error::{require, require_some};
use crate::{Error, Message, Notice, Result};

/// The cells of one column of a [`Table`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum TableColumn {
    /// Numbers, where NaN is a gap.
    Numbers(Vec<f64>),
    /// Cells as a file would have them: words, dates or numbers. An empty one is a gap.
    Text(Vec<String>),
    /// The same for cells that are categories, whatever they look like.
    Categories(Vec<String>),
}

impl TableColumn {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Text(cells) | Self::Categories(cells) => cells.len(),
        }
    }
}

/// Columns in memory, which are encoded as those of a file are. Every row is a sample.
///
/// ```
/// use burn_plasticity::data::{ReadConfig, Table, TableColumn};
///
/// let mass = TableColumn::Numbers(vec![3.5, f64::NAN, 4.5, 4.0]);
/// let island = TableColumn::Text(["Dream", "Biscoe", "Dream", "Biscoe"].map(String::from).into());
/// let table = Table::new(vec![mass, island], Some(vec!["mass".into(), "island".into()]))?;
/// let samples = ReadConfig::new().read_table(&table, |_| ())?;
/// assert_eq!(samples.to_rows()[..2], [[3.5, 1.0], [4.0, 0.0]]);
/// # Ok::<(), burn_plasticity::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    columns: Vec<TableColumn>,
    names: Option<Vec<String>>,
    first_row: usize,
}

impl Table {
    /// A table of `columns`, which have one length, with a name for each or for none.
    pub fn new(columns: Vec<TableColumn>, names: Option<Vec<String>>) -> Result<Self> {
        require_some("the number of columns", columns.len())?;
        let (rows, width) = (columns[0].len(), columns.len());
        require_some("the number of rows", rows)?;
        for len in columns.iter().map(TableColumn::len) {
            require(
                len == rows,
                "a column's length",
                len,
                format_args!("the first one's, {rows}"),
            )?;
        }
        let named = names.as_ref().map_or(width, Vec::len);
        require(
            named == width,
            "the number of names",
            named,
            format_args!("{width}, one a column"),
        )?;
        check_cells([rows as u64, width as u64], MAX_CELLS).map_err(refused)?;
        Ok(Self { columns, names, first_row: 0 })
    }

    /// The number that messages give its first row, for a part of a longer table. Default: 0
    pub fn with_first_row(self, first_row: usize) -> Self {
        Self { first_row, ..self }
    }

    fn converted(&self) -> Result<Converted, Message> {
        let mut table = Converted::with_header(self.names.is_some());
        table.first_row = Some(self.first_row);
        if let Some(names) = &self.names {
            names.iter().for_each(|name| table.cell(name));
            table.end_row()?;
        }
        for row in 0..self.columns[0].len() {
            for column in &self.columns {
                match column {
                    TableColumn::Numbers(numbers) => {
                        table.plain(format_args!("{:?}", numbers[row]))
                    }
                    TableColumn::Text(cells) | TableColumn::Categories(cells) => {
                        // An empty cell would let a row of nothing else pass for a blank line.
                        table.cell(if cells[row].trim().is_empty() { "NaN" } else { &cells[row] })
                    }
                }
            }
            table.end_row()?;
        }
        for (place, column) in self.columns.iter().enumerate() {
            if matches!(column, TableColumn::Categories(_)) {
                let name = self.names.as_ref().map(|names| names[place].trim().to_owned());
                table.categories.push(name.unwrap_or((place + 1).to_string()));
            }
        }
        Ok(table)
    }
}

fn refused(problem: Message) -> Error {
    Error::data(problem.at("the table"))
}

impl ReadConfig {
    /// [`read_with`](Self::read_with) for a table in memory.
    pub fn read_table(&self, table: &Table, mut note: impl FnMut(Notice)) -> Result<Samples> {
        self.read_table_for(table, None, &mut note)
    }

    /// Reads for a model, or for training if there is none.
    pub(crate) fn read_table_for(
        &self,
        table: &Table,
        trained: Option<&Trained<'_>>,
        note: &mut dyn FnMut(Notice),
    ) -> Result<Samples> {
        let samples = table.converted().and_then(|text| read_converted(text, self, trained, note));
        let (samples, rows) = (samples.map_err(refused)?, table.columns[0].len());
        let whole = format_args!("all {rows}; mend the rows that the reader took for no sample");
        require(samples.len() == rows, "the number of rows that were read", samples.len(), whole)?;
        Ok(samples)
    }
}
