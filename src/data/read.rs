//! Reading a data set of any format.

use std::path::Path;

use super::mnist::labelled_part;
use super::source::Source;
use super::table::{self, LabelPlace};
use super::{Format, Labels, PixelOrder, ReadConfig, Samples, Split, cifar10, idx, npy, patterns};
use crate::Error;

impl ReadConfig {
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
        self.relabel(samples, note)
    }

    /// Applies only [`labels`](Self::labels) and [`unlabelled`](Self::unlabelled), to samples that are already read.
    pub fn relabel(
        &self,
        mut samples: Samples,
        mut note: impl FnMut(String),
    ) -> Result<Samples, Error> {
        if let Some(file) = &self.labels {
            let labels = read_labels(file, samples.len(), self.unlabelled.is_some())?;
            samples = samples.with_labels(labels).map_err(|error| Error::file(file, error))?;
        }
        match &self.unlabelled {
            Some(marks) => samples.without_marks(marks, &mut note),
            None => Ok(samples),
        }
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
            Format::Images => read_images(path, self, note),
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
                    self,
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

impl Format {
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

fn read_labels(path: &Path, count: usize, allows_blanks: bool) -> Result<Labels, Error> {
    let mut source = Source::open(path)?;
    match Format::of_file(&mut source)? {
        Format::Npy => {
            npy::Header::read(&mut source)?.labels(&mut source, allows_blanks).map(Labels::new)
        }
        Format::Idx => idx::read_labels(source),
        _ => table::read_labels(source, count, allows_blanks),
    }
}

#[cfg(feature = "image")]
use super::images::read as read_images;

#[cfg(not(feature = "image"))]
fn read_images(path: &Path, _: &ReadConfig, _: &mut dyn FnMut(String)) -> Result<Samples, Error> {
    Err(Error::file(path, "reading images needs the crate's `image` feature"))
}
