//! Finding where a table's data starts, and which row names its columns.

use std::collections::HashSet;

use super::rows::{Row, usual_width};
use crate::Message;
use crate::data::number::{is_amount, is_missing, is_number};
use crate::data::text::{excerpt, spelling_key, tidy};
use crate::data::{Notes, ReadConfig};

pub(crate) fn only_a_header() -> Message {
    message!("it has a header but no row of numbers"; "export it again, or check {} and {}", Delimiter, SkipRows)
}

/// The top of a table.
pub(crate) struct Top {
    pub(crate) names: Option<Vec<String>>,
    /// Rows before the data, the header included.
    pub(crate) rows_before_data: usize,
    /// The number of cells in a row of data.
    pub(crate) width: usize,
}

/// Whether a cell is known to be a category.
type IsCategory<'a> = &'a dyn Fn(&str) -> bool;

/// [`find`] for a table that is to be encoded, whose data may be words.
pub(crate) fn find_among_words(
    rows: &[Row],
    config: &ReadConfig,
    is_category: IsCategory<'_>,
    notes: &Notes,
) -> Result<Top, Message> {
    let mut top = if config.header != Some(false) && has_row_names(rows) {
        notes.add(notice!(
            Note,
            "its header is one cell short, as R writes it, so the first column holds row names"
        ));
        let names = Vec::from_iter([""].into_iter().chain(rows[0].cells()).map(tidy));
        Top { width: names.len(), names: Some(names), rows_before_data: 1 }
    } else {
        find(rows, config, Some(is_category), notes)?
    };
    let Some(names) = &mut top.names else { return Ok(top) };
    // Remarks beside the table have an empty cell above them.
    let filled = rows[top.rows_before_data..].iter().map(Row::filled_width).max().unwrap_or(0);
    top.width = top.width.max(filled.min(rows[top.rows_before_data - 1].cells().count()));
    names.resize(top.width, String::new());
    Ok(top)
}

/// Whether each row starts with a name of its own, for which the header has no cell.
fn has_row_names(rows: &[Row]) -> bool {
    let (header, data, mut seen) = (&rows[0], &rows[1..], HashSet::new());
    let width = header.cells().count() + 1;
    let names = || data.iter().filter_map(|row| row.cells().next());
    header.cells().all(|name| !name.is_empty() && !is_number(name))
        && data.iter().all(|row| row.cells().count() == width)
        && data.iter().any(|row| row.filled_width() == width)
        && names().all(|name| !(is_number(name) && name.contains(['.', ','])) && seen.insert(name))
        && (width > 2 || names().zip(1..).all(|(name, number)| name.parse() == Ok(number)))
}

/// Reads the top from the first `rows`, which are not empty.
pub(crate) fn find(
    rows: &[Row],
    config: &ReadConfig,
    is_category: Option<IsCategory<'_>>,
    notes: &Notes,
) -> Result<Top, Message> {
    let width = usual_width(rows);
    let (titles, has_header) = match config.header {
        Some(has_header) => (0, has_header),
        None => guess(rows, width, config, is_category, notes)?,
    };
    for title in &rows[..titles] {
        let text: Vec<&str> = title.cells().filter(|cell| !cell.is_empty()).collect();
        notes.add(notice!(
            Note,
            "row {} is taken as a title and skipped: {}",
            title.line,
            excerpt(&text.join(" "))
        ));
    }
    let mut names: Option<Vec<String>> =
        has_header.then(|| rows[titles].cells().map(tidy).collect());
    // A short table with a ragged row has no usual width, but its header knows.
    let named = names
        .as_ref()
        .and_then(|names| names.iter().rposition(|name| !name.is_empty()))
        .map(|last| last + 1);
    let width = named.unwrap_or(width);
    names.iter_mut().for_each(|names| names.resize(width, String::new()));
    Ok(Top { names, rows_before_data: titles + usize::from(has_header), width })
}

/// The number of title rows, and whether a header follows them.
fn guess(
    rows: &[Row],
    width: usize,
    config: &ReadConfig,
    is_category: Option<IsCategory<'_>>,
    notes: &Notes,
) -> Result<(usize, bool), Message> {
    let mut numbers_in = vec![0; width];
    let whole_rows: Vec<&Row> = rows
        .iter()
        .filter(|row| row.cells().count() == width && row.cells().any(is_number))
        .collect();
    for row in &whole_rows {
        numbers_in
            .iter_mut()
            .zip(row.cells())
            .for_each(|(count, cell)| *count += usize::from(is_number(cell)));
    }
    let numeric: Vec<bool> =
        numbers_in.iter().map(|&count| count > 0 && 2 * count >= whole_rows.len()).collect();
    let numeric_columns = numeric.iter().filter(|&&numeric| numeric).count();
    let cells_for_numbers = |row: &'_ Row| -> Vec<String> {
        row.cells()
            .zip(&numeric)
            .filter(|&(_, &numeric)| numeric)
            .map(|(cell, _)| cell.to_owned())
            .collect()
    };
    let stands_for_number = |cell: &str| is_number(cell) || (is_missing(cell) && !cell.is_empty());
    let is_data = |row: &Row| {
        let numbers = cells_for_numbers(row).iter().filter(|cell| stands_for_number(cell)).count();
        2 * numbers > numeric_columns
            || row.cells().all(|cell| cell.is_empty() || stands_for_number(cell))
    };
    let mut first_data = rows.iter().position(is_data).unwrap_or(rows.len());
    if let Some(is_category) = is_category {
        let holds_data = |row: &Row| {
            let cells = cells_for_numbers(row);
            row.cells().count() == width
                && (cells.iter().all(|cell| is_missing(cell))
                    || cells.iter().any(|cell| is_amount(cell)))
                && (row.cells().any(is_category) || shares_a_word(row, rows))
        };
        first_data = rows[..first_data].iter().position(holds_data).unwrap_or(first_data);
        if numeric_columns == 0 {
            // Nothing else tells the header from a first row whose words are all rare.
            let most = rows.iter().map(Row::filled).max();
            first_data = first_data
                .min(rows.iter().take_while(|row| Some(row.filled()) != most).count() + 1);
        }
    }

    // Names that the caller asks for settle it, even if they are numbers.
    let keys =
        |names: &[String]| names.iter().take(8).map(|name| spelling_key(name)).collect::<Vec<_>>();
    let named: Vec<String> = config
        .label_column
        .iter()
        .chain(&config.ignore_columns)
        .filter(|name| !is_number(name))
        .cloned()
        .collect();
    let (named, wanted) = (keys(&named), keys(config.columns.as_deref().unwrap_or_default()));
    let is_full =
        |row: &Row| row.filled() >= numeric_columns.max(1) && row.cells().count() + 1 >= width;
    let has_asked_name = |row: &Row| {
        let cells: Vec<String> = row.cells().map(spelling_key).collect();
        let has = |name: &String| cells.contains(name);
        is_full(row) && (named.iter().any(has) || wanted.len() > 1 && wanted.iter().all(has))
    };
    let header = rows.iter().take(first_data + 1).position(has_asked_name);
    let header = header.or_else(|| rows[..first_data].iter().rposition(is_full));

    let Some(header) = header else {
        let Some(first) = rows.get(first_data) else { return Ok((0, true)) };
        if first_data > 0
            && rows[first_data - 1].line + 1 == first.line
            && is_split_at_decimal_commas(&rows[first_data..])
        {
            return Err(message!(
                "row {} has one cell and the rows below two, so their commas may be decimal marks", first.line - 1;
                "use {} if they are, or {} if it is a title", Delimiter = "';'", SkipRows = first.line - 1
            ));
        }
        if names_columns(first, &rows[first_data + 1..]) {
            notes.add(notice!(Note,
                "row {} is taken as the header although it has numbers", first.line;
                "{} makes it data", Header = false
            ));
            return Ok((first_data, true));
        }
        // Without a header below it, a row with a number in it is a damaged sample and no title.
        return Ok((
            rows.iter().position(|row| row.cells().any(is_number)).unwrap_or(0).min(first_data),
            false,
        ));
    };

    let row = &rows[header];
    if !has_asked_name(row) {
        if header > 0
            && is_full(&rows[header - 1])
            && rows[header - 1].filled() >= row.filled()
            && rows[header - 1].line + 1 == row.line
        {
            // Units are in brackets, or leave some columns blank.
            let has_units = row.filled() < rows[header - 1].filled()
                || row.cells().all(|cell| cell.is_empty() || cell.starts_with(['[', '(']));
            if is_category.is_some() && has_units {
                return Ok((header - 1, true));
            }
            return Err(message!(
                "rows {} and {} could both be the header", row.line - 1, row.line;
                "delete one, or use {} to take the second", SkipRows = row.line - 1
            ));
        }
        if let Some(number) = cells_for_numbers(row).iter().find(|cell| is_number(cell)) {
            return Err(message!(
                "row {} has text and also the number {}, so it may be a header or a damaged sample", row.line, excerpt(number);
                "use {} or {}", Header = true, Header = false
            ));
        }
    }
    Ok((header, true))
}

/// Whether another of `rows` has one of this row's words in the same column.
fn shares_a_word(row: &Row, rows: &[Row]) -> bool {
    let is_shared =
        |(own, other): (&str, &str)| own == other && !is_missing(own) && !is_number(own);
    rows.iter().any(|other| other.line != row.line && row.cells().zip(other.cells()).any(is_shared))
}

fn is_split_at_decimal_commas(rows: &[Row]) -> bool {
    rows.iter()
        .all(|row| row.cells().count() == 2 && row.cells().all(|cell| cell.parse::<i64>().is_ok()))
}

/// Whether `row` is a header of numbers: pandas' `0,1,2,...`, or any beside a `label` column.
fn names_columns(row: &Row, below: &[Row]) -> bool {
    let names_labels = |row: &Row| {
        row.cells().any(|cell| {
            ["label", "class", "target"].iter().any(|name| cell.eq_ignore_ascii_case(name))
        })
    };
    let cells: Vec<&str> = row.cells().filter(|cell| is_number(cell)).collect();
    let counts = cells.iter().enumerate().all(|(column, cell)| *cell == column.to_string());
    let fractions_below = below.iter().all(|row| row.cells().any(|cell| cell.contains('.')));
    let counts = counts && (cells.len() >= 6 || (cells.len() >= 2 && fractions_below));
    !below.is_empty() && (counts || names_labels(row) && !below.iter().any(names_labels))
}
