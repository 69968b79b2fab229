//! The settings for reading a data set.

use std::path::PathBuf;

use burn::config::Config;
use serde::{Deserialize, Serialize};

use super::{DateOrder, Decimal, PixelOrder, Split};
use crate::Error;
use crate::error::require;
use crate::names::named;

/// The longest side of an image, once it is scaled.
const MAX_SIDE: u32 = 4096;

/// A format of data. `docs/formats.md` describes each.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Format {
    /// CSV, TSV and their relatives.
    Table,
    /// NumPy's `.npy`.
    Npy,
    /// An IDX file, or a folder in MNIST's layout.
    Idx,
    /// A CIFAR-10 binary file, or the folder of its batches.
    Cifar10,
    /// An image, or a folder of them with one subfolder a class.
    Images,
    /// rFBP patterns as text.
    Patterns,
    /// rFBP patterns in binary.
    #[strum(to_string = "patterns-binary")]
    PatternsBinary,
    /// A sheet of an xlsx, xls, xlsb or ods workbook. It needs the feature `workbook`.
    Workbook,
    /// Parquet. It needs the feature `parquet`.
    Parquet,
    /// NumPy's `.npz`. It needs the feature `npz`.
    Npz,
    /// ARFF, the format of Weka and OpenML.
    Arff,
    /// The sparse text of LIBSVM and SVMlight.
    Libsvm,
    /// One text a line.
    Lines,
}

named!(
    Format, "format", "csv" => Table, "tsv" => Table, "xlsx" => Workbook, "xls" => Workbook,
    "ods" => Workbook, "svmlight" => Libsvm
);

/// How to read a data set. Whatever is `None` is worked out from the file.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReadConfig {
    /// The format.
    pub format: Option<Format>,
    /// The part to read from a folder that has both. Default: the training set
    #[config(default = "Split::Train")]
    pub split: Split,
    /// A file with one label a sample: text, `.npy` or IDX.
    pub labels: Option<PathBuf>,
    /// The column of a table that holds the labels: its name, its number from 1, or `last`.
    pub label_column: Option<String>,
    /// The input columns by name, in this order, if the table has a header. Default: all others
    pub columns: Option<Vec<String>>,
    /// Columns to leave out, by name or number. Default: none
    #[config(default = "Vec::new()")]
    pub ignore_columns: Vec<String>,
    /// The encoding of a text file, such as `windows-1252` or `shift_jis`.
    pub encoding: Option<String>,
    /// What separates cells. A space stands for any run of spaces.
    pub delimiter: Option<char>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// Whether the first row names the columns.
    pub header: Option<bool>,
    /// Lines to skip at the top of a table. Default: 0
    #[config(default = 0)]
    pub skip_rows: usize,
    /// The order of colour values in CIFAR-10 files and in arrays of images. Default: channels
    /// first, except in an array whose last axis alone has length 1 or 3
    pub pixel_order: Option<PixelOrder>,
    /// `[height, width]` for image files. One of another size is scaled to cover this, and cropped
    /// at its centre. Default: the median height and the median width, and where
    /// those make more than 128 x 128 pixels, their proportions with about 64 x 64
    pub image_size: Option<[usize; 2]>,
    /// Labels that mean none. An empty cell, NaN and an image beside the class folders always do.
    pub unlabelled: Option<Vec<String>>,
    /// Whether a table may hold words, dates, identifiers and gaps, which a
    /// [`TableEncoding`](super::TableEncoding) then turns into numbers. With `false`, such a cell is
    /// refused. Default: true
    pub encode: Option<bool>,
    /// Columns to encode although they look like identifiers, by name or number.
    pub use_columns: Option<Vec<String>>,
    /// Columns to encode as categories although they hold numbers or dates, by name or number.
    pub category_columns: Option<Vec<String>>,
    /// Columns to encode as text although their cells are short or repeat, by name or number.
    pub text_columns: Option<Vec<String>>,
    /// How an encoding reads a date such as `03/04/2024`. Default: as the model's table, or
    /// as the other dates show. Where nothing does, it is refused
    pub date_order: Option<DateOrder>,
    /// A workbook's sheet: its name, or its number from 1. Default: the first with a table
    pub sheet: Option<String>,
    /// A table's column whose text [`Samples::ids`](super::Samples::ids) keeps, by name or number.
    /// A new model gets no input from it.
    pub id_column: Option<String>,
    /// The index of a libsvm file's first input. Default: as in the model's training file, or else 0
    /// if the file has that index, and otherwise 1
    pub first_index: Option<u8>,
    /// Whether the folders of images that are classes lie 1 or 2 levels down, where both could be.
    pub class_level: Option<u8>,
    /// With `false`, folders of images are read even where either level could be the classes. Default: true
    pub needs_classes: Option<bool>,
    /// Whether to note what tells a table's rows apart beyond their values, for
    /// [`near_duplicates`](crate::model::near_duplicates). Default: false
    pub fingerprints: Option<bool>,
}

impl ReadConfig {
    /// Checks the settings that can be judged without a file.
    pub fn validate(&self) -> Result<(), Error> {
        delimiter_byte(self.delimiter)?;
        super::decode::encoding_called(self.encoding.as_deref())?;
        let [first, level] = [self.first_index.unwrap_or(0), self.class_level.unwrap_or(1)];
        require(first <= 1, "the first index", first, "0 or 1")?;
        require(matches!(level, 1 | 2), "the level of the classes", level, "1 or 2")?;
        self.image_size.into_iter().try_for_each(check_image_size)
    }

    pub(super) fn is_strict(&self) -> bool {
        self.encode == Some(false)
    }

    /// Whether it says how to encode some column.
    pub(crate) fn names_columns(&self) -> bool {
        [&self.use_columns, &self.category_columns, &self.text_columns]
            .into_iter()
            .flatten()
            .any(|names| !names.is_empty())
    }
}

pub(super) fn delimiter_byte(delimiter: Option<char>) -> Result<Option<u8>, Error> {
    let Some(delimiter) = delimiter else { return Ok(None) };
    let usable = delimiter.is_ascii() && !"\"\n\r".contains(delimiter);
    require(
        usable,
        "delimiter",
        format_args!("{delimiter:?}"),
        "an ASCII character other than a quote or a line end",
    )?;
    Ok(Some(delimiter as u8))
}

pub(super) fn check_image_size(size @ [height, width]: [usize; 2]) -> Result<(), Error> {
    require(
        size.iter().all(|side| (1..=MAX_SIDE as usize).contains(side)),
        "the image size",
        format_args!("{height}x{width}"),
        format_args!("from 1 to {MAX_SIDE} a side"),
    )
}
