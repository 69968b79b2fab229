//! The sparse text format of LIBSVM and SVMlight: a label, then `index:value` for each input that is not 0.

use super::matrix::Matrix;
use super::source::MAX_VALUES;
use super::text::excerpt;
use crate::{Message, Notice};

/// The number of each line that holds a sample, and its words.
fn rows(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let rows = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
    (1..).zip(rows).filter(|(_, row)| !row.is_empty())
}

/// A row's label, unless it starts with an input, and its inputs.
fn parts(row: &str) -> (Option<&str>, impl Iterator<Item = Result<(u64, f32), &str>>) {
    let mut words = row.split_whitespace().filter(|word| !word.starts_with("qid:")).peekable();
    let pair = |word: &str| {
        let (index, value) = word.split_once(':')?;
        Some((index.parse().ok()?, value.parse().ok()?))
    };
    (words.next_if(|first| !first.contains(':')), words.map(move |word| pair(word).ok_or(word)))
}

pub(super) fn is_libsvm(text: &str) -> bool {
    let is_row = |(_, row): (usize, &str)| {
        let (label, mut pairs) = parts(row);
        label.is_some_and(|label| label.parse::<f64>().is_ok()) && pairs.all(|pair| pair.is_ok())
    };
    // A number beside a time of day has one such pair a row.
    let has_pairs = |(_, row): (usize, &str)| parts(row).1.count() > 1 || row.contains(" 1:");
    rows(text).take(20).all(is_row) && rows(text).take(20).any(has_pairs)
}

/// `trained` is the number of a model's inputs, since a file leaves out the last ones where they are all 0.
pub(super) fn parse(
    text: &str,
    trained: Option<usize>,
    note: &mut dyn FnMut(Notice),
) -> Result<Matrix, Message> {
    let (mut count, mut indices, mut labels) = (0_u64, [u64::MAX, 0], Vec::new());
    for (line, row) in rows(text) {
        let (label, pairs) = parts(row);
        for pair in pairs {
            let (index, _) = pair.map_err(|word| {
                message!("row {line}: {} is not `index:value`", excerpt(word); "mend it, or check {}", Format)
            })?;
            indices = [indices[0].min(index), indices[1].max(index)];
        }
        let label = label.unwrap_or_default();
        if label.contains(',') {
            return Err(message!("row {line} has several labels; give one label a row"));
        }
        labels.push(label.parse::<f64>().map_or(label.into(), |number| (number + 0.0).to_string()));
        count += 1;
    }
    // LIBSVM counts from 1, and scikit-learn from 0.
    let first = indices[0].min(1);
    let own = indices[1].saturating_add(1).saturating_sub(first);
    let width = trained.map_or(own, |width| width as u64);
    if count.saturating_mul(width) > MAX_VALUES {
        return Err(message!(
            "its {count} rows of {width} inputs are above the limit of {MAX_VALUES} values; split it, or keep fewer inputs"
        ));
    }
    if count * width == 0 {
        return Err(message!("it has no `index:value`"; "export it again, or check {}", Format));
    }
    if own > width {
        note(notice!(Note, "its inputs after the model's {width} are ignored"));
    }
    let mut values = vec![0.0; (count * width) as usize];
    for ((_, row), out) in rows(text).zip(values.chunks_mut(width as usize)) {
        for (index, value) in parts(row).1.flatten().filter(|(index, _)| index - first < width) {
            out[(index - first) as usize] = value;
        }
    }
    let labels = labels.iter().any(|label| !label.is_empty()).then_some(labels);
    Ok(Matrix { values, shape: vec![count, width], labels })
}
