//! Labels in a table's column, or in a text file of their own.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::rows::{Row, cut, likeliest_delimiter};
use crate::Message;
use crate::data::decode::Text;
use crate::data::number::{is_missing, is_number};
use crate::data::text::{excerpt, spelling_key, tidy};
use crate::data::unlabelled::{BLANK, is_same};
use crate::data::{Decimal, Labels, Notes};

/// Labels from a text file: one a line or all on one line, with or without a header.
///
/// Only their number, `count`, tells a header from a label.
pub(crate) fn read_labels(mut text: Text, count: usize, notes: &Notes) -> Result<Labels, Message> {
    let text = text.rest(1 << 30)?;
    let rows_with = |delimiter| {
        cut(0, text.as_bytes(), delimiter).filter(|row| !row.as_ref().is_ok_and(Row::is_empty))
    };
    let (mut rows, lines) =
        (rows_with(b'\t').collect::<Result<Vec<Row>, _>>()?, text.lines().count());
    if rows.len() == 1 && count > 1 && !(lines >= count && rows[0].filled() == 1) {
        rows = rows_with(likeliest_delimiter(&text)).collect::<Result<_, _>>()?;
    } else if let Some(row) = rows.iter().find(|row| row.filled() > 1) {
        return Err(
            message!("row {} has several cells", row.line; "give one label a row, or use {} too", LabelColumn),
        );
    } else if has_columns(&rows) {
        return Err(
            "it has several columns; give one label a row, with no identifier beside it".into()
        );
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
        cells = with_blank_lines(&cells, [lines, count], first_is_alone)?;
    }
    classes_of(Labels::new(cells.into_iter().map(|(_, cell)| cell)), &[], true, notes)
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
fn class_name(cell: &str) -> String {
    // `NA` and `None` can be real classes, and a wrong class shows in every result.
    let name = tidy(cell);
    if name.is_empty()
        || ["nan", "n/a", "#n/a"].iter().any(|marker| name.eq_ignore_ascii_case(marker))
    {
        return BLANK.into();
    }
    let whole = Decimal::Point
        .parse(&name.replace(',', "."))
        .map(|number| number.value)
        .filter(|value| value.fract() == 0.0 && value.abs() < 1e15);
    whole.filter(|_| name.contains(['.', ','])).map_or(name, |value| value.to_string())
}

/// What two names share that differ only as typing slips do. Those of two letters are no slips.
fn slip_key(class: &str) -> String {
    if class.chars().count() > 2 { spelling_key(class.trim_end_matches('.')) } else { class.into() }
}

/// The classes of label cells. A mark such as `NA` is none if it is one of the table's `gap_marks`,
/// or stands among numbers. Names with slips get their commonest spelling, or are refused.
pub(super) fn classes_of(
    cells: Labels,
    gap_marks: &[String],
    refuses_slips: bool,
    notes: &Notes,
) -> Result<Labels, Message> {
    let mut others = cells.classes().iter().filter(|cell| !is_missing(cell));
    let are_numbers = others.clone().next().is_some() && others.all(|cell| is_number(cell));
    let is_gap =
        |cell: &str| gap_marks.iter().any(|mark| mark == cell) || are_numbers && is_mark(cell);
    let labels = cells.renamed(|cell| if is_gap(cell) { BLANK.into() } else { class_name(cell) });
    let mut counts = vec![0_usize; labels.classes().len()];
    labels.indices().iter().for_each(|&class| counts[class] += 1);
    let mut by_count = Vec::from_iter(labels.classes().iter().zip(counts));
    by_count.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let (mut usual, mut slip) = (HashMap::new(), None);
    for (class, _) in by_count {
        let first = *usual.entry(slip_key(class)).or_insert(class);
        slip = slip.or((first != class).then(|| [first, class].map(|class| excerpt(class))));
    }
    let Some([first, other]) = slip else { return Ok(labels) };
    let cause = format!(
        "the labels {first} and {other} differ only in letter case, width or a final period"
    );
    if refuses_slips {
        return Err(message!("{cause}; spell them alike, or rename one"));
    }
    notes.add(notice!(Warning, "{cause}, so they are one class"));
    Ok(labels.renamed(|class| usual[&slip_key(class)].clone()))
}

/// The same for a model's `classes`, whose spelling they get.
pub(super) fn classes_like(cells: Labels, classes: &[String]) -> Labels {
    let known = HashMap::<_, _>::from_iter(classes.iter().map(|class| (slip_key(class), class)));
    cells.renamed(|cell| match class_name(cell) {
        name if classes.contains(&name) => name,
        name if is_mark(&name) && !classes.is_empty() => BLANK.into(),
        name => known.get(&slip_key(&name)).map_or(name, |&class| class.clone()),
    })
}

/// The same for rows that come one by one: a new class keeps its first spelling. `marks` mean no label.
pub(super) fn classes_in_turn<'a>(
    cells: impl Iterator<Item = Cow<'a, str>>,
    classes: &[String],
    marks: &[String],
) -> Labels {
    let mut known = HashMap::<_, _>::from_iter(
        classes.iter().rev().map(|class| (slip_key(class), class.clone())),
    );
    let mut seen = HashMap::new();
    Labels::of_some(cells.map(|cell| {
        let class = seen.entry(cell).or_insert_with_key(|cell| match class_name(cell) {
            name if classes.contains(&name) => Some(name),
            name if name == BLANK
                || is_mark(&name)
                || marks.iter().any(|mark| is_same(mark, &name)) =>
            {
                None
            }
            name => Some(known.entry(slip_key(&name)).or_insert(name).clone()),
        });
        class.clone()
    }))
}

/// `none` is too often a real class.
fn is_mark(cell: &str) -> bool {
    is_missing(cell) && !cell.eq_ignore_ascii_case("none")
}
