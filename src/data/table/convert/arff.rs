//! ARFF, the format of Weka and OpenML: declared attributes, then dense or sparse rows.

use super::text::{Converted, MAX_CELLS, check_cells};
use crate::Message;
use crate::data::text::excerpt;

const SPACES: [char; 2] = [' ', '\t'];

/// The lines that are neither blank nor a comment.
fn content(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('%'))
}

fn after_keyword<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (start, rest) = line.split_at_checked(keyword.len())?;
    start.eq_ignore_ascii_case(keyword).then(|| rest.trim_start())
}

pub(crate) fn is_arff(text: &str) -> bool {
    content(text).next().is_some_and(|(_, line)| after_keyword(line, "@relation").is_some())
}

/// Takes a quoted value, or one that ends before any of `ends`, from the front of `rest`.
fn take_value(rest: &mut &str, ends: &[char]) -> Result<String, Message> {
    let text = rest.trim_start();
    let Some(quote) = text.chars().next().filter(|first| ['\'', '"'].contains(first)) else {
        let (value, after) = text.split_at(text.find(ends).unwrap_or(text.len()));
        *rest = after;
        return Ok(value.trim_end().into());
    };
    let (mut value, mut letters) = (String::new(), text[1..].chars());
    loop {
        match letters.next().ok_or("a quote is not closed")? {
            '\\' => value.extend(
                letters.next().map(|letter| if "nrt".contains(letter) { ' ' } else { letter }),
            ),
            letter if letter == quote => break,
            letter => value.push(letter),
        }
    }
    *rest = letters.as_str();
    Ok(value)
}

/// Calls `take` on each item of a list with `separator`, up to its end, a brace or a comment.
fn each_item(
    mut rest: &str,
    separator: char,
    mut take: impl FnMut(&mut &str) -> Result<(), Message>,
) -> Result<(), Message> {
    while !rest.trim_start().starts_with(['}', '%']) && !rest.trim().is_empty() {
        take(&mut rest)?;
        match rest.trim_start_matches(' ').strip_prefix(separator) {
            Some(after) => rest = after,
            None => break,
        }
    }
    Ok(())
}

fn values_of(list: &str) -> Result<Vec<String>, Message> {
    let (separator, mut values) = (if list.contains(',') { ',' } else { '\t' }, Vec::new());
    each_item(list, separator, |rest| {
        take_value(rest, &[separator, '}']).map(|value| values.push(value))
    })?;
    Ok(values)
}

/// The cells of a row. A sparse one lists only those that differ from `defaults`.
fn cells_of(line: &str, defaults: &[String]) -> Result<Vec<String>, Message> {
    let Some(list) = line.strip_prefix('{') else {
        let mut cells = values_of(line)?;
        // A weight may follow, in braces.
        cells.pop_if(|last| last.starts_with('{'));
        return match cells.len() == defaults.len() {
            true => Ok(cells),
            false => {
                Err(message!("it has {} values for {} attributes", cells.len(), defaults.len()))
            }
        };
    };
    if !list.contains('}') {
        return Err("its brace is not closed".into());
    }
    let mut cells = defaults.to_vec();
    each_item(list, ',', |rest| {
        let index = take_value(rest, &SPACES)?;
        let cell = index.parse().ok().and_then(|index: usize| cells.get_mut(index));
        *cell.ok_or_else(|| format!("{} is not the number of an attribute", excerpt(&index)))? =
            take_value(rest, &[',', '}'])?;
        Ok(())
    })?;
    Ok(cells)
}

pub(crate) fn convert(text: &str) -> Result<Converted, Message> {
    let at = |line: usize| {
        move |problem: Message| {
            message!("row {line}: {}; mend it, or export the file again", problem.cause)
        }
    };
    let (mut table, mut defaults, mut lines) =
        (Converted::with_header(true), Vec::new(), content(text));
    loop {
        let (number, line) =
            lines.next().ok_or("it has no `@data` line, so it is cut off or no ARFF file")?;
        if after_keyword(line, "@data").is_some() {
            break;
        }
        let Some(mut rest) = after_keyword(line, "@attribute") else { continue };
        table.cell(&take_value(&mut rest, &[' ', '\t', '{']).map_err(at(number))?);
        if after_keyword(rest.trim_start(), "relational").is_some() {
            return Err(message!(
                "row {number}: a relational attribute is a table of its own; flatten it in Weka"
            ));
        }
        let declared =
            rest.trim_start().strip_prefix('{').map(values_of).transpose().map_err(at(number))?;
        defaults.push(declared.iter().flatten().next().cloned().unwrap_or("0".into()));
        // Words are found to be categories anyway, and of two numbers it makes no difference.
        if declared.is_some_and(|values| {
            values.len() > 2 && values.iter().all(|value| value.parse::<f64>().is_ok())
        }) {
            table.categories.push(defaults.len().to_string());
        }
    }
    if defaults.is_empty() {
        return Err("it declares no attribute; export it again".into());
    }
    check_cells([lines.clone().count(), defaults.len()].map(|len| len as u64), MAX_CELLS)?;
    let mut written = 1;
    for (number, line) in lines {
        // Each row stays on its line, for the messages.
        (std::mem::replace(&mut written, number)..number).try_for_each(|_| table.end_row())?;
        for cell in cells_of(line, &defaults).map_err(at(number))? {
            // It is a missing label too, and a row of them stays a row.
            table.cell(if cell == "?" { "NaN" } else { &cell });
        }
    }
    table.end_row().map(|()| table)
}
