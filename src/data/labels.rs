//! The class of each sample.

use std::borrow::Cow;
use std::collections::HashMap;

use super::Map;
use crate::Result;

/// The most classes that a model tells apart. A confusion matrix has the square of this many cells.
pub(crate) const MAX_CLASSES: usize = 5000;

/// The index of a sample that has no label. Labels with one never leave the crate.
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
        Self::of_keys(names.into_iter().map(|name| Some(name?.to_string().into())))
    }

    pub(super) fn of_keys<'a>(names: impl Iterator<Item = Option<Cow<'a, str>>>) -> Self {
        let mut seen = Map::default();
        let first_come = Vec::from_iter(names.map(|name| {
            let count = seen.len();
            name.map(|name| *seen.entry(name).or_insert(count))
        }));
        let mut classes = Vec::from_iter(seen);
        classes.sort();
        if classes.iter().all(|(class, _)| class.parse::<f64>().is_ok()) {
            let value = |(class, _): &(Cow<'_, str>, _)| class.parse::<f64>().unwrap_or_default();
            classes.sort_by(|a, b| value(a).total_cmp(&value(b)));
        }
        let mut places = vec![0; classes.len()];
        classes.iter().enumerate().for_each(|(place, (_, number))| places[*number] = place);
        let indices =
            first_come.into_iter().map(|number| number.map_or(MISSING, |number| places[number]));
        Self::of_indices(
            indices.collect(),
            classes.into_iter().map(|(class, _)| class.into()).collect(),
        )
    }

    /// Labels that all are there, with other names for their classes. Those that get one name become one.
    pub(super) fn renamed(&self, name: impl Fn(&str) -> String) -> Self {
        let Self { indices, classes, .. } = Self::new(self.classes.iter().map(|class| name(class)));
        Self::of_indices(self.indices.iter().map(|&index| indices[index]).collect(), classes)
    }

    pub(super) fn check_count(&self, count: usize) -> Result<()> {
        match self.indices.len() {
            found if found == count => Ok(()),
            found => Err(error!(
                InvalidData,
                "there are {count} samples but {found} labels; give one label a sample"
            )),
        }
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
    pub(crate) fn of(&self, sample: usize) -> Option<usize> {
        Some(self.indices[sample]).filter(|&index| index != MISSING)
    }

    pub(super) fn known(&self) -> impl Iterator<Item = Option<usize>> {
        (0..self.indices.len()).map(|sample| self.of(sample))
    }

    pub(crate) fn known_names(&self) -> impl Iterator<Item = Option<&str>> {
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
}
