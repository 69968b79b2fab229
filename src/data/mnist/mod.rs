//! MNIST, and any data set in its layout.

#[cfg(feature = "download")]
mod download;

use std::fmt;
use std::path::{Path, PathBuf};

use super::source::Source;
use super::{Labels, Samples, Split, idx};
use crate::backend::fork::renew_pool_after_fork;
use crate::{Error, Result};

/// Labelled images for training and for testing. Pixels are as stored, 0 to 255.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Mnist {
    /// The training set.
    pub train: Samples,
    /// The test set, with its classes numbered as in `train`.
    pub test: Samples,
    /// Where they came from.
    pub origin: MnistOrigin,
}

/// Where an [`Mnist`] came from.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum MnistOrigin {
    /// A folder that the user named.
    Folder(PathBuf),
    /// The whole of MNIST, downloaded into this folder.
    Cache(PathBuf),
    /// The sample inside the crate.
    Sample,
    /// The whole of MNIST, downloaded but not kept, since this folder cannot be written.
    Uncached(PathBuf),
}

impl fmt::Display for MnistOrigin {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Folder(folder) => write!(formatter, "IDX files in {}", folder.display()),
            Self::Cache(folder) => write!(formatter, "full MNIST, cached in {}", folder.display()),
            Self::Sample => formatter.write_str("the bundled MNIST sample"),
            Self::Uncached(folder) => write!(
                formatter,
                "full MNIST, downloaded but not cached, since {} cannot be written",
                folder.display()
            ),
        }
    }
}

impl Mnist {
    /// The first 5,000 training and 1,000 test images, which are bundled with the crate.
    ///
    /// MNIST is by LeCun, Cortes and Burges, under CC BY-SA 3.0.
    pub fn sample() -> Self {
        macro_rules! bundled {
            ($name:literal) => {
                Source::of_bytes(
                    $name,
                    include_bytes!(concat!("../../../data/mnist-sample/", $name)),
                )
            };
        }
        let read = || {
            let train = labelled(
                bundled!("train-images-idx3-ubyte.gz")?,
                bundled!("train-labels-idx1-ubyte.gz")?,
            )?;
            let test = labelled(
                bundled!("t10k-images-idx3-ubyte.gz")?,
                bundled!("t10k-labels-idx1-ubyte.gz")?,
            )?;
            Self::pair(train, test, MnistOrigin::Sample)
        };
        read().expect("the bundled sample is whole")
    }

    /// Reads four IDX files, plain or gzipped, from `folder` or up to two levels below it.
    ///
    /// They are found by the words in their names: `train`, or `t10k` or `test`; and `images` or
    /// `labels`. So Fashion-MNIST, KMNIST and EMNIST work as they are.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        renew_pool_after_fork();
        let (train, test) = rayon::join(
            || labelled_part(folder, Split::Train),
            || labelled_part(folder, Split::Test),
        );
        Self::pair(train?, test?, MnistOrigin::Folder(folder.to_owned()))
            .map_err(|error| Error::file(folder, error))
    }

    fn pair(train: Samples, test: Samples, origin: MnistOrigin) -> Result<Self> {
        if train.shape() != test.shape() {
            return Err(error!(
                InvalidData,
                "the training images are {:?} but the test images {:?}; use the files of one data set",
                train.shape(),
                test.shape()
            ));
        }
        let [train_labels, test_labels] =
            [&train, &test].map(|set| set.labels().expect("both are labelled"));
        let all = Labels::new(train_labels.classes().iter().chain(test_labels.classes()));
        let [train_labels, test_labels] = [train_labels, test_labels]
            .map(|labels| labels.renumbered(all.classes()).expect("`all` has every class"));
        Ok(Self {
            train: train.with_labels(train_labels)?,
            test: test.with_labels(test_labels)?,
            origin,
        })
    }
}

/// The images and labels of one part of the data set in `folder`.
pub(super) fn labelled_part(folder: &Path, split: Split) -> Result<Samples> {
    let names: &[&str] = if split == Split::Train { &["train"] } else { &["t10k", "test"] };
    let open = |kind: &str| Source::open(&find(folder, names, kind)?);
    labelled(open("images")?, open("labels")?)
}

pub(super) fn has_idx_files(folder: &Path) -> bool {
    find(folder, &["train"], "images").is_ok() || find(folder, &["t10k", "test"], "images").is_ok()
}

fn labelled(mut images: Source<'_>, mut labels: Source<'_>) -> Result<Samples> {
    let images = idx::header(&mut images)?.samples(&mut images)?;
    let names = idx::header(&mut labels)?.labels(&mut labels)?;
    images.with_labels(Labels::new(names)).map_err(|error| labels.invalid(error))
}

/// The one file at the shallowest level whose name has one of `splits`, and `kind`.
fn find(folder: &Path, splits: &[&str], kind: &str) -> Result<PathBuf> {
    let list = |folder: &Path| {
        Ok(folder.read_dir()?.flatten().map(|entry| entry.path()).collect::<Vec<_>>())
    };
    let mut level = list(folder).map_err(Error::reading(folder))?;
    for _ in 0..3 {
        let name =
            |path: &PathBuf| path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let matches = |name: String| {
            let is_idx = ["ubyte", "idx", "idx1", "idx3"]
                .iter()
                .any(|end| name.trim_end_matches(".gz").ends_with(end));
            is_idx
                && !name.starts_with('.')
                && name.contains(kind)
                && splits.iter().any(|split| name.contains(split))
        };
        let mut found: Vec<&PathBuf> =
            level.iter().filter(|path| matches(name(path)) && path.is_file()).collect();
        // A plain file sorts before its gzipped twin, and is quicker to read.
        found.sort();
        found.dedup_by_key(|path| crate::names::fold(name(path).trim_end_matches(".gz")));
        match found[..] {
            [] => level = level.iter().flat_map(|path| list(path).unwrap_or_default()).collect(),
            [only] => return Ok(only.clone()),
            [first, second, ..] => {
                let both = format_args!(
                    "it holds both {} and {}; keep one data set in a folder",
                    name(first),
                    name(second)
                );
                return Err(Error::file(folder, both));
            }
        }
    }
    let usual = format!("{}-{kind}-idx{}-ubyte", splits[0], if kind == "images" { 3 } else { 1 });
    Err(Error::file(
        folder,
        format_args!(
            "it has no {usual} or {usual}.gz; name the folder that holds the four IDX files"
        ),
    ))
}
