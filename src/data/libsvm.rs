//! The sparse text format of LIBSVM and SVMlight: a label, then `index:value` for each input that is not 0.

use std::path::Path;

use super::decode::Text;
use super::folded::pays_to_fold;
use super::room::rows_at_once;
use super::sparse_file::{SparseFile, SparseRow};
use super::text::excerpt;
use super::{Notes, ReadConfig, Trained};
use crate::{Error, Message};

/// `None` for a line with nothing but a comment.
fn row_of(line: &str) -> Option<Result<SparseRow, Message>> {
    let row = line.split('#').next().filter(|row| !row.trim().is_empty())?;
    let mut words = row.split_whitespace().filter(|word| !word.starts_with("qid:")).peekable();
    let label = words.next_if(|first| !first.contains(':')).unwrap_or_default();
    if label.contains(',') {
        return Some(Err("it has several labels; give one label a row".into()));
    }
    let pair = |word: &str| {
        let pair = word
            .split_once(':')
            .and_then(|(index, value)| Some((index.parse().ok()?, value.parse().ok()?)));
        pair.ok_or_else(
            || message!("{} is not `index:value`", excerpt(word); "mend it, or check {}", Format),
        )
    };
    let label = label.parse::<f64>().map_or(label.into(), |number| (number + 0.0).to_string());
    Some(words.map(pair).collect::<Result<_, _>>().map(|pairs| (label, pairs)))
}

pub(super) fn is_libsvm(text: &str) -> bool {
    let rows: Result<Vec<SparseRow>, _> = text.lines().filter_map(row_of).take(20).collect();
    // A number beside a time of day has one such pair a row.
    let has_pairs = |(_, pairs): &SparseRow| !matches!(pairs[..], [] | [(0 | 2.., _)]);
    rows.is_ok_and(|rows| {
        rows.iter().all(|(label, _)| label.parse::<f64>().is_ok()) && rows.iter().any(has_pairs)
    })
}

pub(super) fn read(
    mut text: Text,
    path: &Path,
    config: &ReadConfig,
    trained: Option<&Trained>,
    notes: &Notes,
) -> Result<SparseFile, Message> {
    let mut rows = std::iter::from_fn(move || text.next_line()).filter_map(|line| match line {
        Ok((number, line)) => {
            Some(row_of(&line)?.map_err(|problem| problem.at(format_args!("row {number}"))))
        }
        Err(problem) => Some(Err(problem)),
    });
    let ahead: Vec<SparseRow> = rows
        .by_ref()
        .take(trained.map_or(usize::MAX, |_| rows_at_once(1)))
        .collect::<Result<_, _>>()?;
    let indices = || ahead.iter().flat_map(|(_, pairs)| pairs).map(|&(index, _)| index);
    // A file leaves out the last inputs where they are all 0.
    let width = trained.map(|model| {
        match model.encoding.as_ref().filter(|encoding| !encoding.is_plain()) {
            Some(encoding) => {
                encoding.columns.iter().filter(|column| column.is_input()).count() as u64
            }
            None => model.width as u64,
        }
    });
    // LIBSVM counts from 1, and scikit-learn from 0.
    let first_index = match (
        config.first_index.or(trained.and_then(|model| model.first_index)),
        indices().min(),
    ) {
        (Some(known), _) => known,
        (_, Some(0)) => 0,
        _ if trained.is_none_or(|model| model.is_untyped) || indices().max() == width => 1,
        _ => {
            return Err(message!(
                "it may count its inputs from 0 or from 1, and the model learned from another format"; "use {} or {}", FirstIndex = 0, FirstIndex = 1
            ));
        }
    };
    let first = u64::from(first_index);
    let width = width
        .or(indices().max().map(|last| last.saturating_add(1) - first))
        .filter(|&width| width > 0 && !ahead.is_empty());
    let width =
        width.ok_or(message!("it has no `index:value`"; "export it again, or check {}", Format))?;
    let (count, path, notes) = (ahead.len() as u64, path.to_owned(), notes.clone());
    let is_folded = trained
        .map_or_else(|| pays_to_fold([count, width], indices().count()), |model| model.is_folded);
    let rows = ahead.into_iter().map(Ok).chain(rows).map(move |row| {
        let (label, mut pairs) = row.map_err(|problem| Error::file(&path, problem))?;
        pairs.iter_mut().for_each(|(index, _)| *index = index.wrapping_sub(first));
        if pairs.iter().any(|&(place, _)| place >= width) {
            notes.add(notice!(Note, "its inputs outside the model's {width}, which count from {first}, are ignored"; "{} sets another start", FirstIndex));
        }
        Ok((label, pairs))
    });
    Ok(SparseFile {
        dims: [count, width],
        is_folded,
        first_index: Some(first_index),
        rows: Box::new(rows),
    })
}
