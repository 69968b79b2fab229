//! Reading a data set of any format.

use std::path::{Path, PathBuf};

use burn::config::Config;
use serde::{Deserialize, Serialize};

use super::mnist::labelled_part;
use super::source::Source;
use super::table::{self, LabelPlace};
use super::{Decimal, Labels, PixelOrder, Samples, cifar10, idx, npy, patterns};
use crate::Error;
use crate::error::require;
use crate::names::{Names, named};

/// The longest side of an image.
pub(super) const MAX_SIDE: u32 = 4096;

/// A format of data. `docs/formats.md` describes each.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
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
    PatternsBinary,
}

named!(Format, "format");

/// Which part of a data set that comes in two.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Split {
    /// The training set.
    Train,
    /// The test set.
    Test,
}

impl Split {
    const NAMES: Names<Self> = &[(Self::Train, &["train"]), (Self::Test, &["test"])];
}

named!(Split, "split");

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
    /// at its centre. Default: the median height and the median width
    pub image_size: Option<[usize; 2]>,
}

impl ReadConfig {
    /// Checks the settings that can be judged without a file.
    pub fn validate(&self) -> Result<(), Error> {
        delimiter_byte(self.delimiter)?;
        self.image_size.into_iter().try_for_each(check_image_size)
    }

    /// Reads a file or a folder. Values stay as stored: bytes are 0 to 255.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Samples, Error> {
        self.read_with(path, |_| ())
    }

    /// [`read`](Self::read), telling `note` of whatever is skipped or assumed, such as a title row.
    pub fn read_with(
        &self,
        path: impl AsRef<Path>,
        mut note: impl FnMut(String),
    ) -> Result<Samples, Error> {
        self.read_for(path.as_ref(), None, &mut note)
    }

    /// The format that the file at `path` would be read as.
    pub fn format_of(&self, path: impl AsRef<Path>) -> Result<Format, Error> {
        self.format.map_or_else(|| Format::of_file(&mut Source::open(path.as_ref())?), Ok)
    }

    /// Reads for a model whose training table had its labels at `trained_label`.
    pub(crate) fn read_for(
        &self,
        path: &Path,
        trained_label: Option<&LabelPlace>,
        note: &mut dyn FnMut(String),
    ) -> Result<Samples, Error> {
        let samples = if path.is_dir() {
            self.read_folder(path, note)?
        } else {
            self.read_file(path, trained_label, note)?
        };
        let Some(file) = &self.labels else { return Ok(samples) };
        let labels = read_labels(file, samples.len())?;
        samples.with_labels(labels).map_err(|error| Error::file(file, error))
    }

    fn read_file(
        &self,
        path: &Path,
        trained_label: Option<&LabelPlace>,
        note: &mut dyn FnMut(String),
    ) -> Result<Samples, Error> {
        let mut source = Source::open(path)?;
        let format = self.format.map_or_else(|| Format::of_file(&mut source), Ok)?;
        if let (Some(column), false) = (&self.label_column, format == Format::Table) {
            return Err(source.invalid(format_args!(
                "it is {format} data, which has no column `{column}`; give the labels with --labels"
            )));
        }
        match format {
            Format::Table => table::read(source, self, trained_label, note),
            Format::Npy => Ok(npy::read(source)?.into_channels_first(self.pixel_order)),
            Format::Idx => Ok(idx::read(source)?.into_channels_first(self.pixel_order)),
            Format::Cifar10 => cifar10::read(
                [Ok(source)].into_iter(),
                self.pixel_order.unwrap_or(PixelOrder::ChannelsFirst),
            ),
            Format::Images => read_images(path, self.image_size, note),
            Format::Patterns => patterns::read_text(source, self.delimiter),
            Format::PatternsBinary => patterns::read_binary(source),
        }
    }

    fn read_folder(&self, folder: &Path, note: &mut dyn FnMut(String)) -> Result<Samples, Error> {
        let batches = cifar10::batches(folder, self.split);
        let format = self.format.unwrap_or_else(|| match batches.is_empty() {
            false => Format::Cifar10,
            true if super::mnist::has_idx_files(folder) => Format::Idx,
            true => Format::Images,
        });
        match format {
            Format::Cifar10 if !batches.is_empty() => Samples::read_cifar10(
                &batches,
                self.pixel_order.unwrap_or(PixelOrder::ChannelsFirst),
            ),
            Format::Idx => labelled_part(folder, self.split),
            Format::Images => {
                // Many image sets come as `train/CLASS` and `test/CLASS`.
                let parts = [Split::Train, Split::Test].map(|split| folder.join(split.to_string()));
                let is_split = parts.iter().all(|part| part.is_dir());
                read_images(
                    &if is_split { folder.join(self.split.to_string()) } else { folder.to_owned() },
                    self.image_size,
                    note,
                )
            }
            _ => Err(Error::file(
                folder,
                format_args!("it is a folder with no {format} data that we know; name the file"),
            )),
        }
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

impl Format {
    const NAMES: Names<Self> = &[
        (Self::Table, &["table", "csv", "tsv"]),
        (Self::Npy, &["npy"]),
        (Self::Idx, &["idx"]),
        (Self::Cifar10, &["cifar10"]),
        (Self::Images, &["images"]),
        (Self::Patterns, &["patterns"]),
        (Self::PatternsBinary, &["patterns-binary"]),
    ];

    /// From the first bytes where they tell, and otherwise from the name.
    fn of_file(source: &mut Source<'_>) -> Result<Self, Error> {
        let name = source.path().file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let (name, len) = (name.trim_end_matches(".gz"), source.stored_len());
        let start = source.peek()?;
        let word = |at: usize| {
            start.get(8 * at..).and_then(<[u8]>::first_chunk).map(|&word| i64::from_le_bytes(word))
        };
        let has_sign_after_counts =
            [0, 1].map(word).iter().all(|count| matches!(count, Some(1..0x4000_0000)))
                && matches!(word(2), Some(1 | -1));
        Ok(match start[..] {
            _ if start.starts_with(npy::MAGIC) || name.ends_with(".npy") => Self::Npy,
            _ if has_sign_after_counts => Self::PatternsBinary,
            _ if name.ends_with(".bin")
                || name.contains("cifar") && len.is_multiple_of(cifar10::RECORD as u64) =>
            {
                Self::Cifar10
            }
            [0, 0, 8..=14, ..] => Self::Idx,
            _ if name.ends_with("ubyte") || name.ends_with(".idx") => Self::Idx,
            [0x89, b'P', b'N', b'G', ..]
            | [0xff, 0xd8, 0xff, ..]
            | [b'G', b'I', b'F', b'8', ..] => Self::Images,
            [b'B', b'M', ..] if name.ends_with(".bmp") => Self::Images,
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                return Err(source.invalid(
                    "it is a workbook or an archive; save the sheet as CSV, or unpack it",
                ));
            }
            _ => Self::Table,
        })
    }
}

fn read_labels(path: &Path, count: usize) -> Result<Labels, Error> {
    let mut source = Source::open(path)?;
    match Format::of_file(&mut source)? {
        Format::Npy => Ok(Labels::new(npy::Header::read(&mut source)?.labels(&mut source)?)),
        Format::Idx => idx::read_labels(source),
        _ => table::read_labels(source, count),
    }
}

#[cfg(feature = "image")]
use super::images::read as read_images;

#[cfg(not(feature = "image"))]
fn read_images(
    path: &Path,
    _: Option<[usize; 2]>,
    _: &mut dyn FnMut(String),
) -> Result<Samples, Error> {
    Err(Error::file(path, "reading images needs the crate's `image` feature"))
}
