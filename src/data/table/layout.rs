//! Finding a model's columns in another table: by their names, or else by their order.

use super::block::{Declared, Head};
use super::columns::Finder;
use crate::Message;
use crate::data::ReadConfig;
use crate::data::encoding::{ColumnEncoding, ColumnKind, LeftOutReason, TableEncoding};

/// The place of each input of `encoding`, and that of the labels. Unless the config names those,
/// they are read only if the caller `wants_labels` and the table has the training table's.
pub(super) fn match_columns(
    head: &Head,
    encoding: &TableEncoding,
    wants_labels: bool,
    config: &ReadConfig,
) -> Result<(Vec<usize>, Option<usize>), Message> {
    let (finder, columns) = (Finder::new(head.names.as_deref(), head.width()), &encoding.columns);
    let trained_label = columns.iter().find(|column| column.kind == ColumnKind::Label);
    let label_name = trained_label.and_then(|column| column.name.as_ref());
    // A table without a header has the training table's label column, but not its name.
    let is_by_order = |name: &String| head.names.is_none() && Some(name) == label_name;
    let wants_labels = wants_labels || config.label_column.as_ref().is_some_and(is_by_order);
    let label = config.label_column.iter().find(|name| !is_by_order(name));
    let label = label.map(|name| finder.by_name_or_number(name)).transpose()?;

    if head.names.is_some() && columns.iter().any(|column| column.name.is_some()) {
        let inputs = columns.iter().enumerate().filter(|(_, column)| column.is_input());
        let places = inputs.map(|(place, column)| match &column.name {
            Some(name) => finder.by_name(name)?.ok_or_else(|| finder.absent(name)),
            None => finder.by_name_or_number(&(place + 1).to_string()),
        });
        let usual =
            label_name.filter(|_| wants_labels && label.is_none()).map(|name| finder.by_name(name));
        return Ok((places.collect::<Result<_, _>>()?, label.or(usual.transpose()?.flatten())));
    }

    let ignored = config.ignore_columns.iter().filter(|name| !is_by_order(name));
    let mut taken: Vec<usize> =
        ignored.map(|name| finder.by_name_or_number(name)).collect::<Result<_, _>>()?;
    taken.extend(label);
    let is_unnamed = |place: usize| head.names.is_some() && head.name(place).is_none();
    let names_rows =
        |&place: &usize| head.declared[place] == Declared::Index || place == 0 && is_unnamed(0);
    taken.extend((0..head.width()).filter(names_rows));
    let present = Vec::from_iter((0..head.width()).filter(|place| !taken.contains(place)));
    let is_ignored =
        |column: &ColumnEncoding| column.kind == ColumnKind::left_out(LeftOutReason::Ignored);
    let is_label = |column: &ColumnEncoding| column.kind == ColumnKind::Label;
    // The training table may come whole, or without some kinds of columns that give no input.
    let mut absences: [&dyn Fn(&ColumnEncoding) -> bool; 6] = [
        &|_| false,
        &is_label,
        &is_ignored,
        &|column| is_label(column) || is_ignored(column),
        &|column| !column.is_input(),
        &|column| !column.is_input() && !is_label(column),
    ];
    if label.is_none()
        && (wants_labels || taken.iter().any(|&place| columns.get(place).is_some_and(is_ignored)))
    {
        absences.swap(1, 2);
    }
    let mut layouts = absences
        .iter()
        .map(|is_absent| Vec::from_iter(columns.iter().filter(|column| !is_absent(column))));
    let Some(layout) = layouts.find(|layout| layout.len() == present.len()) else {
        return Err(message!(
            "it has {} columns, but the model's training table had {}, of which {} were inputs; give it those columns in their order",
            present.len(),
            columns.len(),
            columns.iter().filter(|column| column.is_input()).count()
        ));
    };
    let pairs = || present.iter().copied().zip(&layout);
    let usual =
        pairs().find(|(_, column)| wants_labels && is_label(column)).map(|(place, _)| place);
    Ok((
        pairs().filter(|(_, column)| column.is_input()).map(|(place, _)| place).collect(),
        label.or(usual),
    ))
}
