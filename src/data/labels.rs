//! The class of each sample.

use std::collections::{BTreeSet, HashMap};

/// The most classes that a model tells apart. A confusion matrix has the square of this many cells.
pub(crate) const MAX_CLASSES: usize = 5000;

/// The index of a sample that has no label. Labels with one never leave [`Samples`](super::Samples).
const MISSING: usize = usize::MAX;

/// The class of each sample, as an index into the class names.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Labels {
    indices: Vec<usize>,
    classes: Vec<String>,
    /// How many of the indices are `MISSING`.
    missing: usize,
}

impl Labels {
    /// Labels from each sample's class name, or number.
    ///
    /// The classes are sorted by value if they are all numbers, and otherwise as text.
    pub fn new(names: impl IntoIterator<Item = impl ToString>) -> Self {
        Self::of_some(names.into_iter().map(Some))
    }

    /// The same where some samples have none.
    pub(super) fn of_some(names: impl IntoIterator<Item = Option<impl ToString>>) -> Self {
        let names = Vec::from_iter(names.into_iter().map(|name| Some(name?.to_string())));
        let mut classes: Vec<String> =
            names.iter().flatten().collect::<BTreeSet<_>>().into_iter().cloned().collect();
        if classes.iter().all(|class| class.parse::<f64>().is_ok()) {
            let value = |class: &String| class.parse::<f64>().unwrap_or_default();
            classes.sort_by(|a, b| value(a).total_cmp(&value(b)));
        }
        let index: HashMap<&String, usize> = classes.iter().zip(0..).collect();
        let indices = names.iter().map(|name| name.as_ref().map_or(MISSING, |name| index[name]));
        Self::of_indices(indices.collect(), classes)
    }

    pub(super) fn of_indices(indices: Vec<usize>, classes: Vec<String>) -> Self {
        Self {
            missing: indices.iter().filter(|&&index| index == MISSING).count(),
            indices,
            classes,
        }
    }

    pub(super) fn missing(&self) -> usize {
        self.missing
    }

    /// A sample's class, if it has one.
    pub(super) fn of(&self, sample: usize) -> Option<usize> {
        Some(self.indices[sample]).filter(|&index| index != MISSING)
    }

    pub(super) fn known(&self) -> impl Iterator<Item = Option<usize>> {
        (0..self.indices.len()).map(|sample| self.of(sample))
    }

    pub(super) fn known_names(&self) -> impl Iterator<Item = Option<&str>> {
        self.known().map(|index| Some(self.classes[index?].as_str()))
    }

    /// Each sample's class, counted from 0.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    /// The name of each class.
    pub fn classes(&self) -> &[String] {
        &self.classes
    }

    /// Each sample's class name.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.indices.iter().map(|&index| self.classes[index].as_str())
    }

    /// The same labels as indices into `classes`, or the first name that is not among them.
    pub(crate) fn renumbered(&self, classes: &[String]) -> Result<Self, &str> {
        let index: HashMap<&str, usize> = classes.iter().map(String::as_str).zip(0..).collect();
        let indices = self.names().map(|name| index.get(name).copied().ok_or(name));
        Ok(Self::of_indices(indices.collect::<Result<_, _>>()?, classes.to_vec()))
    }

    pub(super) fn selected(&self, rows: impl Iterator<Item = usize>) -> Self {
        Self::of_indices(rows.map(|row| self.indices[row]).collect(), self.classes.clone())
    }

    pub(super) fn split_off(&mut self, at: usize) -> Self {
        let rest = Self::of_indices(self.indices.split_off(at), self.classes.clone());
        self.missing -= rest.missing;
        rest
    }
}
