//! What a model knows of the data that it was made for.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{
    ColumnKind, Notes, Parts, ReadConfig, RowStream, Samples, Table, TableColumns, TableEncoding,
    Trained, spelling_key,
};
use crate::{Error, Notice, Result};

/// The form of a model's data.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Schema {
    /// The shape of one sample.
    pub shape: Vec<usize>,
    /// The names of the inputs, if they came from a table with a header or from an `encoding`.
    pub columns: Option<Vec<String>>,
    /// The name of that table's label column.
    pub label_column: Option<String>,
    /// The number of inputs that stood before the label column.
    pub(crate) label_place: Option<usize>,
    /// The class names; none if the data had no labels.
    pub classes: Vec<String>,
    /// How a table's columns become the inputs, if the training table was [encoded](ReadConfig::encode).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<TableEncoding>,
    /// The type that the classes had before they became names, as NumPy calls it, such as `int64`
    /// or `str`. The Python package notes it, so that a loaded model gives back what it was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub class_type: Option<String>,
    /// The index of the first input, if the training file was in libsvm's format.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_index: Option<u8>,
    /// The width of the sparse rows that it learned from, if its samples are [a fold](Samples::from_sparse) of those.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub folded_from: Option<usize>,
    /// Whether it comes from a file of version 1 or 2, which has no word of how its data was read.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_untyped: bool,
}

impl Schema {
    pub(crate) fn of_shape(shape: &[usize]) -> Self {
        Self {
            shape: shape.to_vec(),
            columns: None,
            label_column: None,
            label_place: None,
            classes: Vec::new(),
            encoding: None,
            class_type: None,
            first_index: None,
            folded_from: None,
            is_untyped: false,
        }
    }

    pub(crate) fn of(samples: &Samples) -> Self {
        let table = samples.table_columns();
        Self {
            columns: table.names.clone(),
            label_column: table.label_name.clone(),
            label_place: table.label_place,
            classes: samples.classes().to_vec(),
            encoding: table.encoding.clone(),
            first_index: table.first_index,
            folded_from: table.folded_from,
            ..Self::of_shape(samples.shape())
        }
    }

    /// Makes it that of a table with this `encoding`.
    pub(crate) fn set_encoding(&mut self, encoding: TableEncoding) {
        let table = TableColumns::of(&encoding);
        (self.shape, self.columns, self.encoding) =
            (vec![encoding.width()], table.names, Some(encoding));
        (self.label_column, self.label_place) = (table.label_name, table.label_place);
    }

    /// The number of values in a sample.
    pub fn width(&self) -> usize {
        self.shape.iter().fold(1, |width, &len| width.saturating_mul(len))
    }

    /// Whether its data has a column of text.
    pub fn has_text(&self) -> bool {
        self.encoding.as_ref().is_some_and(TableEncoding::has_text)
    }

    /// Whether all values of a sample are folds of texts or of a sparse row.
    pub(crate) fn has_only_folds(&self) -> bool {
        let is_text = |kind: &ColumnKind| matches!(kind, ColumnKind::Text { .. });
        self.folded_from.is_some()
            || self.encoding.as_ref().is_some_and(|own| own.has_only(is_text))
    }

    /// The names of the columns that give inputs. Where there is no table, each value is a column.
    pub fn input_names(&self) -> Vec<String> {
        self.inputs().into_iter().map(|(name, _)| name).collect()
    }

    /// Adds to encoded `rows` what the encoding subtracts from long numbers.
    pub(crate) fn add_origins(&self, rows: &mut [f32]) {
        let origins = self.encoding.as_ref().and_then(TableEncoding::origins).unwrap_or_default();
        rows.iter_mut()
            .zip(origins.iter().cycle())
            .for_each(|(value, origin)| *value = (f64::from(*value) + origin) as f32);
    }

    /// The name of each column that gives inputs, with the places of its values.
    pub(crate) fn inputs(&self) -> Vec<(String, Range<usize>)> {
        let Some(encoding) = &self.encoding else {
            let name = |at: usize| {
                self.columns
                    .as_ref()
                    .map_or_else(|| format!("column {}", at + 1), |names| names[at].clone())
            };
            return (0..self.width()).map(|at| (name(at), at..at + 1)).collect();
        };
        let mut end = 0;
        let inputs = encoding.columns.iter().enumerate().filter(|(_, column)| column.is_input());
        let spans = inputs.map(|(place, column)| {
            end += column.width();
            (column.title(place), end - column.width()..end)
        });
        spans.collect()
    }

    /// `values` that are already encoded and in order, as this model's samples.
    pub(crate) fn samples_of(&self, values: Vec<f32>) -> Result<Samples> {
        let mut samples = Samples::new(values, &self.shape)?;
        (samples.table.names, samples.table.encoding) =
            (self.columns.clone(), self.encoding.clone());
        Ok(samples)
    }

    /// Reads data for this model. A table's columns are matched by name and encoded as in training,
    /// and others are ignored. Image files are brought to its size and its colours.
    ///
    /// Without names, a table with one column too many loses the one where the labels were.
    pub fn read(
        &self,
        path: impl AsRef<Path>,
        config: &ReadConfig,
        mut note: impl FnMut(Notice),
    ) -> Result<Samples> {
        self.read_whole(path.as_ref(), config, false, &mut note)
    }

    /// The same with labels. Unless `config` says where they are, a table has them in the column
    /// where the training table had them.
    pub fn read_with_labels(
        &self,
        path: impl AsRef<Path>,
        config: &ReadConfig,
        mut note: impl FnMut(Notice),
    ) -> Result<Samples> {
        self.read_whole(path.as_ref(), config, true, &mut note)
    }

    /// [`read`](Self::read) for a file of any length, some thousands of samples at a time. It ignores
    /// [`ReadConfig::labels`].
    pub fn read_parts(&self, path: impl AsRef<Path>, config: &ReadConfig) -> Result<Parts> {
        self.parts(path.as_ref(), config, false)
    }

    /// [`read`](Self::read) for a table in memory.
    pub fn read_table(
        &self,
        table: &Table,
        config: &ReadConfig,
        mut note: impl FnMut(Notice),
    ) -> Result<Samples> {
        let (config, trained) = self.reader(config, false);
        config.relabel(self.align(config.read_table_for(table, Some(&trained), &mut note)?)?, note)
    }

    /// [`ContinualClassifier::open`](crate::continual::ContinualClassifier::open) for one with this `schema`, or with none yet.
    /// It needs no model, so another thread can read while that learns.
    pub fn open_rows(
        schema: Option<&Self>,
        path: impl AsRef<Path>,
        config: &ReadConfig,
    ) -> Result<RowStream> {
        let (own, trained) = schema.map(|schema| schema.reader(config, true)).unzip();
        own.as_ref().unwrap_or(config).stream(path.as_ref(), trained.as_ref())
    }

    /// How to read data for this model.
    fn reader(&self, config: &ReadConfig, wants_labels: bool) -> (ReadConfig, Trained) {
        let columns = self.encoding.as_ref().map_or(self.columns.clone(), |encoding| {
            let inputs = encoding.columns.iter().filter(|column| column.is_input());
            Some(inputs.filter_map(|column| column.name.clone()).collect())
        });
        let config = config.clone().with_columns(config.columns.clone().or(columns));
        let image_size = config.image_size.or(self.shape.last_chunk().copied());
        let Self { encoding, classes, first_index, is_untyped, label_column, .. } = self.clone();
        let label = self.label_place.map(|place| (place, label_column));
        let wants_labels = wants_labels && config.labels.is_none() && config.label_column.is_none();
        let trained = Trained {
            width: self.folded_from.unwrap_or(self.width()),
            is_folded: self.folded_from.is_some(),
            encoding,
            label,
            classes,
            first_index,
            is_untyped,
            wants_labels,
        };
        (config.with_image_size(image_size), trained)
    }

    pub(crate) fn parts(
        &self,
        path: &Path,
        config: &ReadConfig,
        wants_labels: bool,
    ) -> Result<Parts> {
        config.validate()?;
        let ((config, trained), schema) = (self.reader(config, wants_labels), self.clone());
        let (names_columns, marks) =
            (config.names_columns(), config.unlabelled.clone().unwrap_or_default());
        config.read_parts(path, trained, move |samples, notes: &Notes| {
            if names_columns {
                notes.add(notice!(Note, "a model keeps what it does with each column"; "{} and {} change nothing", UseColumns, CategoryColumns));
            }
            if schema.is_for_grey_ones(&samples) {
                notes.add(notice!(Note, "the images are converted to grey, as the model's were"));
            }
            schema.align(samples)?.without_marks(&marks, &mut drop)
        })
    }

    fn read_whole(
        &self,
        path: &Path,
        config: &ReadConfig,
        wants_labels: bool,
        note: &mut dyn FnMut(Notice),
    ) -> Result<Samples> {
        let mut parts = self.parts(path, config, wants_labels)?;
        let samples = parts.whole();
        parts.take_notices().into_iter().for_each(&mut *note);
        config.relabel(samples?, note)
    }

    /// Whether `samples` are images of three colours, and otherwise have the model's shape.
    fn is_for_grey_ones(&self, samples: &Samples) -> bool {
        let size =
            self.shape.strip_prefix(&[1]).filter(|size| size.len() == 2).unwrap_or(&self.shape);
        size.len() == 2 && samples.shape().split_first() == Some((&3, size))
    }

    /// `samples` with this schema's inputs, in its order.
    pub(crate) fn align(&self, samples: Samples) -> Result<Samples> {
        if let Some((own, theirs)) = self.encoding.as_ref().zip(samples.encoding())
            && !(own.is_plain() && theirs.is_plain() || own.encodes_as(theirs))
        {
            return Err(error!(
                InvalidData,
                "the samples were encoded by their own table, and not as the model's were; read them with `Schema::read`"
            ));
        }
        if self.folded_from.is_some() || samples.folded_from().is_some() {
            let (found, own) = (
                samples.folded_from().unwrap_or(samples.width()),
                self.folded_from.unwrap_or(self.width()),
            );
            return if found == own {
                samples.refolded(self.folded_from.is_some())
            } else {
                Err(Error::wrong_width(own, found))
            };
        }
        if self.is_for_grey_ones(&samples) {
            return Ok(samples.into_grey(&self.shape));
        }
        let mismatch = |samples: &Samples| {
            Err(error!(
                InvalidData,
                "the samples have the shape {:?}, but the model's have {:?}; use data like its training data",
                samples.shape(),
                self.shape
            ))
        };
        let [theirs, own] =
            [samples.encoding(), self.encoding.as_ref()].map(|encoding| encoding?.origins());
        let without_ones =
            |shape: &[usize]| shape.iter().copied().filter(|&len| len > 1).collect::<Vec<_>>();
        let (found, expected) = (without_ones(samples.shape()), without_ones(&self.shape));
        let places: Vec<usize> = match (&self.columns, samples.columns()) {
            (Some(wanted), Some(present)) if wanted != present => {
                wanted.iter().map(|name| place_of(name, present)).collect::<Result<_>>()?
            }
            _ if samples.width() == self.width()
                && (found == expected || found.len() < 2 || expected.len() < 2) =>
            {
                return Ok(samples.with_origins([theirs, own]));
            }
            // Grey images for a model of coloured ones.
            _ if found.len() == 2 && expected.split_first() == Some((&3, &found[..])) => {
                (0..samples.width()).cycle().take(self.width()).collect()
            }
            _ => return mismatch(&samples),
        };
        let theirs = theirs.map(|origins| places.iter().map(|&place| origins[place]).collect());
        Ok(samples.gathered(&places, &self.shape).with_origins([theirs, own]))
    }

    /// The labels that `samples` have, numbered as the model's classes.
    pub(crate) fn known_labels(&self, samples: &Samples) -> Result<Vec<Option<usize>>> {
        let own = HashMap::<_, _>::from_iter(self.classes.iter().zip(0..));
        let number = |class: usize| {
            let (name, count) = (&samples.classes()[class], own.len());
            own.get(name).copied().ok_or_else(|| {
                error!(
                    UnknownClass,
                    "the class `{name}` is not among the model's {count}; train a new model for it"
                )
            })
        };
        samples.known_labels().into_iter().map(|label| label.map(number).transpose()).collect()
    }
}

fn place_of(name: &str, columns: &[String]) -> Result<usize> {
    let exact = columns.iter().position(|column| column == name);
    let place = exact
        .or_else(|| columns.iter().position(|column| spelling_key(column) == spelling_key(name)));
    place.ok_or_else(|| {
        error!(MissingColumn, "the samples have no column `{name}`, which the model needs")
    })
}
