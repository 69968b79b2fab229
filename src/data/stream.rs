//! Rows for a model that never stops learning, before any decision about their columns.

use std::borrow::Cow;
use std::ops::RangeBounds;
use std::path::{Path, PathBuf};

use super::open::{Content, Opener};
use super::room::WIDEST_TABLE;
use super::table::rows::Row;
use super::table::{Block, Blocks, Growing, Head, reach_data};
use super::{ColumnEncoding, ColumnKind, Labels, Notes, ReadConfig, Samples, Table, Trained};
use crate::error::require;
use crate::{Error, Notice, Result};

/// So many rows show what a column holds.
const FIRST_ROWS: usize = 100;

// There is one for each call, so its size does not matter.
#[allow(clippy::large_enum_variant)]
#[derive(Debug, Clone)]
pub(crate) enum Cells<'a> {
    Samples(Cow<'a, Samples>),
    Table(Cow<'a, Table>),
}

/// What a model that learns in one pass takes: [`Samples`] or a
/// [`Table`], which convert into it, with any labels and weights.
#[derive(Debug, Clone)]
pub struct Rows<'a> {
    pub(crate) cells: Cells<'a>,
    pub(crate) labels: Option<Labels>,
    pub(crate) weights: Option<Vec<f32>>,
    pub(crate) config: ReadConfig,
    /// The index of the first input, if they are from a libsvm file.
    pub(crate) first_index: Option<u8>,
    /// The file that they are from.
    pub(crate) path: Option<PathBuf>,
}

macro_rules! rows_from {
    ($($kind:ident),*) => {$(
        impl<'a> From<&'a $kind> for Rows<'a> {
            fn from(cells: &'a $kind) -> Self {
                Self::new(Cells::$kind(Cow::Borrowed(cells)))
            }
        }

        impl From<$kind> for Rows<'_> {
            fn from(cells: $kind) -> Self {
                Self::new(Cells::$kind(Cow::Owned(cells)))
            }
        }
    )*};
}
rows_from!(Samples, Table);

impl<'a> Rows<'a> {
    fn new(cells: Cells<'a>) -> Self {
        let (labels, weights, first_index) = match &cells {
            Cells::Samples(samples) => {
                (samples.labels.clone(), samples.weights.clone(), samples.table.first_index)
            }
            Cells::Table(_) => (None, None, None),
        };
        Self { cells, labels, weights, first_index, config: ReadConfig::new(), path: None }
    }

    /// The number of rows, which is never 0.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        match &self.cells {
            Cells::Samples(samples) => samples.len(),
            Cells::Table(table) => table.block.shape()[0],
        }
    }

    /// Rows of `width` numbers, one after another. Up to 200 columns are a table, where NaN is a gap and long numbers keep their digits.
    pub fn from_numbers<T: Copy + Into<f64>>(values: &[T], width: usize) -> Result<Self> {
        match Table::of_awkward(values, &[width], 0) {
            Some(table) => Ok(table.into()),
            None => {
                Samples::new(values.iter().map(|&value| value.into() as f32).collect(), &[width])
                    .map(Self::from)
            }
        }
    }

    /// Gives each row a class name or number. One with none is not learned.
    pub fn with_labels(
        self,
        names: impl IntoIterator<Item = Option<impl ToString>>,
    ) -> Result<Self> {
        let labels = Labels::of_some(names);
        labels.check_count(self.len())?;
        Ok(Self { labels: Some(labels), ..self })
    }

    /// Makes each row count as so many, as [`Samples::with_weights`] does.
    pub fn with_weights(self, weights: Vec<f32>) -> Result<Self> {
        super::weights::check(&weights, self.len())?;
        Ok(Self { weights: Some(weights), ..self })
    }

    /// Says how a table is read: where its labels are, and which columns to leave out.
    pub fn with_config(self, config: ReadConfig) -> Self {
        Self { config, ..self }
    }

    /// A copy of the rows with these numbers, counted from 0, unless there is none of them.
    pub fn part(&self, rows: impl RangeBounds<usize>) -> Option<Rows<'static>> {
        let numbers = Vec::from_iter((0..self.len()).filter(|row| rows.contains(row)));
        let rows = *numbers.first()?..numbers.last()? + 1;
        let cells = match &self.cells {
            Cells::Samples(samples) => Cells::Samples(Cow::Owned(samples.select(&numbers).ok()?)),
            Cells::Table(table) => Cells::Table(Cow::Owned(Table {
                head: table.head.clone(),
                block: table.block.part(rows.clone()),
            })),
        };
        Some(Rows {
            cells,
            labels: self.labels.as_ref().map(|labels| labels.selected(rows.clone())),
            weights: self.weights.as_ref().map(|weights| weights[rows].into()),
            config: self.config.clone(),
            first_index: self.first_index,
            path: self.path.clone(),
        })
    }

    /// Each row's label, if they have labels or their config names a column of them.
    pub fn labels(&self) -> Result<Option<Vec<Option<String>>>> {
        let mut labels = self.labels.clone();
        if let (None, Cells::Table(table), Some(_)) =
            (&labels, &self.cells, &self.config.label_column)
        {
            let found = Growing::new(&table.head, &self.config)
                .and_then(|growing| growing.find(table, &self.config, &[]));
            labels = found.map_err(|problem| self.fault(problem))?.1;
        }
        Ok(labels.map(|labels| labels.known_names().map(|name| name.map(String::from)).collect()))
    }

    /// They as samples, unless they are a table.
    pub fn samples(&self) -> Option<&Samples> {
        if let Cells::Samples(samples) = &self.cells { Some(samples) } else { None }
    }

    /// The name of a table's first column of dates, or of numbers that are called times or only rise, as timestamps do.
    pub fn time_column(&self) -> Result<Option<String>> {
        let rises = |name: &str| {
            let cells = self.names(Some(name)).unwrap_or_default();
            let numbers = Vec::from_iter(
                cells
                    .iter()
                    .take(FIRST_ROWS)
                    .map(|cell| cell.replace(',', ".").parse::<f64>().unwrap_or(f64::NAN)),
            );
            numbers.len() >= FIRST_ROWS / 2 && numbers.is_sorted_by(|a, b| a < b)
        };
        let is_time = |column: &ColumnEncoding| match (&column.kind, column.name.as_deref()) {
            (ColumnKind::Date { .. }, _) => true,
            (ColumnKind::Number, Some(name)) => {
                ["time", "timestamp"].iter().any(|word| word.eq_ignore_ascii_case(name))
                    || rises(name)
            }
            _ => false,
        };
        Ok(self.first_columns()?.into_iter().find(is_time).and_then(|column| column.name))
    }

    /// What a table's first rows show of its columns.
    pub(crate) fn first_columns(&self) -> Result<Vec<ColumnEncoding>> {
        let Cells::Table(table) = &self.cells else { return Ok(Vec::new()) };
        let grown = Growing::new(&table.head, &self.config).and_then(|mut growing| {
            let (places, rows) = (
                growing.find(table, &self.config, &[])?.0,
                Vec::from_iter(0..self.len().min(FIRST_ROWS)),
            );
            growing.encode((table, &places), (&rows, true), &self.config, &mut Vec::new())?;
            Ok(growing.encoding.columns)
        });
        grown.map_err(|problem| self.fault(problem))
    }

    /// What tells each row from the others: its cell in the table's column `name`, or else its image's file.
    pub fn names(&self, name: Option<&str>) -> Option<Vec<String>> {
        match &self.cells {
            Cells::Samples(samples) => {
                Some(samples.files()?.iter().map(|file| file.display().to_string()).collect())
            }
            Cells::Table(table) => {
                let place = (0..table.head.width())
                    .find(|&place| name.is_some() && table.head.name(place).as_deref() == name)?;
                Some(table.block.cells(place).map(|cell| cell.into_text().into()).collect())
            }
        }
    }

    /// Whether they are a table, or few numbers in a row.
    pub(crate) fn is_table(&self) -> bool {
        !matches!(&self.cells, Cells::Samples(samples) if !matches!(samples.shape(), [..=WIDEST_TABLE]))
    }

    /// They as a table, with a column for each value of a sample.
    pub(crate) fn table(&self) -> Cow<'_, Table> {
        match &self.cells {
            Cells::Table(table) => Cow::Borrowed(&**table),
            Cells::Samples(samples) => {
                let (width, names) = (samples.width(), samples.columns().map(<[String]>::to_vec));
                Cow::Owned(Table {
                    head: Head::of_numbers(width, names),
                    block: Block::of_matrix(samples.values(), width, 0),
                })
            }
        }
    }

    /// `error` after the name of their file, if they have one.
    pub(crate) fn in_file(&self, error: Error) -> Error {
        self.path.iter().fold(error, |error, path| Error::file(path, error))
    }

    /// An error that names their file, if they have one.
    pub(crate) fn fault(&self, problem: impl Into<crate::Message>) -> Error {
        match &self.path {
            Some(path) => Error::file(path, problem),
            None => Error::data(problem.into().at("the table")),
        }
    }
}

type Pieces = Box<dyn Iterator<Item = Result<Rows<'static>>>>;

/// The [`Rows`] of a file of any length, some thousands at a time, or those of a pipe as they arrive.
/// [`ContinualClassifier::open`](crate::continual::ContinualClassifier::open) starts them, and they end after an error.
pub struct RowStream {
    path: PathBuf,
    pieces: Option<Pieces>,
    notes: Notes,
}

impl RowStream {
    /// What a person should know of the rows so far, and has not been told.
    pub fn take_notices(&mut self) -> Vec<Notice> {
        self.notes.take().into_iter().map(|notice| notice.at(self.path.display())).collect()
    }
}

impl Iterator for RowStream {
    type Item = Result<Rows<'static>>;

    fn next(&mut self) -> Option<Self::Item> {
        let piece = self.pieces.as_mut()?.next();
        self.pieces.take_if(|_| !matches!(piece, Some(Ok(_))));
        piece
    }
}

impl std::fmt::Debug for RowStream {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("RowStream").field("path", &self.path).finish_non_exhaustive()
    }
}

impl ReadConfig {
    /// Starts reading rows to learn from, for a model that may have learned before.
    pub(crate) fn stream(&self, path: &Path, trained: Option<&Trained>) -> Result<RowStream> {
        self.validate()?;
        let notes = Notes::default();
        let (name, mut pieces) = self.pieces(path, trained, &notes)?;
        if let Some(file) = &self.labels {
            let is_stored = path.is_file() || path.is_dir();
            require(
                is_stored,
                "labels",
                file.display(),
                "left out for a pipe, whose rows need a column of labels",
            )?;
            // Only their number tells a header from a label.
            let count = self
                .pieces(path, trained, &Notes::default())?
                .1
                .map(|rows| Ok(rows?.len()))
                .sum::<Result<_>>()?;
            let labels = self.relabel(Samples::new(vec![0.0; count], &[1])?, drop)?.labels;
            let mut done = 0;
            pieces = Box::new(pieces.map(move |rows| {
                let (rows, first) = (rows?, done);
                done = count.min(done + rows.len());
                let labels = labels.as_ref().map(|labels| labels.selected(first..done));
                labels.iter().try_for_each(|labels| labels.check_count(rows.len()))?;
                Ok(Rows { labels, ..rows })
            }));
        }
        Ok(RowStream { path: name, pieces: Some(pieces), notes })
    }

    fn pieces(
        &self,
        path: &Path,
        trained: Option<&Trained>,
        notes: &Notes,
    ) -> Result<(PathBuf, Pieces)> {
        let is_stored = path.is_file() || path.is_dir();
        let series = (!is_stored).then_some(reach_data as fn(&[Row]) -> bool);
        let (path, content) = Opener { config: self, trained, notes, series }.open(path)?;
        let name = path.clone();
        let invalid = move |problem| Error::file(&name, problem);
        let content = match content {
            Content::Sheet(sheet) => {
                Content::Blocks(sheet.into_blocks(self, trained, notes).map_err(&invalid)?)
            }
            other => other,
        };
        let mut config = self.clone();
        let marks = self.unlabelled.clone().unwrap_or_default();
        let unmarked = move |samples: Samples| samples.without_marks(&marks, &mut drop);
        let pieces: Pieces = match content {
            Content::Blocks(Blocks { mut head, blocks, .. }) => {
                let mut is_first = trained.is_none_or(|model| {
                    model.encoding.as_ref().is_none_or(|own| !own.may_have_width(head.width()))
                });
                Box::new(blocks.map(move |block| {
                    let block = block.map_err(&invalid)?;
                    if std::mem::take(&mut is_first) {
                        head.trim(std::slice::from_ref(&block));
                    }
                    Ok(Table { head: head.clone(), block }.into())
                }))
            }
            Content::Matrices(matrices) => {
                config.label_column = None;
                let parts = matrices.parts_as_read(&path, self);
                Box::new(parts.map(move |part| {
                    let (samples, table) = part?;
                    let rows = Rows::from(unmarked(samples)?);
                    Ok(Rows {
                        cells: table.map_or(rows.cells, |table| Cells::Table(Cow::Owned(table))),
                        ..rows
                    })
                }))
            }
            #[cfg(feature = "image")]
            Content::Images(super::images::Images { size, parts, .. }) => Box::new(
                parts
                    .map(move |part| Ok(unmarked(super::images::samples_of(part?, size)?)?.into())),
            ),
            Content::Folds(_, parts) => {
                Box::new(parts.map(move |part| Ok(unmarked(part?)?.into())))
            }
            Content::Samples(samples) => {
                Box::new(samples.into_parts().map(move |part| Ok(unmarked(part)?.into())))
            }
            Content::Sheet(_) => unreachable!("it has become blocks"),
        };
        let name = path.clone();
        Ok((
            path,
            Box::new(pieces.map(move |rows| {
                Ok(Rows { config: config.clone(), path: Some(name.clone()), ..rows? })
            })),
        ))
    }
}
