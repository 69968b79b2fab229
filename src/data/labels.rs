//! The class of each sample.

use std::collections::{BTreeSet, HashMap};

/// The most classes that a model tells apart. A confusion matrix has the square of this many cells.
pub(crate) const MAX_CLASSES: usize = 5000;

/// The class of each sample, as an index into the class names.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Labels {
    indices: Vec<usize>,
    classes: Vec<String>,
}

impl Labels {
    /// Labels from each sample's class name, or number.
    ///
    /// The classes are sorted by value if they are all numbers, and otherwise as text.
    pub fn new(names: impl IntoIterator<Item = impl ToString>) -> Self {
        let names: Vec<String> = names.into_iter().map(|name| name.to_string()).collect();
        let mut classes: Vec<String> =
            names.iter().collect::<BTreeSet<_>>().into_iter().cloned().collect();
        if classes.iter().all(|class| class.parse::<f64>().is_ok()) {
            let value = |class: &String| class.parse::<f64>().unwrap_or_default();
            classes.sort_by(|a, b| value(a).total_cmp(&value(b)));
        }
        let index: HashMap<&String, usize> = classes.iter().zip(0..).collect();
        Self { indices: names.iter().map(|name| index[name]).collect(), classes }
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
        Ok(Self { indices: indices.collect::<Result<_, _>>()?, classes: classes.to_vec() })
    }

    pub(super) fn selected(&self, rows: impl Iterator<Item = usize>) -> Self {
        Self { indices: rows.map(|row| self.indices[row]).collect(), classes: self.classes.clone() }
    }

    pub(super) fn split_off(&mut self, at: usize) -> Self {
        Self { indices: self.indices.split_off(at), classes: self.classes.clone() }
    }
}
