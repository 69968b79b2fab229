//! Labels in a table's column, or in a text file of their own.

use std::collections::{HashMap, HashSet};

use super::rows::{Row, Sheet};
use crate::data::number::is_number;
use crate::data::source::Source;
use crate::data::text::{self, MAX_TEXT, excerpt, spelling_key, tidy};
use crate::data::unlabelled::BLANK;
use crate::data::{Decimal, Labels};
use crate::{Message, Notice, Result};

/// Labels from a text file: one a line or all on one line, with or without a header.
///
/// Only their number, `count`, tells a header from a label.
pub(crate) fn read_labels(mut source: Source<'_>, count: usize) -> Result<Labels> {
    let text = text::read(&mut source, MAX_TEXT)?;
    let mut rows: Vec<Row> = Sheet::new(&text, 0, Some(b'\t')).rows().collect();
    let lines = text.lines().count();
    if rows.len() == 1 && count > 1 && !(lines >= count && rows[0].filled() == 1) {
        rows = Sheet::new(&text, 0, None).rows().collect();
    } else if let Some(row) = rows.iter().find(|row| row.filled() > 1) {
        return Err(source.invalid(message!(
            "row {} has several cells", row.line; "give one label a row, or use {} too", LabelColumn
        )));
    } else if has_columns(&rows) {
        return Err(source.invalid(
            "it has several columns; give one label a row, with no identifier beside it",
        ));
    }
    let mut cells: Vec<(usize, &str)> = rows
        .iter()
        .flat_map(|row| row.cells().map(|cell| (row.line, cell.trim_end_matches([',', ';']))))
        .filter(|(_, cell)| !cell.is_empty())
        .collect();
    let first_is_alone = cells.split_first().is_some_and(|((_, first), rest)| {
        !is_number(first) && rest.iter().all(|(_, cell)| cell != first)
    });
    if cells.len() == count + 1 && first_is_alone {
        cells.remove(0);
    }
    if cells.len() < count && lines >= count {
        cells = with_blank_lines(&cells, [lines, count], first_is_alone)
            .map_err(|problem| source.invalid(problem))?;
    }
    let names = cells.into_iter().map(|(_, cell)| class_name(cell));
    distinct_classes(names.collect()).map_err(|problem| source.invalid(problem))
}

/// Whether every row has a separator within it and no two are equal, as with identifiers beside the labels.
fn has_columns(rows: &[Row]) -> bool {
    let mut seen = HashSet::new();
    let mut cells = rows.iter().filter_map(|row| row.cells().next());
    rows.len() > 3
        && cells
            .all(|cell| cell.trim_end_matches([',', ';']).contains([',', ';']) && seen.insert(cell))
}

/// `cells`, each with its line, and a blank for each empty line. One line more or less would move
/// every label to another sample, so their number must leave no doubt.
fn with_blank_lines<'a>(
    cells: &[(usize, &'a str)],
    [lines, count]: [usize; 2],
    first_is_alone: bool,
) -> Result<Vec<(usize, &'a str)>, Message> {
    let header = usize::from(first_is_alone && cells[0].0 == 1);
    let in_order = cells.is_sorted_by(|a, b| a.0 < b.0) && cells.iter().all(|cell| cell.0 <= lines);
    if lines != count + header || !in_order {
        let below = if header == 1 { " below what looks like a header" } else { "" };
        return Err(message!(
            "it has {} lines{below}, for {count} samples", lines - header;
            "where an empty line means no label, give one header and exactly one line a sample, or write a mark and pass it to {}",
            Unlabelled
        ));
    }
    let mut all = Vec::from_iter((1..=count).map(|line| (line + header, BLANK)));
    cells[header..].iter().for_each(|&(line, cell)| all[line - 1 - header].1 = cell);
    Ok(all)
}

/// A label cell as a class name. `3.0` is the class `3`.
pub(super) fn class_name(cell: &str) -> String {
    // `NA` and `None` can be real classes, and a wrong class shows in every result.
    let name = tidy(cell);
    if name.is_empty()
        || ["nan", "n/a", "#n/a"].iter().any(|marker| name.eq_ignore_ascii_case(marker))
    {
        return BLANK.into();
    }
    let whole = Decimal::Point
        .parse(&name.replace(',', "."))
        .filter(|value| value.fract() == 0.0 && value.abs() < 1e15);
    whole.filter(|_| name.contains(['.', ','])).map_or(name, |value| value.to_string())
}

/// Each class whose name differs from an earlier one's only as typing slips do, with that one.
fn slips(labels: &Labels) -> Vec<[usize; 2]> {
    let mut seen = HashMap::new();
    let words = labels.classes().iter().enumerate().filter(|(_, class)| class.chars().count() > 2);
    let firsts = words.map(|(at, class)| {
        [at, *seen.entry(spelling_key(class.trim_end_matches('.'))).or_insert(at)]
    });
    firsts.filter(|[class, first]| class != first).collect()
}

fn describe_slip(labels: &Labels, pair: [usize; 2]) -> String {
    let [class, first] = pair.map(|class| excerpt(&labels.classes()[class]));
    format!("the labels {first} and {class} differ only in letter case, width or a final period")
}

/// Refuses such slips, since they would become two classes.
pub(super) fn distinct_classes(names: Vec<String>) -> Result<Labels, Message> {
    let labels = Labels::new(names);
    match slips(&labels).first() {
        Some(&pair) => {
            Err(message!("{}; spell them alike, or rename one", describe_slip(&labels, pair)))
        }
        None => Ok(labels),
    }
}

/// Gives each class with such slips its commonest spelling.
pub(super) fn merged_classes(names: Vec<String>, note: &mut dyn FnMut(Notice)) -> Labels {
    let labels = Labels::new(names);
    let (slips, mut counts) = (slips(&labels), vec![0_usize; labels.classes().len()]);
    let Some(&example) = slips.first() else { return labels };
    note(notice!(Warning, "{}, so they are one class", describe_slip(&labels, example)));
    labels.indices().iter().for_each(|&class| counts[class] += 1);
    let mut chosen = Vec::from_iter(0..counts.len());
    for &[class, first] in &slips {
        if counts[class] > counts[chosen[first]] {
            chosen[first] = class;
        }
    }
    slips.iter().for_each(|&[class, first]| chosen[class] = chosen[first]);
    Labels::new(labels.indices().iter().map(|&class| &labels.classes()[chosen[class]]))
}
