//! Labels that are probably not what the user means to learn.

use std::ops::Range;

/// With fewer rows, a column may tell the classes apart by chance.
const FEWEST: usize = 30;
/// The most rows that are looked at.
const PROBED: usize = 5000;

/// Whether some `values` of each of the `rows` of `width` settle its label: each of a few
/// different values has one class, or each class has a range of its own.
pub(crate) fn gives_label_away(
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
    pairs.sort_by(|a, b| a.0.partial_cmp(b.0).expect("samples are finite"));
    let changes = Vec::from_iter(pairs.windows(2).filter(|pair| pair[0].1 != pair[1].1));
    let distinct = pairs.chunk_by(|a, b| a.0 == b.0).count();
    changes.iter().all(|pair| pair[0].0 != pair[1].0)
        && (changes.len() < classes || 5 * distinct <= pairs.len())
}

/// What is odd about so many `classes` in so many `rows`, if anything.
pub(crate) fn odd_labels(classes: &[String], rows: usize) -> Option<String> {
    let numbers: Option<Vec<f64>> =
        classes.iter().map(|class| class.replace(',', ".").parse().ok()).collect();
    let (count, are_sparse) = (classes.len(), 5 * classes.len() > rows);
    let counted = format!("it has {count} classes in {rows} rows");
    match numbers {
        _ if count <= 10 => None,
        Some(numbers)
            if are_sparse || count > 100 || numbers.iter().any(|number| number.fract() != 0.0) =>
        {
            Some(format!(
                "the label looks like a measurement: {counted}. A readout only tells classes apart, so group the values into a few, or choose another --label-column"
            ))
        }
        None if 2 * count > rows => Some(format!(
            "the label looks like an identifier: {counted}; choose another --label-column"
        )),
        _ => None,
    }
}
