//! From a table's text to samples.

use super::columns::{Finder, Trained};
use super::convert::text::Converted;
use super::grid::Grid;
use super::rows::{PROBED, Row, Sheet};
use super::{encoded, header, margins, strict};
use crate::data::{Decimal, ReadConfig, Samples};
use crate::{Message, Notice};

/// Reads `text`, whose cells `delimiter` separates if that is known.
pub(crate) fn read(
    (text, delimiter): (&str, Option<u8>),
    config: &ReadConfig,
    trained: Option<&Trained<'_>>,
    note: &mut dyn FnMut(Notice),
) -> Result<Samples, Message> {
    read_sheet(Sheet::new(text, config.skip_rows, delimiter), None, config, trained, note)
}

fn read_sheet(
    sheet: Sheet<'_>,
    first_row: Option<usize>,
    config: &ReadConfig,
    trained: Option<&Trained<'_>>,
    note: &mut dyn FnMut(Notice),
) -> Result<Samples, Message> {
    let first_rows: Vec<Row> = sheet.rows().take(PROBED).collect();
    if first_rows.is_empty() {
        return Err("it has no rows; export it again".into());
    }
    let (encoding, mut config) = (trained.and_then(|trained| trained.encoding), config.clone());
    let (label, wants_labels) =
        trained.map_or((None, false), |model| (model.label.as_ref(), model.wants_labels));
    let encodes = encoding.is_some() || trained.is_none() && config.encode != Some(false);
    if !encodes && wants_labels && config.label_column.is_none() {
        config.label_column = label
            .map(|label| label.name.clone().unwrap_or(label.place.saturating_add(1).to_string()));
    }
    if !encodes && trained.is_none() {
        config.ignore_columns.extend(config.id_column.clone());
    }

    let is_category = |cell: &str| encoding.is_some_and(|encoding| encoding.has_category(cell));
    let top = match encodes {
        true => header::find_among_words(&first_rows, &config, &is_category, note)?,
        false => header::find(&first_rows, &config, note)?,
    };
    let data = &first_rows[top.rows_before_data..];
    if data.is_empty() {
        return Err(header::only_a_header());
    }
    // A separator at the end of every row makes an empty column.
    let last_value = |row: &Row| row.filled_width().min(top.width);
    let width = match data.iter().map(last_value).max().unwrap_or(0) {
        _ if top.names.is_some()
            || encoding.is_some_and(|trained| trained.may_have_width(top.width)) =>
        {
            top.width
        }
        // A last column of few values may be empty in all the first rows.
        short if short < top.width => {
            let rows = sheet.rows().skip(top.rows_before_data);
            rows.map(|row| last_value(&row)).max().unwrap_or(0)
        }
        width => width,
    };
    let (names, rows_before_data) = (top.names, top.rows_before_data);
    let keeps_empty_rows = encoding.is_some() && config.encode != Some(false);
    let margins = if first_row.is_none() && encodes && config.encode != Some(false) {
        margins::find(sheet, data, names.is_some(), note)
    } else {
        Vec::new()
    };
    let grid =
        &Grid { sheet, names, rows_before_data, width, margins, keeps_empty_rows, first_row };
    let samples = match encoding {
        Some(encoding) => encoded::apply(grid, (encoding, wants_labels), &config, note)?,
        None if encodes => encoded::fit(grid, &config, note)?,
        None => strict::read(grid, &config, label, note)?,
    };
    let Some(name) = &config.id_column else { return Ok(samples) };
    let place = Finder::new(grid.names.as_deref(), width).by_name_or_number(name)?;
    Ok(samples.with_ids(
        grid.rows().map(|row| row.cells().nth(place).unwrap_or_default().into()).collect(),
    ))
}

/// Reads a table that came in another format.
pub(crate) fn read_converted(
    table: Converted,
    config: &ReadConfig,
    trained: Option<&Trained<'_>>,
    note: &mut dyn FnMut(Notice),
) -> Result<Samples, Message> {
    let mut config = config.clone().with_decimal(config.decimal.or(Some(Decimal::Point)));
    if table.header.is_some() {
        (config.header, config.skip_rows) = (table.header, 0);
    }
    config.category_columns.get_or_insert_default().extend(table.categories);
    let sheet = Sheet::new(&table.text, config.skip_rows, Some(b','));
    read_sheet(sheet, table.first_row, &config, trained, note)
}
