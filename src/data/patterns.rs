//! Patterns of the rFBP library: samples and labels that are all +1 or -1.

use super::source::Source;
use super::text::{self, MAX_TEXT, excerpt};
use super::{Labels, Samples};
use crate::{Message, Result};

fn is_delimiter(letter: char) -> bool {
    "\t ,;|".contains(letter)
}

fn sign(cell: &str) -> Option<f32> {
    cell.parse::<f32>().ok().filter(|value| value.abs() == 1.0)
}

fn cells(line: &str, delimiter: Option<char>) -> impl Iterator<Item = &str> {
    let separates =
        move |letter: char| delimiter.map_or(is_delimiter(letter), |delimiter| letter == delimiter);
    line.split(separates).map(|cell| cell.trim().trim_matches('"')).filter(|cell| !cell.is_empty())
}

/// If the text is laid out as patterns are, with only signs and a first row as long as the others
/// are many: whether it could be a table as well, since all its rows have one length.
pub(super) fn looks_like_patterns(text: &str) -> Option<bool> {
    let lengths = text
        .lines()
        .map(|line| cells(line, None).try_fold(0, |len, cell| sign(cell).map(|_| len + 1)));
    let mut rows = lengths.filter(|&len| len != Some(0));
    let (labels, width) = (rows.next()??, rows.next()??);
    (rows.count() + 1 == labels).then_some(labels == width)
}

pub(super) fn read_text(mut source: Source<'_>, delimiter: Option<char>) -> Result<Samples> {
    parse_text(&text::read(&mut source, MAX_TEXT)?, delimiter)
        .map_err(|problem| source.invalid(problem))
}

pub(super) fn parse_text(text: &str, delimiter: Option<char>) -> Result<Samples, Message> {
    let mut rows = (1..).zip(text.lines()).filter(|(_, line)| cells(line, delimiter).next().is_some()).map(|(row, line)| {
        let signs = (1..).zip(cells(line, delimiter)).map(|(column, cell)| {
            sign(cell).ok_or_else(|| message!("row {row}, column {column}: {} is not +1 or -1", excerpt(cell); "mend it, or check {}", Delimiter))
        });
        signs.collect::<Result<Vec<f32>, Message>>().map(|signs| (row, signs))
    });
    let (_, labels) = rows.next().ok_or("it has no rows; export it again")??;
    let (mut values, mut width) = (Vec::new(), None);
    for row in rows {
        let (row, signs) = row?;
        let expected = *width.get_or_insert(signs.len());
        if signs.len() != expected {
            return Err(message!(
                "row {row} has {} values where {expected} are expected; mend the row",
                signs.len()
            ));
        }
        values.extend(signs);
    }
    let width = width.ok_or("it has a row of labels but no samples; export it again")?;
    Samples::new(values, &[width])
        .and_then(|samples| samples.with_labels(Labels::new(labels)))
        .map_err(Message::from)
}

pub(super) fn read_binary(mut source: Source<'_>) -> Result<Samples> {
    let shape = source.values(2, u64::from_le_bytes)?;
    let count = source.claimed_values(&shape)?;
    let labels = source.values(shape[0], i64::from_le_bytes)?;
    let values = source.values(count, |bytes| f64::from_le_bytes(bytes) as f32)?;
    source.expect_end()?;
    if let Some(row) = labels.iter().position(|label| !matches!(label, 1 | -1)) {
        return Err(source.invalid(format_args!(
            "the label of row {} is {}, not +1 or -1; check the format",
            row + 1,
            labels[row]
        )));
    }
    if let Some(at) = values.iter().position(|value| value.abs() != 1.0) {
        let (row, column) = (at as u64 / shape[1] + 1, at as u64 % shape[1] + 1);
        return Err(source.invalid(format_args!(
            "row {row}, column {column} is {}, not +1 or -1; check the format",
            values[at]
        )));
    }
    Samples::from_array(values, &shape)?.with_labels(Labels::new(labels))
}
