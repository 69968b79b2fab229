//! Patterns of the rFBP library: samples and labels that are all +1 or -1.

use super::decode::Text;
use super::source::Source;
use super::text::excerpt;
use super::{Labels, Notes, Samples};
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

/// Whether the text is laid out as patterns are, with only signs and a first row as long as the others are many.
pub(super) fn are_in(text: &mut Text, notes: &Notes) -> Result<bool, Message> {
    let lengths = |text: &str| -> Option<Vec<usize>> {
        let lengths = text
            .lines()
            .map(|line| cells(line, None).try_fold(0, |len, cell| sign(cell).map(|_| len + 1)));
        lengths.filter(|&len| len != Some(0)).collect()
    };
    let top = text.ahead(|_| true)?;
    let Some(&[labels, width, ..]) = lengths(&top[..top.rfind('\n').unwrap_or(0)]).as_deref()
    else {
        return Ok(false);
    };
    // No sign is written with more characters than that.
    let all = text.ahead(|text| text.len() > 32 * labels * (width + 1))?;
    match lengths(all).is_some_and(|lengths| lengths.len() == labels + 1) {
        true if labels == width => Err(message!(
            "its first row may be a sample or the labels of rFBP patterns"; "use {} or {}", Format = "patterns", Format = "table"
        )),
        true => {
            notes.add(notice!(
                Note,
                "it is taken as rFBP patterns, with the labels in its first row"
            ));
            Ok(true)
        }
        false => Ok(false),
    }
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
