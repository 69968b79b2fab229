//! What a model knows of the data that it was made for.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::data::{LabelPlace, Labels, ReadConfig, Samples, spelling_key};
use crate::error::Ending;
use crate::{Error, Result};

/// The form of a model's data.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Schema {
    /// The shape of one sample.
    pub shape: Vec<usize>,
    /// The names of the inputs, if they came from a table with a header.
    pub columns: Option<Vec<String>>,
    /// The name of that table's label column.
    pub label_column: Option<String>,
    /// The number of inputs that stood before the label column.
    pub(crate) label_place: Option<usize>,
    /// The class names; none if the data had no labels.
    pub classes: Vec<String>,
}

impl Schema {
    pub(super) fn of_shape(shape: &[usize]) -> Self {
        Self {
            shape: shape.to_vec(),
            columns: None,
            label_column: None,
            label_place: None,
            classes: Vec::new(),
        }
    }

    pub(super) fn of(samples: &Samples) -> Self {
        let table = samples.table_columns();
        Self {
            columns: table.names.clone(),
            label_column: table.label_name.clone(),
            label_place: table.label_place,
            classes: samples.classes().to_vec(),
            ..Self::of_shape(samples.shape())
        }
    }

    /// The number of values in a sample.
    pub fn width(&self) -> usize {
        self.shape.iter().fold(1, |width, &len| width.saturating_mul(len))
    }

    /// The training table's label column as [`ReadConfig::label_column`] takes it.
    pub fn label_column_or_number(&self) -> Option<String> {
        self.label_column
            .clone()
            .or(self.label_place.map(|place| place.saturating_add(1).to_string()))
    }

    /// Reads data for this model. A table's columns are matched by name, and others are ignored.
    /// Image files are brought to its size.
    ///
    /// Without names, a table with one column too many loses the one where the labels were.
    pub fn read(
        &self,
        path: impl AsRef<Path>,
        config: &ReadConfig,
        mut note: impl FnMut(String),
    ) -> Result<Samples> {
        let config = config.clone().with_columns(config.columns.clone().or(self.columns.clone()));
        let image_size = config.image_size.or(self.shape.last_chunk().copied());
        let config = config.with_image_size(image_size);
        let trained_label = self.label_place.map(|place| LabelPlace {
            place,
            inputs: self.width(),
            name: self.label_column.clone(),
        });
        let samples = config.read_for(path.as_ref(), trained_label.as_ref(), &mut note)?;
        self.align(samples).map_err(|error| Error::file(path.as_ref(), error))
    }

    /// `samples` with this schema's inputs, in its order.
    pub(super) fn align(&self, samples: Samples) -> Result<Samples> {
        let mismatch = |samples: &Samples| {
            let problem = format!(
                "the samples have the shape {:?}, but the model's have {:?}; use data like its training data",
                samples.shape(),
                self.shape
            );
            Err(Error::InvalidData(problem))
        };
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
                return Ok(samples);
            }
            // Grey images for a model of coloured ones.
            _ if found.len() == 2 && expected.split_first() == Some((&3, &found[..])) => {
                (0..samples.width()).cycle().take(self.width()).collect()
            }
            _ => return mismatch(&samples),
        };
        Ok(samples.gathered(&places, &self.shape))
    }

    /// The labels of `samples`, numbered as the model's classes.
    pub(super) fn labels(&self, samples: &Samples) -> Result<Labels> {
        samples.label_indices()?;
        samples.labels().expect("they were just checked").renumbered(&self.classes).map_err(
            |name| {
                Error::data(
                    format_args!(
                        "the class `{name}` is not among the model's {}",
                        self.classes.len()
                    ),
                    Ending::TRAIN_FOR_CLASS,
                )
            },
        )
    }
}

fn place_of(name: &str, columns: &[String]) -> Result<usize> {
    let exact = columns.iter().position(|column| column == name);
    let place = exact
        .or_else(|| columns.iter().position(|column| spelling_key(column) == spelling_key(name)));
    place.ok_or_else(|| {
        Error::data(format_args!("the samples have no column `{name}`"), Ending::MODEL_NEEDS_IT)
    })
}
