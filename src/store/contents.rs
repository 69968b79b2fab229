//! What a model file of any kind holds.

use std::collections::BTreeMap;
use std::path::Path;

use super::container::Container;
use crate::Result;
use crate::data::Source;

/// A description of a model file, for when its kind is not known beforehand.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Contents {
    /// The type whose `load` reads it, or `Module` for [`load_module`](super::load_module).
    pub kind: String,
    /// The version of the file's format.
    pub format_version: u32,
    /// Its config as JSON. A `Module` has none.
    pub config: Option<String>,
    /// The shape of each stored tensor, by its name.
    pub tensors: BTreeMap<String, Vec<usize>>,
}

impl Contents {
    /// Reads a model file, and verifies its checksum.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (kind, file) = Container::read_any(Source::open(path.as_ref())?)?;
        Ok(Self {
            kind: kind.to_string(),
            format_version: file.version,
            // A detector's `config` is its network's, and an index's is its model's.
            config: ["detector", "index", "config"]
                .iter()
                .find_map(|key| file.text(key))
                .map(str::to_owned),
            tensors: file.shapes(),
        })
    }
}
