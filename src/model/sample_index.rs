//! An index of samples, with the model that codes them.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Model;
use crate::Result;
use crate::data::{ReadConfig, Samples};
use crate::relative_path::{from_here, here, resolved};
use crate::similarity::{CodeIndex, Neighbour};

/// The values, or the outputs, of the samples that are coded between two callbacks.
const VALUES_AT_ONCE: usize = 1 << 23;

/// Where samples were read from, so that they can be read again for a picture.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SampleOrigin {
    /// The file or folder. In an index's file, it and the images' paths start from that file's folder.
    pub path: String,
    /// Whether `path` is a place on the disk, and not a name such as `mnist`.
    #[serde(default)]
    pub(crate) is_on_disk: bool,
    /// How it was read.
    pub read: ReadConfig,
}

impl SampleOrigin {
    /// Samples that `read` gives for `path`.
    pub fn new(path: impl AsRef<Path>, read: &ReadConfig) -> Self {
        Self {
            path: path.as_ref().to_string_lossy().into(),
            is_on_disk: path.as_ref().exists(),
            read: read.clone().with_labels(None),
        }
    }
}

/// The samples of one call of [`SampleIndex::add`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct IndexedPart {
    /// Their number.
    pub samples: usize,
    /// That of their values.
    checksum: String,
    /// The file of each, if they were images.
    pub files: Option<Vec<String>>,
    /// Where they came from, if that was given.
    pub origin: Option<SampleOrigin>,
}

impl IndexedPart {
    /// The same with each path on the disk changed.
    pub(crate) fn with_paths(mut self, change: impl Fn(&Path) -> PathBuf) -> Self {
        if let Some(origin) = self.origin.as_mut().filter(|origin| origin.is_on_disk) {
            for path in self.files.iter_mut().flatten().chain([&mut origin.path]) {
                *path = change(path.as_ref()).to_string_lossy().into();
            }
        }
        self
    }

    /// Whether `samples` have the very values that were added, whatever their labels.
    pub fn holds(&self, samples: &Samples) -> bool {
        samples.len() == self.samples && samples.checksum_with(None) == self.checksum
    }
}

/// A [`CodeIndex`] with its model and the names of its samples: all that a search needs, in one file.
///
/// ```
/// use burn_plasticity::hebbian::RuleName;
/// use burn_plasticity::model::{ModelConfig, SampleIndex};
/// use burn_plasticity::prelude::*;
///
/// let (images, device) = (Mnist::sample().test, Backend::cpu()?.device);
/// let config = ModelConfig::suggest(RuleName::Hopfield, &images, Some(200)).with_readout(None);
/// let mut model = config.init_for(&images, &device)?;
/// model.fit(&images)?;
///
/// let mut index = SampleIndex::new(model, None)?;
/// index.add(&images, None)?;
/// assert_eq!(index.nearest(&images, 3)?[7][0].sample, 7);
/// # Ok::<(), burn_plasticity::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct SampleIndex {
    pub(crate) model: Model,
    pub(crate) codes: CodeIndex,
    pub(crate) parts: Vec<IndexedPart>,
}

impl SampleIndex {
    /// An empty index of the model's codes. By default a twentieth of its units are `active`, and from 4 to 32.
    pub fn new(model: Model, active: Option<usize>) -> Result<Self> {
        let [_, units] = model.config.layer.widths()?;
        let active = active.unwrap_or((units / 20).clamp(4, 32).min(units.div_ceil(2)));
        Ok(Self { codes: CodeIndex::new(units, active)?, model, parts: Vec::new() })
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The index of the codes.
    pub fn codes(&self) -> &CodeIndex {
        &self.codes
    }

    /// What was added, in order.
    pub fn parts(&self) -> &[IndexedPart] {
        &self.parts
    }

    /// Adds samples, whose numbers go on from those that it has. The very same samples are refused a second time.
    pub fn add(&mut self, samples: &Samples, origin: Option<SampleOrigin>) -> Result<()> {
        self.add_with(samples, origin, |_| ControlFlow::Continue(())).map(drop)
    }

    /// [`add`](Self::add), telling `callback` how many samples are coded. If that breaks, none is
    /// added, and the result is false.
    pub fn add_with(
        &mut self,
        samples: &Samples,
        origin: Option<SampleOrigin>,
        mut callback: impl FnMut(usize) -> ControlFlow<()>,
    ) -> Result<bool> {
        let names =
            |files: &[PathBuf]| files.iter().map(|file| file.to_string_lossy().into()).collect();
        let (checksum, files) = (samples.checksum_with(None), samples.files().map(names));
        let (new, here) = (IndexedPart { samples: samples.len(), checksum, files, origin }, here());
        let new = new.with_paths(|path| from_here(&here, &resolved(&here, path)));
        if self.parts.iter().any(|part| part.checksum == new.checksum && part.files == new.files) {
            return Err(error!(
                InvalidData,
                "the index already holds these samples; add only new ones"
            ));
        }
        let (rows, mut coded) = (Vec::from_iter(0..samples.len() as u32), Vec::new());
        for rows in rows.chunks(VALUES_AT_ONCE.div_ceil(samples.width().max(self.codes.width()))) {
            coded.push(self.model.codes(&samples.selected(rows), self.codes.active())?);
            if callback(rows[rows.len() - 1] as usize + 1).is_break() {
                return Ok(false);
            }
        }
        coded.iter().try_for_each(|codes| self.codes.add(codes))?;
        self.parts.push(new);
        Ok(true)
    }

    /// For each query, the `count` nearest samples, as [`CodeIndex::nearest`] finds them.
    pub fn nearest(&self, queries: &Samples, count: usize) -> Result<Vec<Vec<Neighbour>>> {
        self.codes.nearest(&self.model.codes(queries, self.codes.active())?, count)
    }

    /// The number of the part that holds a sample, and its row there. Both count from 0.
    pub fn locate(&self, mut sample: usize) -> Option<(usize, usize)> {
        for (number, part) in self.parts.iter().enumerate() {
            match sample.checked_sub(part.samples) {
                Some(later) => sample = later,
                None => return Some((number, sample)),
            }
        }
        None
    }
}
