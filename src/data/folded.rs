//! Samples that were too wide to hold as they are: sparse rows, and texts.

use std::collections::HashSet;

use rayon::prelude::*;

use super::ngrams::{normalized, words};
use super::room::check_room;
use super::sparse::{Entry, FOLDED, SparseRows, column_of, fold, merged};
use super::{ColumnKind, Encoder, Samples};
use crate::backend::fork::renew_pool_after_fork;
use crate::error::require;
use crate::{Error, Result};

/// Wider rows are folded, if at most one in so many of their values is not 0.
const WIDEST: usize = 2 * FOLDED;
const SPARSE: u64 = 10;

/// Whether `[rows, width]` with so many `entries` are folded.
pub(super) fn pays_to_fold([rows, width]: [u64; 2], entries: usize) -> bool {
    width > WIDEST as u64 && SPARSE * entries as u64 <= rows.saturating_mul(width)
}

impl Samples {
    /// Samples of `width` values, each given by the places and the values that are not 0.
    ///
    /// Above 2048 values, of which at most a tenth are given, they stay sparse for a model's linear part.
    /// Their [`values`](Self::values) are then a fold of 1024, which keeps the angles between samples.
    pub fn from_sparse(
        rows: impl IntoIterator<Item = impl IntoIterator<Item = (usize, f32)>>,
        width: usize,
    ) -> Result<Self> {
        let keyed = |(place, value)| (place as u64, value);
        let rows = Vec::from_iter(rows.into_iter().map(|row| row.into_iter().map(keyed).collect()));
        let entries = rows.iter().map(Vec::len).sum();
        let is_folded = pays_to_fold([rows.len() as u64, width as u64], entries);
        Self::of_entries(rows, width, is_folded)
    }

    pub(super) fn of_entries(rows: Vec<Vec<Entry>>, width: usize, is_folded: bool) -> Result<Self> {
        let most = format_args!("from 1 to the limit of {}", u32::MAX);
        require((1..=u32::MAX as usize).contains(&width), "a sparse row's width", width, most)?;
        let rows = SparseRows::from_iter(rows.into_iter().map(merged));
        for sample in 0..rows.len() {
            for (place, value) in rows.row(sample) {
                require(place < width as u64, "a place", place, format_args!("below {width}"))?;
                if !value.is_finite() {
                    return Err(Error::NotFinite { sample, input: place as usize, value });
                }
            }
        }
        let len = if is_folded { FOLDED } else { width };
        let mut samples = Self::new(dense(&rows, len, is_folded)?, &[len])?;
        (samples.sparse, samples.table.folded_from) = is_folded.then_some((rows, width)).unzip();
        Ok(samples)
    }

    /// The number of values that a sample had, if it is a [fold](Self::from_sparse) of those.
    pub fn folded_from(&self) -> Option<usize> {
        self.table.folded_from
    }

    /// The same samples as a model takes them: folded if it `is_folded`, and otherwise with all their values.
    pub(super) fn refolded(mut self, is_folded: bool) -> Result<Self> {
        let (width, len) = match (self.folded_from(), is_folded) {
            (None, true) => (self.width(), FOLDED),
            (Some(width), false) => (width, width),
            _ => return Ok(self),
        };
        let rows = self.sparse.take().unwrap_or_else(|| {
            let entries = self.rows().map(|row| (0..).zip(row.iter().copied()));
            entries.map(|row| row.filter(|entry| entry.1 != 0.0)).collect()
        });
        let mut samples = self.with_values(dense(&rows, len, is_folded)?, &[len]);
        (samples.sparse, samples.table.folded_from) = is_folded.then_some((rows, width)).unzip();
        Ok(samples)
    }

    /// A sample's text, if its table has any. That of several columns has ` | ` between them.
    pub fn text(&self, sample: usize) -> Option<String> {
        Some(self.texts.as_ref()?.get(sample)?.join(" | "))
    }

    /// Up to `most` different words of a sample's text, and the sample without each of them, if it has any.
    pub(crate) fn without_each_word(
        &self,
        sample: usize,
        most: usize,
    ) -> Option<(Vec<String>, Self)> {
        let texts =
            Vec::from_iter(self.texts.as_ref()?[sample].iter().map(|text| normalized(text)));
        let mut seen = HashSet::new();
        let found = texts.iter().flat_map(|text| words(text)).filter(|&word| seen.insert(word));
        let found = Vec::from_iter(found.take(most).map(String::from));
        let (mut changed, width) = (self.select(&vec![sample; found.len()]).ok()?, self.width());
        let inputs = self.encoding()?.columns.iter().filter(|column| column.is_input());
        let mut sparse = SparseRows::default();
        for (left_out, mut values) in found.iter().zip(changed.values_mut().chunks_mut(width)) {
            let (mut entries, mut texts) =
                (Vec::from_iter(self.sparse.as_ref()?.row(sample)), texts.iter());
            for (number, column) in inputs.clone().enumerate() {
                let own = values.split_off_mut(..column.width())?;
                if let ColumnKind::Text { .. } = column.kind {
                    let kept = words(texts.next()?).filter(|word| word != left_out);
                    let (kept, encoder) = (
                        Vec::from_iter(kept).join(" ").into(),
                        Encoder::new(column.clone(), false),
                    );
                    own.fill(0.0);
                    encoder.write(&kept, own);
                    entries.retain(|entry| column_of(entry.0) != number);
                    encoder.add_entries(number, (&kept, own), &mut entries);
                }
            }
            sparse.push(entries);
        }
        changed.sparse = Some(sparse);
        Some((found, changed))
    }
}

fn dense(rows: &SparseRows, len: usize, is_folded: bool) -> Result<Vec<f32>> {
    check_room([rows.len() as u64, len as u64], 4).map_err(Error::data)?;
    let mut values = vec![0.0; rows.len() * len];
    renew_pool_after_fork();
    values.par_chunks_mut(len).enumerate().with_min_len(256).for_each(
        |(row, out)| match is_folded {
            true => fold(rows.row(row), out),
            false => rows.row(row).for_each(|(place, value)| out[place as usize] = value),
        },
    );
    Ok(values)
}
