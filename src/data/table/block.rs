//! Typed columns: what every reader of tables yields, some rows at a time.

use crate::Message;
use crate::data::text::excerpt;
use crate::data::{Cell, Time};

/// The cells of one column of a [`Table`](super::Table). `None` is a gap.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum TableColumn {
    /// Numbers, where NaN is a gap.
    Numbers(Vec<f64>),
    /// Whole numbers with all their digits.
    Integers(Vec<Option<i64>>),
    /// Yes or no.
    Truths(Vec<Option<bool>>),
    /// Dates and times.
    Times(Vec<Option<Time>>),
    /// Words, or dates and numbers as a text file would have them. An empty one is a gap, and whole
    /// numbers that repeat are categories.
    Text(Vec<String>),
    /// Cells that are categories, whatever they look like.
    Categories(Vec<String>),
    /// Lists of numbers, such as embeddings. An empty one is a gap.
    Vectors(Vec<Vec<f32>>),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Column {
    Typed(TableColumn),
    /// Trimmed text without a string for each cell: all of it, and where each cell starts or ends.
    Written(String, Vec<usize>),
    /// Of a format in which each cell has its own type.
    Mixed(Vec<Cell<'static>>),
}

impl Column {
    pub(super) fn written() -> Self {
        Self::Written(String::new(), vec![0])
    }

    #[inline]
    pub(super) fn push_text(&mut self, cell: &str) {
        let Self::Written(text, bounds) = self else { unreachable!("it was made for text") };
        text.push_str(cell);
        bounds.push(text.len());
    }

    #[inline]
    pub(super) fn cell(&self, row: usize) -> Cell<'_> {
        use TableColumn::{Categories, Integers, Numbers, Text, Times, Truths, Vectors};
        match self {
            Self::Written(text, bounds) => Cell::of_text(&text[bounds[row]..bounds[row + 1]]),
            Self::Mixed(cells) => cells[row].plain(),
            Self::Typed(Numbers(cells)) => Some(cells[row]).filter(|cell| !cell.is_nan()).into(),
            Self::Typed(Integers(cells)) => cells[row].into(),
            Self::Typed(Truths(cells)) => cells[row].into(),
            Self::Typed(Times(cells)) => cells[row].into(),
            Self::Typed(Text(cells) | Categories(cells)) => Cell::of_text(cells[row].trim()),
            Self::Typed(Vectors(cells)) => {
                Some(&cells[row][..]).filter(|cell| !cell.is_empty()).into()
            }
        }
    }
}

/// Some rows of a table, and at least one.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Block {
    pub(super) columns: Vec<Column>,
    /// What messages call each row.
    pub(super) lines: Vec<usize>,
}

impl Block {
    /// Of `values` that lie row after row, the first of which is number `first`.
    pub(crate) fn of_matrix<T: Copy + Into<f64>>(values: &[T], width: usize, first: usize) -> Self {
        let column = |place: usize| values.chunks(width).map(|row| row[place].into()).collect();
        let columns = (0..width).map(|place| Column::Typed(TableColumn::Numbers(column(place))));
        Self { columns: columns.collect(), lines: (first..first + values.len() / width).collect() }
    }

    pub(super) fn cells(&self, place: usize) -> impl Iterator<Item = Cell<'_>> {
        (0..self.lines.len()).map(move |row| self.columns[place].cell(row))
    }

    /// Its rows, and the values in the first.
    pub(crate) fn shape(&self) -> [usize; 2] {
        let len = |column: &Column| {
            if let Cell::Vector(values) = column.cell(0) { values.len() } else { 1 }
        };
        [self.lines.len(), self.columns.iter().map(len).sum()]
    }
}

/// What a format says of a column beyond the type of its cells.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Declared {
    Nothing,
    Text,
    Category,
    /// It names the rows.
    Index,
}

/// What is known of a table before its rows.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Head {
    pub(super) names: Option<Vec<String>>,
    /// One for each column.
    pub(super) declared: Vec<Declared>,
    pub(super) delimiter: Option<u8>,
}

impl Head {
    pub(crate) fn nameless(width: usize) -> Self {
        Self { names: None, declared: vec![Declared::Nothing; width], delimiter: None }
    }

    /// A repeated name gets a number.
    pub(super) fn named(mut names: Vec<String>, declared: Vec<Declared>) -> Self {
        let mut seen = std::collections::HashMap::new();
        for name in &mut names {
            *name = crate::data::text::tidy(name);
            match *seen.entry(name.clone()).and_modify(|times| *times += 1).or_insert(1) {
                times @ 2.. if !name.is_empty() => *name += &format!(" ({times})"),
                _ => {}
            }
        }
        Self { names: Some(names), declared, delimiter: None }
    }

    pub(super) fn width(&self) -> usize {
        self.declared.len()
    }

    pub(super) fn name(&self, place: usize) -> Option<String> {
        self.names.as_ref().map(|names| names[place].clone()).filter(|name| !name.is_empty())
    }

    pub(super) fn column(&self, place: usize) -> String {
        let name = self.name(place).map(|name| format!(" ({})", excerpt(&name)));
        format!("column {}{}", place + 1, name.unwrap_or_default())
    }

    /// Drops the empty columns that a separator at the end of every row makes, where no name shows them.
    pub(super) fn trim(&mut self, blocks: &[Block]) {
        let is_empty = |place| {
            blocks.iter().flat_map(|block| block.cells(place)).all(|cell| cell == Cell::Missing)
        };
        while self.names.is_none()
            && self.delimiter.is_some()
            && self.width() > 1
            && is_empty(self.width() - 1)
        {
            self.declared.pop();
        }
    }
}

pub(crate) struct Blocks {
    pub(crate) head: Head,
    /// Roughly; 0 if there is no telling.
    pub(crate) rows: u64,
    pub(crate) blocks: Box<dyn Iterator<Item = Result<Block, Message>>>,
}
