//! CSV, TSV and their relatives, as people save them. `docs/formats.md` has the rules.

mod columns;
mod header;
mod labels;
mod rows;
mod series;

use super::Decimal;
pub(crate) use columns::LabelPlace;
pub(super) use labels::read_labels;
pub use series::{DateOrder, SeriesConfig, SeriesReader, SeriesRow};

use self::columns::Columns;
use self::labels::{class_name, distinct_classes};
use self::rows::{PROBED, Row, Sheet};
use super::number::{Evidence, is_missing, is_number};
use super::read_config::delimiter_byte;
use super::samples::TableColumns;
use super::source::{MAX_VALUES, Source};
use super::text::{self, MAX_TEXT, excerpt};
use super::{ReadConfig, Samples, patterns};
use crate::Result;

const ONLY_A_HEADER: &str =
    "it has a header but no row of numbers; export it again, or check --delimiter and --skip-rows";

pub(super) fn read(
    mut source: Source<'_>,
    config: &ReadConfig,
    trained_label: Option<&LabelPlace>,
    note: &mut dyn FnMut(String),
) -> Result<Samples> {
    let text = text::read(&mut source, MAX_TEXT)?;
    let sheet = Sheet::new(&text, config.skip_rows, delimiter_byte(config.delimiter)?);
    let note = &mut |remark: String| note(format!("{}: {remark}", source.path().display()));
    if config.format.is_none()
        && config.header.is_none()
        && config.label_column.is_none()
        && let Some(could_be_table) = patterns::looks_like_patterns(&text)
    {
        if could_be_table {
            return Err(source.invalid("its first row may be a sample or the labels of rFBP patterns; pass --format patterns or --format table"));
        }
        note("it is taken as rFBP patterns, with the labels in its first row".into());
        return patterns::parse_text(&text, config.delimiter)
            .map_err(|problem| source.invalid(problem));
    }
    parse(sheet, config, trained_label, note).map_err(|problem| source.invalid(problem))
}

/// A table whose layout is known.
struct Table<'a> {
    sheet: Sheet<'a>,
    names: Option<Vec<String>>,
    rows_before_data: usize,
    width: usize,
    columns: Columns,
    allows_blank_labels: bool,
}

fn parse(
    sheet: Sheet<'_>,
    config: &ReadConfig,
    trained_label: Option<&LabelPlace>,
    note: &mut dyn FnMut(String),
) -> Result<Samples, String> {
    let first_rows: Vec<Row> = sheet.rows().take(PROBED).collect();
    if first_rows.is_empty() {
        return Err("it has no rows; export it again".into());
    }
    let top = header::find(&first_rows, config, note)?;
    let data = &first_rows[top.rows_before_data..];
    if data.is_empty() {
        return Err(ONLY_A_HEADER.into());
    }
    // A separator at the end of every row makes an empty column.
    let last_value = |row: &Row| {
        row.cells()
            .take(top.width)
            .enumerate()
            .filter(|(_, cell)| !cell.is_empty())
            .last()
            .map_or(0, |(last, _)| last + 1)
    };
    let width = match data.iter().map(last_value).max().unwrap_or(0) {
        _ if top.names.is_some() => top.width,
        // A last column of few labels may be empty in all the first rows.
        short if short < top.width && config.unlabelled.is_some() => {
            let rows = sheet.rows().skip(top.rows_before_data);
            rows.map(|row| last_value(&row)).max().unwrap_or(0)
        }
        width => width,
    };
    let mut columns = columns::choose(&top, width, config, trained_label, note)?;
    if let (Some(names), Some(_), None) = (&top.names, columns.label, &config.columns) {
        let rows = || sheet.rows().skip(top.rows_before_data);
        skip_remarks(&mut columns.inputs, names, rows, note);
    }
    let table = Table {
        sheet,
        names: top.names,
        rows_before_data: top.rows_before_data,
        width,
        columns,
        allows_blank_labels: config.unlabelled.is_some(),
    };
    table.samples(config.decimal.map_or_else(|| table.decimal(), Ok)?)
}

/// Leaves out columns of words. One digit anywhere keeps a column, and so gets its text refused.
fn skip_remarks<I: Iterator<Item = Row>>(
    inputs: &mut Vec<usize>,
    names: &[String],
    rows: impl Fn() -> I,
    note: &mut dyn FnMut(String),
) {
    let (mut has_digit, mut has_word) = (vec![false; names.len()], vec![false; names.len()]);
    for row in rows() {
        for (column, cell) in row.cells().enumerate().take(names.len()) {
            has_digit[column] |= cell.chars().any(char::is_numeric);
            has_word[column] |= !is_missing(cell) && cell.chars().any(char::is_alphabetic);
        }
        if inputs.iter().all(|&column| has_digit[column]) {
            return;
        }
    }
    let (remarks, numbers): (Vec<usize>, Vec<usize>) =
        inputs.iter().partition(|&&column| has_word[column] && !has_digit[column]);
    if !numbers.is_empty() {
        for column in remarks {
            note(format!(
                "column {} ({}) holds words and no number, so it is skipped",
                column + 1,
                excerpt(&names[column])
            ));
        }
        *inputs = numbers;
    }
}

impl Table<'_> {
    fn rows(&self) -> impl Iterator<Item = Row> {
        self.sheet.rows().skip(self.rows_before_data)
    }

    fn place(&self, row: &Row, column: usize) -> String {
        let name = self.names.as_ref().map(|names| format!(" ({})", excerpt(&names[column])));
        format!("row {}, column {}{}", row.line, column + 1, name.unwrap_or_default())
    }

    /// The decimal mark, from the first number that can be read only one way.
    fn decimal(&self) -> Result<Decimal, String> {
        let mut doubt = None;
        for row in self.rows().filter(|row| row.cells().any(|cell| cell.contains(['.', ',']))) {
            let cells: Vec<&str> = row.cells().collect();
            for (column, cell) in
                self.columns.inputs.iter().filter_map(|&column| Some((column, *cells.get(column)?)))
            {
                match Decimal::evidence(cell) {
                    Evidence::Only(decimal) => return Ok(decimal),
                    // Points separate thousands only where semicolons separate cells.
                    Evidence::Either
                        if doubt.is_none()
                            && (cell.contains(',') || self.sheet.delimiter == b';') =>
                    {
                        doubt = Some(format!("{}: {}", self.place(&row, column), excerpt(cell)));
                    }
                    _ => {}
                }
            }
        }
        doubt.map_or(Ok(Decimal::Point), |cell| {
            Err(format!("{cell} may have a decimal mark or a thousands separator; pass --decimal point or --decimal comma"))
        })
    }

    fn samples(&self, decimal: Decimal) -> Result<Samples, String> {
        let Columns { inputs, label } = &self.columns;
        let (mut values, mut labels) = (Vec::new(), Vec::new());
        for row in self.rows() {
            let cells = row.cells_of(self.width)?;
            for &column in inputs {
                let value = decimal
                    .parse(cells[column])
                    .map(|value| value as f32)
                    .filter(|value| value.is_finite());
                values.push(
                    value.ok_or_else(|| self.bad_cell(&row, column, cells[column], decimal))?,
                );
            }
            if let Some(column) = *label {
                labels.push(
                    class_name(cells[column], self.allows_blank_labels)
                        .map_err(|problem| format!("{}: {problem}", self.place(&row, column)))?,
                );
            }
            if values.len() as u64 > MAX_VALUES {
                return Err(format!("it has more than the limit of {MAX_VALUES} values; split it"));
            }
        }
        let name = |column: usize| self.names.as_ref().map(|names| names[column].clone());
        let described = TableColumns {
            names: inputs.iter().map(|&column| name(column)).collect(),
            label_name: label.and_then(name),
            label_place: label.map(|label| inputs.iter().filter(|&&input| input < label).count()),
        };
        let samples = Samples::new(values, &[inputs.len()])
            .map_err(|error| error.to_string())?
            .with_table_columns(described);
        match label {
            Some(_) => {
                samples.with_labels(distinct_classes(labels)?).map_err(|error| error.to_string())
            }
            None => Ok(samples),
        }
    }

    fn bad_cell(&self, row: &Row, column: usize, cell: &str, decimal: Decimal) -> String {
        let (place, shown) = (self.place(row, column), excerpt(cell));
        let has_numbers =
            || self.rows().take(PROBED).any(|row| row.cells().nth(column).is_some_and(is_number));
        let flag = self
            .names
            .as_ref()
            .map_or((column + 1).to_string(), |names| format!("'{}'", names[column]));
        if cell.is_empty() {
            format!(
                "{place}: the value is missing; fill it in, delete the row, or pass --ignore-column {flag}"
            )
        } else if is_missing(cell) || is_number(cell) {
            format!("{place}: {shown} {}", decimal.fault(cell))
        } else if !has_numbers() {
            format!(
                "{place}: {shown} is not a number; pass --label-column {flag} if these are the classes, or --ignore-column {flag}"
            )
        } else if self.names.is_none()
            && self.rows().next().is_some_and(|first| first.line == row.line)
        {
            format!(
                "{place}: {shown} is not a number; mend it, or pass --header if this row names the columns"
            )
        } else {
            format!("{place}: {shown} {}", decimal.fault(cell))
        }
    }
}
