//! Rows that a spreadsheet has around its data: units below the header, and totals at the end.

use super::rows::{Row, Sheet};
use crate::Notice;
use crate::data::number::{is_missing, is_number};
use crate::data::text::{excerpt, spelling_key};

const TOTALS: [&str; 8] =
    ["total", "totals", "grand total", "sum", "summe", "gesamt", "average", "mean"];
/// With fewer rows of data, nothing shows what a column usually holds.
const FEWEST: usize = 4;

/// The lines of those rows. `data` are the first rows below any header.
pub(super) fn find(
    sheet: Sheet<'_>,
    data: &[Row],
    has_header: bool,
    note: &mut dyn FnMut(Notice),
) -> Vec<usize> {
    let mut lines = Vec::new();
    if data.len() < FEWEST {
        return lines;
    }
    if has_header && holds_units(&data[0], &data[1..]) {
        note(notice!(
            Note,
            "row {} has text where the others have numbers, so it is taken as units and skipped",
            data[0].line
        ));
        lines.push(data[0].line);
    }
    let Some(last) = sheet.last_row() else { return lines };
    let first_word = last.cells().enumerate().find(|(_, cell)| !cell.is_empty());
    if let Some((column, word)) = first_word
        && TOTALS.contains(&spelling_key(word).trim_end_matches(':'))
        && !data.iter().any(|row| row.line != last.line && row.cells().nth(column) == Some(word))
    {
        note(notice!(
            Note,
            "row {} starts with {}, so it is no sample and is skipped",
            last.line,
            excerpt(word)
        ));
        lines.push(last.line);
    }
    lines
}

/// Whether `row` has no number and no word of the rows `below`, and text above some of their numbers.
fn holds_units(row: &Row, below: &[Row]) -> bool {
    let pairs = || {
        below
            .iter()
            .flat_map(|other| row.cells().zip(other.cells()))
            .filter(|(own, _)| !is_missing(own))
    };
    !row.cells().any(is_number)
        && pairs().all(|(own, other)| own != other)
        && pairs().any(|(_, other)| is_number(other))
}
