//! A table that a program already holds, such as a data frame.

use super::TableColumn;
use super::block::{Block, Column, Declared, Head};
use crate::Result;
use crate::data::encoding::LARGE;
use crate::data::room::WIDEST_TABLE;
use crate::error::{require, require_some};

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
    pub(crate) head: Head,
    pub(crate) block: Block,
}

impl Table {
    /// A table of `columns`, which have one length, with a name for each or for none.
    pub fn new(columns: Vec<TableColumn>, names: Option<Vec<String>>) -> Result<Self> {
        let (lens, declared): (Vec<usize>, Vec<Declared>) = columns
            .iter()
            .map(|column| match column {
                TableColumn::Numbers(cells) => (cells.len(), Declared::Nothing),
                TableColumn::Integers(cells) => (cells.len(), Declared::Nothing),
                TableColumn::Truths(cells) => (cells.len(), Declared::Nothing),
                TableColumn::Times(cells) => (cells.len(), Declared::Nothing),
                TableColumn::Vectors(cells) => (cells.len(), Declared::Nothing),
                TableColumn::Text(cells) => (cells.len(), Declared::Text),
                TableColumn::FreeText(cells) => (cells.len(), Declared::FreeText),
                TableColumn::Categories(cells) => (cells.len(), Declared::Category),
            })
            .unzip();
        require_some("the number of columns", lens.len())?;
        let (rows, width, named) =
            (lens[0], lens.len(), names.as_ref().map_or(lens.len(), Vec::len));
        require_some("the number of rows", rows)?;
        let other = lens.into_iter().find(|&len| len != rows).unwrap_or(rows);
        require(
            other == rows,
            "a column's length",
            other,
            format_args!("the first one's, {rows}"),
        )?;
        require(
            named == width,
            "the number of names",
            named,
            format_args!("{width}, one a column"),
        )?;
        let head = match names {
            Some(names) => Head::named(names, declared),
            None => Head { declared, ..Head::nameless(0) },
        };
        let columns = columns.into_iter().map(Column::Typed).collect();
        Ok(Self { head, block: Block { columns, lines: (0..rows).collect() } })
    }

    /// Rows of `shape` from number `first` on, if they are few numbers that `Samples` could not hold: with gaps, or large.
    pub(crate) fn of_awkward<T: Copy + Into<f64>>(
        values: &[T],
        shape: &[usize],
        first: usize,
    ) -> Option<Self> {
        let &[width @ 1..=WIDEST_TABLE] = shape else { return None };
        let doubles = || values.iter().map(|&value| value.into());
        let is_awkward = doubles().any(|value: f64| value.is_nan() || value.abs() >= LARGE)
            && !doubles().any(|value| (value as f32).is_infinite())
            && values.len().is_multiple_of(width);
        is_awkward.then(|| Self::of_matrix(values, width, first))
    }

    /// Rows of `width` numbers, the first of which is number `first`.
    pub(crate) fn of_matrix<T: Copy + Into<f64>>(values: &[T], width: usize, first: usize) -> Self {
        Self { head: Head::nameless(width), block: Block::of_matrix(values, width, first) }
    }

    /// The number that messages give its first row, for a part of a longer table. Default: 0
    pub fn with_first_row(mut self, first_row: usize) -> Self {
        self.block.lines = (first_row..).take(self.block.lines.len()).collect();
        self
    }
}
