//! An index of samples, with the model that codes them.

use std::borrow::Borrow;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sha2::Digest;

use super::Model;
use crate::Result;
use crate::data::{Parts, ReadConfig, Samples, can_hold};
use crate::relative_path::{from_here, here, resolved};
use crate::similarity::{CodeIndex, Neighbour, Vectors};

/// The values, or the outputs, of the samples that are coded between two callbacks.
const VALUES_AT_ONCE: usize = 1 << 23;

/// The samples whose true distance is measured for each neighbour that is wanted, and at least.
const CANDIDATES: [usize; 2] = [60, 600];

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

/// A [`CodeIndex`] with its model, its samples and their names: all that a search needs, in one file.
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
    pub(crate) vectors: Option<Vectors>,
    /// Each sample's text, if it holds the samples and those have any.
    pub(crate) texts: Vec<String>,
}

impl SampleIndex {
    /// An empty index of the model's codes. By default a twentieth of its units are `active`, and from 4 to 32.
    pub fn new(model: Model, active: Option<usize>) -> Result<Self> {
        let [_, units] = model.config.layer.widths()?;
        let active = active.unwrap_or((units / 20).clamp(4, 32).min(units.div_ceil(2)));
        let vectors = Some(Vectors::new(model.schema.width()));
        Ok(Self {
            codes: CodeIndex::new(units, active)?,
            model,
            parts: Vec::new(),
            vectors,
            texts: Vec::new(),
        })
    }

    /// The same with nothing of the samples but their codes. It is far smaller, and ranks by the codes alone.
    pub fn with_codes_only(self) -> Self {
        Self { vectors: None, texts: Vec::new(), ..self }
    }

    /// Whether it holds the samples themselves, in 16 bits a value, and so ranks by true distance.
    pub fn holds_samples(&self) -> bool {
        self.vectors.is_some()
    }

    /// A sample's [text](Samples::text), if it holds that.
    pub fn text(&self, sample: usize) -> Option<&str> {
        self.texts.get(sample).map(String::as_str)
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
        callback: impl FnMut(usize) -> ControlFlow<()>,
    ) -> Result<bool> {
        self.add_all([Ok(samples)].into_iter(), origin, callback)
    }

    /// [`add_with`](Self::add_with) for a file that is read in parts.
    pub fn add_parts(
        &mut self,
        parts: &mut Parts,
        origin: Option<SampleOrigin>,
        callback: impl FnMut(usize) -> ControlFlow<()>,
    ) -> Result<bool> {
        let rows = parts.expected_len().saturating_add(self.codes.len() as u64);
        let bytes =
            self.vectors.as_ref().map_or(0, |vectors| rows.saturating_mul(vectors.stride as u64));
        if !can_hold(bytes) {
            return Err(error!(
                InvalidData, "to hold some {rows} samples, the index needs {} of memory, which is more than this process may have", bytesize::ByteSize(bytes);
                "use {}", CodesOnly
            ));
        }
        self.add_all(parts, origin, callback)
    }

    fn add_all(
        &mut self,
        parts: impl Iterator<Item = Result<impl Borrow<Samples>>>,
        origin: Option<SampleOrigin>,
        callback: impl FnMut(usize) -> ControlFlow<()>,
    ) -> Result<bool> {
        let (before, new) = (
            self.codes.clone(),
            IndexedPart { samples: 0, checksum: String::new(), files: None, origin },
        );
        let added = self.extend(parts, new, callback);
        if !matches!(added, Ok(true)) {
            self.vectors.iter_mut().for_each(|vectors| vectors.truncate(before.len()));
            self.texts.truncate(before.len());
            self.codes = before;
        }
        added
    }

    fn extend(
        &mut self,
        parts: impl Iterator<Item = Result<impl Borrow<Samples>>>,
        mut new: IndexedPart,
        mut callback: impl FnMut(usize) -> ControlFlow<()>,
    ) -> Result<bool> {
        let mut hasher = None;
        for part in parts {
            let part = part?;
            let (samples, rows) = (part.borrow(), Vec::from_iter(0..part.borrow().len() as u32));
            hasher
                .get_or_insert_with(|| samples.hasher())
                .update(bytemuck::cast_slice(samples.values()));
            for file in samples.files().into_iter().flatten() {
                new.files.get_or_insert_default().push(file.to_string_lossy().into());
            }
            for rows in
                rows.chunks(VALUES_AT_ONCE.div_ceil(samples.width().max(self.codes.width())))
            {
                let some = samples.selected(rows);
                self.codes.add(&self.model.codes(&some, self.codes.active())?)?;
                if let Some(vectors) = &mut self.vectors {
                    self.texts.extend((0..some.len()).map_while(|row| some.text(row)));
                    vectors.extend(self.model.comparable(some)?.rows());
                }
                new.samples += rows.len();
                if callback(new.samples).is_break() {
                    return Ok(false);
                }
            }
        }
        new.checksum = format!("sha256:{:x}", hasher.unwrap_or_default().finalize());
        let here = here();
        let new = new.with_paths(|path| from_here(&here, &resolved(&here, path)));
        if self.parts.iter().any(|part| part.checksum == new.checksum && part.files == new.files) {
            return Err(error!(
                InvalidData,
                "the index already holds these samples; add only new ones"
            ));
        }
        self.parts.push(new);
        Ok(true)
    }

    /// For each query, the `count` nearest samples, as [`nearest_among`](Self::nearest_among) finds them.
    pub fn nearest(&self, queries: &Samples, count: usize) -> Result<Vec<Vec<Neighbour>>> {
        self.nearest_among(queries, count, None)
    }

    /// For each query, [`CodeIndex::nearest`] finds so many `candidates`, by default 60 for each neighbour and at
    /// least 600. The `count` of them with the least Euclidean distance are its neighbours. A table's columns are
    /// standardized for that. An index [of codes only](Self::with_codes_only) keeps the order of the codes.
    pub fn nearest_among(
        &self,
        queries: &Samples,
        count: usize,
        candidates: Option<usize>,
    ) -> Result<Vec<Vec<Neighbour>>> {
        let (Some(vectors), active) = (&self.vectors, self.codes.active()) else {
            return self.codes.nearest(&self.model.codes(queries, self.codes.active())?, count);
        };
        let candidates =
            candidates.unwrap_or(count.saturating_mul(CANDIDATES[0]).max(CANDIDATES[1])).max(count);
        let mut all = Vec::new();
        for rows in Vec::from_iter(0..queries.len() as u32)
            .chunks(VALUES_AT_ONCE.div_ceil(candidates.max(queries.width())))
        {
            let (queries, mut own) =
                (queries.selected(rows), Vectors::new(self.model.schema.width()));
            let found = self.codes.nearest(&self.model.codes(&queries, active)?, candidates)?;
            // Rounded as the samples are, a copy lies at exactly 0.
            own.extend(self.model.comparable(queries)?.rows());
            all.par_extend(
                found
                    .into_par_iter()
                    .enumerate()
                    .map(|(query, found)| vectors.rank(&own.values(query), found, count)),
            );
        }
        Ok(all)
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

impl Model {
    /// `samples` with the values that their distances are measured by.
    fn comparable(&self, samples: Samples) -> Result<Samples> {
        self.preprocessing
            .column_scaling()
            .unwrap_or_default()
            .transform(self.schema.align(samples)?)
    }
}
