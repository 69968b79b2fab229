//! Reading a table that must hold numbers alone, as it stands.

use super::columns::{Columns, LabelPlace, choose};
use super::grid::Grid;
use super::labels::{class_name, distinct_classes};
use super::rows::{PROBED, Row};
use crate::data::number::{is_missing, is_number};
use crate::data::samples::TableColumns;
use crate::data::source::MAX_VALUES;
use crate::data::text::excerpt;
use crate::data::{Decimal, ReadConfig, Samples};
use crate::{Message, Notice};

pub(super) fn read(
    grid: &Grid<'_>,
    config: &ReadConfig,
    trained_label: Option<&LabelPlace>,
    note: &mut dyn FnMut(Notice),
) -> Result<Samples, Message> {
    let mut columns = choose(grid.names.as_deref(), grid.width, config, trained_label, note)?;
    if let (Some(names), Some(_), None) = (&grid.names, columns.label, &config.columns) {
        skip_remarks(&mut columns.inputs, names, || grid.rows(), note);
    }
    let decimal = config.decimal.map_or_else(|| grid.decimal(&columns.inputs), Ok)?;
    Table { grid, columns }.samples(decimal)
}

/// Leaves out columns of words. One digit anywhere keeps a column, and so gets its text refused.
fn skip_remarks<I: Iterator<Item = Row>>(
    inputs: &mut Vec<usize>,
    names: &[String],
    rows: impl Fn() -> I,
    note: &mut dyn FnMut(Notice),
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
            note(notice!(
                Note,
                "column {} ({}) holds words and no number, so it is skipped",
                column + 1,
                excerpt(&names[column])
            ));
        }
        *inputs = numbers;
    }
}

/// A table of numbers, and which of its columns are read.
struct Table<'a> {
    grid: &'a Grid<'a>,
    columns: Columns,
}

impl Table<'_> {
    fn samples(&self, decimal: Decimal) -> Result<Samples, Message> {
        let Columns { inputs, label } = &self.columns;
        let (mut values, mut labels) = (Vec::new(), Vec::new());
        for row in self.grid.rows() {
            let cells = row.cells_of(self.grid.width)?;
            for &column in inputs {
                let value = decimal
                    .parse(cells[column])
                    .map(|value| value as f32)
                    .filter(|value| value.is_finite());
                values.push(
                    value.ok_or_else(|| self.bad_cell(&row, column, cells[column], decimal))?,
                );
            }
            labels.extend(label.map(|column| class_name(cells[column])));
            if values.len() as u64 > MAX_VALUES {
                return Err(message!(
                    "it has more than the limit of {MAX_VALUES} values; split it"
                ));
            }
        }
        let name = |column: usize| self.grid.names.as_ref().map(|names| names[column].clone());
        let described = TableColumns {
            names: inputs.iter().map(|&column| name(column)).collect(),
            label_name: label.and_then(name),
            label_place: label.map(|label| inputs.iter().filter(|&&input| input < label).count()),
            encoding: None,
        };
        let samples = Samples::new(values, &[inputs.len()])?.with_table_columns(described);
        Ok(if label.is_some() { samples.with_labels(distinct_classes(labels)?)? } else { samples })
    }

    fn bad_cell(&self, row: &Row, column: usize, cell: &str, decimal: Decimal) -> Message {
        let shown = excerpt(cell);
        let has_numbers = || {
            self.grid.rows().take(PROBED).any(|row| row.cells().nth(column).is_some_and(is_number))
        };
        let name = self
            .grid
            .names
            .as_ref()
            .map_or((column + 1).to_string(), |names| format!("'{}'", names[column]));
        let is_first = || self.grid.rows().next().is_some_and(|first| first.line == row.line);
        let fault = if cell.is_empty() {
            message!("the value is missing"; "fill it in, delete the row, or use {}", IgnoreColumns = name)
        } else if is_missing(cell) || is_number(cell) {
            decimal.fault(cell)
        } else if !has_numbers() {
            message!(
                "{shown} is not a number";
                "use {} if these are the classes, or {}", LabelColumn = name, IgnoreColumns = name
            )
        } else if self.grid.names.is_none() && is_first() {
            message!("{shown} is not a number"; "mend it, or use {} if this row names the columns", Header = true)
        } else {
            decimal.fault(cell)
        };
        fault.at(self.grid.place(row, column))
    }
}
