//! CIFAR-10's binary format: a label byte and 3,072 pixel bytes for each image, with no header.

use std::path::{Path, PathBuf};

use super::room::MAX_VALUES;
use super::source::Source;
use super::{Labels, PixelOrder, Samples, Split};
use crate::Result;

const PIXELS: usize = 32 * 32;
pub(super) const RECORD: usize = 1 + 3 * PIXELS;
const CLASSES: [&str; 10] =
    ["airplane", "automobile", "bird", "cat", "deer", "dog", "frog", "horse", "ship", "truck"];

impl Samples {
    /// Reads CIFAR-10 files one after another, as `[3, 32, 32]` images of 0 to 255.
    pub fn read_cifar10(paths: &[impl AsRef<Path>], order: PixelOrder) -> Result<Self> {
        read(paths.iter().map(|path| Source::open(path.as_ref())), order)
    }
}

/// The official batches of `split` that `folder`, or the folder that their archive unpacks to, has.
pub(super) fn batches(folder: &Path, split: Split) -> Vec<PathBuf> {
    let names: Vec<String> = match split {
        Split::Train => (1..=5).map(|batch| format!("data_batch_{batch}.bin")).collect(),
        Split::Test => vec!["test_batch.bin".into()],
    };
    let found_in = |folder: &Path| {
        names.iter().map(|name| folder.join(name)).filter(|path| path.exists()).collect::<Vec<_>>()
    };
    Some(found_in(folder))
        .filter(|found| !found.is_empty())
        .unwrap_or_else(|| found_in(&folder.join("cifar-10-batches-bin")))
}

pub(super) fn read<'a>(
    sources: impl Iterator<Item = Result<Source<'a>>>,
    order: PixelOrder,
) -> Result<Samples> {
    let mut bytes = Vec::new();
    for source in sources {
        let mut source = source?;
        let file = source.rest(MAX_VALUES - bytes.len() as u64)?;
        if file.is_empty() || !file.len().is_multiple_of(RECORD) {
            return Err(source.invalid(format_args!(
                "its {} bytes are not whole CIFAR-10 records of {RECORD}; it was cut off, or is another format",
                file.len()
            )));
        }
        if let Some(image) =
            file.chunks(RECORD).position(|record| usize::from(record[0]) >= CLASSES.len())
        {
            let label = file[image * RECORD];
            return Err(source.invalid(format_args!(
                "image {} has the label {label}, but CIFAR-10's are 0 to 9",
                image + 1
            )));
        }
        bytes.extend(file);
    }
    if bytes.is_empty() {
        return Err(error!(InvalidData, "no CIFAR-10 file was given"));
    }
    let mut values = Vec::with_capacity(bytes.len());
    for image in bytes.chunks(RECORD).map(|record| &record[1..]) {
        match order {
            PixelOrder::ChannelsFirst => values.extend(image.iter().copied().map(f32::from)),
            PixelOrder::ChannelsLast => values
                .extend((0..3 * PIXELS).map(|at| f32::from(image[at % PIXELS * 3 + at / PIXELS]))),
        }
    }
    let labels = Labels::new(bytes.chunks(RECORD).map(|record| CLASSES[usize::from(record[0])]));
    Samples::new(values, &[3, 32, 32])?.with_labels(labels)
}
