//! Typed columns: what every reader of tables yields, some rows at a time.

use std::ops::Range;

use crate::Message;
use crate::data::encoding::Survey;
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
    /// Cells that are text, however short they are or however often they repeat.
    FreeText(Vec<String>),
    /// Lists of numbers, such as embeddings. An empty one is a gap.
    Vectors(Vec<Vec<f32>>),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Column {
    Typed(TableColumn),
    /// Trimmed text without a string for each cell: all of it, and where each cell starts or ends.
    Written(String, Vec<usize>),
    /// Trimmed text of few different cells: those, and the number of each row's.
    #[cfg_attr(not(feature = "parquet"), allow(dead_code))]
    Coded(Vec<String>, Vec<u8>),
    /// Of a format in which each cell has its own type.
    Mixed(Vec<Cell<'static>>),
}

impl Column {
    /// Plain numbers take a quarter of the memory.
    pub(super) fn of_cells(cells: Vec<Cell<'static>>) -> Self {
        let numbers = cells.iter().map(|cell| match *cell {
            Cell::Number(number) => Some(number),
            Cell::Integer(whole) => i32::try_from(whole).ok().map(f64::from),
            Cell::Missing => Some(f64::NAN),
            _ => None,
        });
        numbers
            .collect::<Option<_>>()
            .map_or(Self::Mixed(cells), |numbers| Self::Typed(TableColumn::Numbers(numbers)))
    }

    pub(super) fn written(rows: usize) -> Self {
        let mut ends = Vec::with_capacity(rows + 1);
        ends.push(0);
        Self::Written(String::with_capacity(8 * rows), ends)
    }

    #[inline]
    pub(super) fn push_text(&mut self, cell: &str) {
        let Self::Written(text, bounds) = self else { unreachable!("it was made for text") };
        text.push_str(cell);
        bounds.push(text.len());
    }

    /// Gives `visit` the plain cell of each of the `rows`. Where that is inlined, each type gets a loop of its own.
    #[inline(always)]
    pub(super) fn each<'a>(&'a self, rows: Range<usize>, mut visit: impl FnMut(usize, Cell<'a>)) {
        use TableColumn::{Categories, FreeText, Integers, Numbers, Text, Times, Truths, Vectors};
        macro_rules! each {
            ($row:ident => $cell:expr) => {
                for $row in rows {
                    visit($row, $cell)
                }
            };
        }
        match self {
            Self::Written(text, ends) => {
                each!(row => Cell::of_text(&text[ends[row]..ends[row + 1]]))
            }
            Self::Coded(words, codes) => {
                each!(row => Cell::of_text(&words[usize::from(codes[row])]))
            }
            Self::Mixed(cells) => each!(row => cells[row].plain()),
            Self::Typed(Numbers(cells)) => {
                each!(row => Some(cells[row]).filter(|cell| !cell.is_nan()).into())
            }
            Self::Typed(Integers(cells)) => each!(row => cells[row].into()),
            Self::Typed(Truths(cells)) => each!(row => cells[row].into()),
            Self::Typed(Times(cells)) => each!(row => cells[row].into()),
            Self::Typed(Text(cells) | Categories(cells) | FreeText(cells)) => {
                each!(row => Cell::of_text(cells[row].trim()))
            }
            Self::Typed(Vectors(cells)) => {
                each!(row => Some(&cells[row][..]).filter(|cell| !cell.is_empty()).into())
            }
        }
    }

    fn part(&self, rows: Range<usize>) -> Self {
        use TableColumn::{Categories, FreeText, Integers, Numbers, Text, Times, Truths, Vectors};
        match self {
            Self::Written(text, ends) => {
                let (first, ends) = (ends[rows.start], &ends[rows.start..=rows.end]);
                Self::Written(
                    text[first..ends[rows.len()]].into(),
                    ends.iter().map(|end| end - first).collect(),
                )
            }
            Self::Coded(words, codes) => Self::Coded(words.clone(), codes[rows].into()),
            Self::Mixed(cells) => Self::Mixed(cells[rows].into()),
            Self::Typed(typed) => Self::Typed(match typed {
                Numbers(cells) => Numbers(cells[rows].into()),
                Integers(cells) => Integers(cells[rows].into()),
                Truths(cells) => Truths(cells[rows].into()),
                Times(cells) => Times(cells[rows].into()),
                Text(cells) => Text(cells[rows].into()),
                FreeText(cells) => FreeText(cells[rows].into()),
                Categories(cells) => Categories(cells[rows].into()),
                Vectors(cells) => Vectors(cells[rows].into()),
            }),
        }
    }

    pub(super) fn cell(&self, row: usize) -> Cell<'_> {
        let mut found = Cell::Missing;
        self.each(row..row + 1, |_, cell| found = cell);
        found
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

    /// A copy of some of its `rows`.
    pub(crate) fn part(&self, rows: Range<usize>) -> Self {
        Self {
            columns: self.columns.iter().map(|column| column.part(rows.clone())).collect(),
            lines: self.lines[rows].into(),
        }
    }

    pub(crate) fn cells(&self, place: usize) -> impl Iterator<Item = Cell<'_>> {
        (0..self.lines.len()).map(move |row| self.columns[place].cell(row))
    }

    /// Shows `survey` the cells of a column, unless they can tell it no more.
    pub(super) fn survey(&self, place: usize, survey: &mut Survey) {
        let is_told = match &self.columns[place] {
            Column::Written(text, _) => !survey.may_learn_from(text),
            Column::Coded(words, _) => !words.iter().any(|word| survey.may_learn_from(word)),
            other => matches!(other, Column::Typed(TableColumn::Numbers(_))),
        };
        self.columns[place]
            .each(0..if is_told { 0 } else { self.lines.len() }, |_, cell| survey.add(&cell));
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
    FreeText,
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

    pub(crate) fn of_numbers(width: usize, names: Option<Vec<String>>) -> Self {
        names.map_or(Self::nameless(width), |names| {
            Self::named(names, vec![Declared::Nothing; width])
        })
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

    pub(crate) fn width(&self) -> usize {
        self.declared.len()
    }

    pub(crate) fn name(&self, place: usize) -> Option<String> {
        self.names.as_ref().map(|names| names[place].clone()).filter(|name| !name.is_empty())
    }

    pub(super) fn column(&self, place: usize) -> String {
        let name = self.name(place).map(|name| format!(" ({})", excerpt(&name)));
        format!("column {}{}", place + 1, name.unwrap_or_default())
    }

    /// Drops the empty columns that a separator at the end of every row makes, where no name shows them.
    pub(crate) fn trim(&mut self, blocks: &[Block]) {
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
