//! Labels that are probably not what the user means to learn.

use std::ops::Range;

use rayon::prelude::*;

use super::text::excerpt;
use super::{ColumnEncoding, ColumnKind, Samples};
use crate::Notice;

/// With fewer rows, a column may tell the classes apart by chance.
const FEWEST: usize = 30;
/// The most rows that are looked at.
const PROBED: usize = 2000;

impl Samples {
    /// Notes that the labels of an encoded table are a further column of it, and returns what speaks against them.
    pub fn set_label_column(&mut self, name: Option<String>) -> Vec<Notice> {
        let width = self.width();
        if let Some(encoding) =
            self.table.encoding.as_mut().filter(|_| self.table.label_place.is_none())
        {
            encoding.columns.push(ColumnEncoding::new(name.clone(), ColumnKind::Label));
            (self.table.label_name, self.table.label_place) = (name, Some(width));
        }
        self.missing_label_notices().chain(self.label_notices()).collect()
    }

    /// What speaks against the labels of an encoded table.
    pub(super) fn label_notices(&self) -> Vec<Notice> {
        let Some((labels, encoding)) = self.labels().zip(self.encoding()) else {
            return Vec::new();
        };
        if let Some(oddity) = odd_labels(labels.classes(), self.len()) {
            return vec![oddity];
        }
        let is_blank = |class: usize| labels.classes()[class].is_empty();
        let known = Vec::from_iter(
            labels.indices().iter().map(|&class| (!is_blank(class)).then_some(class)),
        );
        let starts = encoding
            .columns
            .iter()
            .scan(0, |end, column| Some(std::mem::replace(end, *end + column.width())));
        let columns = Vec::from_iter((1..).zip(&encoding.columns).zip(starts));
        let telling = columns.into_par_iter().filter(|((_, column), start)| {
            column.is_input()
                && gives_label_away(
                    (self.values(), self.width()),
                    *start..start + column.width(),
                    &known,
                )
        });
        let telling = telling.map(|(column, _)| column).collect::<Vec<_>>().into_iter();
        let notices = telling.take(3).map(|(number, column): (usize, _)| {
            let name = column.name.as_ref().map(|name| format!(" ({})", excerpt(name)));
            notice!(
                Warning, "column {number}{} alone gives the label away", name.unwrap_or_default();
                "if it is not known before the label is, leave it out with {}", IgnoreColumns
            )
        });
        notices.collect()
    }
}

/// Whether some `values` of each of the `rows` of `width` settle its label: each of a few
/// different values has one class, or each class has a range of its own.
fn gives_label_away(
    (rows, width): (&[f32], usize),
    values: Range<usize>,
    labels: &[Option<usize>],
) -> bool {
    let spaced = rows.chunks(width).zip(labels).step_by(labels.len().div_ceil(PROBED));
    let mut pairs =
        Vec::from_iter(spaced.filter_map(|(row, label)| Some((&row[values.clone()], (*label)?))));
    let mut counts = std::collections::HashMap::<usize, usize>::new();
    pairs.iter().for_each(|&(_, label)| *counts.entry(label).or_default() += 1);
    let (classes, commonest) = (counts.len(), counts.into_values().max().unwrap_or(0));
    if pairs.len() < FEWEST.max(5 * classes) || pairs.len() - commonest < 5 {
        return false;
    }
    pairs.sort_unstable_by(|a, b| a.0.partial_cmp(b.0).expect("samples are finite"));
    let changes = Vec::from_iter(pairs.windows(2).filter(|pair| pair[0].1 != pair[1].1));
    let distinct = pairs.chunk_by(|a, b| a.0 == b.0).count();
    changes.iter().all(|pair| pair[0].0 != pair[1].0)
        && (changes.len() < classes || 5 * distinct <= pairs.len())
}

/// What is odd about so many `classes` in so many `rows`, if anything.
fn odd_labels(classes: &[String], rows: usize) -> Option<Notice> {
    let numbers: Option<Vec<f64>> =
        classes.iter().map(|class| class.replace(',', ".").parse().ok()).collect();
    let (count, are_sparse) = (classes.len(), 5 * classes.len() > rows);
    let counted = format!("it has {count} classes in {rows} rows");
    match numbers {
        _ if count <= 10 => None,
        Some(numbers)
            if are_sparse || count > 100 || numbers.iter().any(|number| number.fract() != 0.0) =>
        {
            Some(notice!(
                Warning, "the label looks like a measurement: {counted}";
                "a readout only tells classes apart, so group the values into a few, or choose another {}", LabelColumn
            ))
        }
        None if 2 * count > rows => Some(notice!(
            Warning, "the label looks like an identifier: {counted}"; "choose another {}", LabelColumn
        )),
        _ => None,
    }
}
