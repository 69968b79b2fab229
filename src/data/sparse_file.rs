//! The rows of a file that holds only the values that are not 0.

use std::path::Path;

use super::Samples;
use super::matrix::{Matrices, labelled};
use super::room::{check_room, rows_at_once};
use super::sparse::FOLDED;
use crate::{Error, Message, Result};

/// A row's label, and its values that are not 0 after their places.
pub(super) type SparseRow = (String, Vec<(u64, f64)>);

pub(super) struct SparseFile {
    /// About so many rows, and their width. Values beyond that are dropped.
    pub(super) dims: [u64; 2],
    /// Whether they stay sparse.
    pub(super) is_folded: bool,
    pub(super) first_index: Option<u8>,
    pub(super) rows: Box<dyn Iterator<Item = Result<SparseRow>>>,
}

impl SparseFile {
    /// Its rows with all their zeros.
    pub(super) fn matrices(self) -> Result<Matrices, Message> {
        let Self { dims: [count, width], first_index, mut rows, .. } = self;
        check_room([1, width], 8)?;
        let width = width as usize;
        let mut next = move || {
            let (mut values, mut labels) = (Vec::new(), Vec::new());
            for row in rows.by_ref().take(rows_at_once(width)) {
                let ((label, entries), start) = (row?, values.len());
                values.resize(start + width, 0.0);
                let kept = entries.into_iter().filter(|&(place, _)| place < width as u64);
                kept.for_each(|(place, value)| values[start + place as usize] += value);
                labels.push(label);
            }
            Ok((!values.is_empty()).then_some((values, labels)))
        };
        let parts = Box::new(std::iter::from_fn(move || next().transpose()));
        Ok(Matrices { shape: vec![width], rows: count, first_index, parts })
    }

    /// Its rows as they are and folded, some at a time.
    pub(super) fn folds(self, path: &Path) -> impl Iterator<Item = Result<Samples>> + use<> {
        let Self { dims: [_, width], first_index, mut rows, .. } = self;
        let (path, mut first) = (path.to_owned(), 0);
        let mut next = move || {
            let (mut entries, mut labels) = (Vec::new(), Vec::new());
            for row in rows.by_ref().take(rows_at_once(FOLDED)) {
                let (label, own) = row?;
                let kept = own.into_iter().filter(|&(place, _)| place < width);
                entries.push(kept.map(|(place, value)| (place, value as f32)).collect());
                labels.push(label);
            }
            if labels.is_empty() {
                return Ok(None);
            }
            let mut samples = Samples::of_entries(entries, width as usize, true);
            if let Err(Error::NotFinite { sample, .. }) = &mut samples {
                *sample += first;
            }
            let mut samples = labelled(samples.map_err(Into::into), labels, &path)?;
            (samples.table.first_index, first) = (first_index, first + samples.len());
            Ok(Some(samples))
        };
        std::iter::from_fn(move || next().transpose())
    }
}
