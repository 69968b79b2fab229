//! Reading a data set of any format.

use std::path::Path;

use super::file::{FileReader, read_images};
use super::mnist::labelled_part;
use super::source::Source;
use super::table::{self, Trained};
use super::{Format, Labels, PixelOrder, ReadConfig, Samples, Split, cifar10, idx, npy};
use crate::{Error, Notice};

impl ReadConfig {
    /// Reads a file, a folder, or standard input if the path is `-`. Values stay as stored: bytes are 0 to 255.
    ///
    /// Whatever was skipped or assumed is in the samples' [`notices`](Samples::notices).
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Samples, Error> {
        let mut notices = Vec::new();
        let samples = self.read_with(path, |notice| notices.push(notice))?;
        Ok(samples.with_notices(notices))
    }

    /// [`read`](Self::read), giving each notice to `note` instead, as it arises.
    pub fn read_with(
        &self,
        path: impl AsRef<Path>,
        mut note: impl FnMut(Notice),
    ) -> Result<Samples, Error> {
        self.read_for(path.as_ref(), None, &mut note)
    }

    /// Reads for a model, or for training if there is none.
    pub(crate) fn read_for(
        &self,
        path: &Path,
        trained: Option<&Trained<'_>>,
        note: &mut dyn FnMut(Notice),
    ) -> Result<Samples, Error> {
        let samples = if path.is_dir() {
            self.read_folder(path, note)?
        } else {
            FileReader::new(self, trained, note).read(Source::open_or_stdin(path)?)?
        };
        self.relabel(samples, note)
    }

    /// Applies only [`labels`](Self::labels) and [`unlabelled`](Self::unlabelled), to samples that are already read.
    pub fn relabel(
        &self,
        mut samples: Samples,
        mut note: impl FnMut(Notice),
    ) -> Result<Samples, Error> {
        if let Some(file) = &self.labels {
            let labels = read_labels(file, samples.len())?;
            samples = samples.with_labels(labels).map_err(|error| Error::file(file, error))?;
        }
        samples.without_marks(self.unlabelled.as_deref().unwrap_or_default(), &mut note)
    }

    fn read_folder(&self, folder: &Path, note: &mut dyn FnMut(Notice)) -> Result<Samples, Error> {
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

fn read_labels(path: &Path, count: usize) -> Result<Labels, Error> {
    let mut source = Source::open(path)?;
    match Format::of_file(&mut source)? {
        Format::Npy => npy::Header::read(&mut source)?.labels(&mut source).map(Labels::new),
        Format::Idx => idx::read_labels(source),
        _ => table::read_labels(source, count),
    }
}
