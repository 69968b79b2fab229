//! ARFF, the format of Weka and OpenML: declared attributes, then dense or sparse rows.

use chrono::format::{Parsed, StrftimeItems};

use crate::Message;
use crate::data::decode::Text;
use crate::data::number::Number;
use crate::data::room::rows_at_once;
use crate::data::table::block::{Block, Blocks, Column, Declared, Head};
use crate::data::text::excerpt;
use crate::data::{Cell, Time};

/// Whether a line is neither blank nor a comment.
fn is_content(line: &str) -> bool {
    !line.trim().is_empty() && !line.trim_start().starts_with('%')
}

fn after_keyword<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (start, rest) = line.split_at_checked(keyword.len())?;
    start.eq_ignore_ascii_case(keyword).then(|| rest.trim_start())
}

pub(crate) fn is_arff(text: &str) -> bool {
    text.lines()
        .find(|line| is_content(line))
        .is_some_and(|line| after_keyword(line.trim(), "@relation").is_some())
}

/// Takes a quoted value, or one that ends before any of `ends`, a brace or a comment, from the front of `rest`.
fn take_value(rest: &mut &str, ends: &[char]) -> Result<String, Message> {
    let text = rest.trim_start();
    let Some(quote) = text.chars().next().filter(|first| ['\'', '"'].contains(first)) else {
        let (value, after) = text.split_at(
            text.find(|letter| ends.contains(&letter) || "}%".contains(letter))
                .unwrap_or(text.len()),
        );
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

/// The values of a list up to its end, a brace or a comment. Commas separate them, and so may `ends`.
fn values_of(mut rest: &str, ends: &[char]) -> Result<Vec<String>, Message> {
    let mut values = Vec::new();
    while is_content(rest) && !rest.trim_start().starts_with('}') {
        values.push(take_value(&mut rest, ends)?);
        rest = rest.trim_start().strip_prefix(',').unwrap_or(rest);
    }
    Ok(values)
}

const COMMAS: [char; 1] = [','];
const COMMAS_OR_SPACES: [char; 3] = [',', ' ', '\t'];

enum Attribute {
    Number,
    /// With its format, as chrono writes that.
    Date(String),
    /// With its value in a sparse row that leaves it out.
    Text(String),
}

impl Attribute {
    /// From what follows its name.
    fn new(mut kind: &str) -> Result<(Self, Declared), Message> {
        if let Some(list) = kind.trim_start().strip_prefix('{') {
            let values =
                values_of(list, if list.contains(',') { &COMMAS } else { &COMMAS_OR_SPACES })?;
            // Words are found to be categories anyway, and of two numbers it makes no difference.
            let are_codes =
                values.len() > 2 && values.iter().all(|value| value.parse::<f64>().is_ok());
            let first = Self::Text(values.into_iter().next().unwrap_or_default());
            return Ok((first, if are_codes { Declared::Category } else { Declared::Nothing }));
        }
        Ok(match take_value(&mut kind, &COMMAS_OR_SPACES)?.to_lowercase().as_str() {
            "relational" => {
                return Err(
                    "a relational attribute is a table of its own, which Weka can flatten".into()
                );
            }
            "date" => (Self::Date(chrono_format(&take_value(&mut kind, &[])?)), Declared::Nothing),
            "string" => (Self::Text(String::new()), Declared::Text),
            _ => (Self::Number, Declared::Nothing),
        })
    }

    fn cell(&self, value: Option<String>) -> Cell<'static> {
        let Some(value) = value else {
            return if let Self::Text(first) = self { first.clone().into() } else { 0.into() };
        };
        let typed = match self {
            _ if value == "?" => Some(Cell::Missing),
            Self::Number => value
                .parse()
                .map(Cell::Integer)
                .ok()
                .or(Number::parse(&value).map(|number| number.value.into())),
            Self::Date(format) => parse_date(&value, format).map(Cell::Time),
            Self::Text(_) => None,
        };
        typed.unwrap_or(value.into())
    }
}

/// From a pattern of Java's `SimpleDateFormat`.
fn chrono_format(java: &str) -> String {
    let letters = Vec::from_iter(java.chars().filter(|&letter| letter != '\''));
    let fields = letters.chunk_by(|a, b| a == b).map(|run| {
        let field = match (run[0], run.len()) {
            ('y', 2) => "y",
            ('y', _) => "Y",
            ('M', ..3) => "m",
            ('M', _) => "B",
            ('m', _) => "M",
            ('s', _) => "S",
            ('S', _) => "3f",
            ('h', _) => "I",
            ('a', _) => "p",
            ('E', _) => "A",
            ('Z' | 'X', _) => "#z",
            ('d', _) => "d",
            ('H', _) => "H",
            _ => return String::from_iter(run),
        };
        format!("%{field}")
    });
    fields.collect()
}

fn parse_date(value: &str, format: &str) -> Option<Time> {
    let mut parsed = Parsed::new();
    chrono::format::parse(&mut parsed, value, StrftimeItems::new(format)).ok()?;
    // What the format lacks starts at its beginning. Setting a field that it has changes nothing.
    let _ = (parsed.set_month(1), parsed.set_day(1), parsed.set_minute(0));
    let time = parsed.to_naive_date().ok()?.and_time(parsed.to_naive_time().unwrap_or_default());
    Some(Time { clock: time.and_utc().timestamp_millis() as f64 / 1e3, offset: parsed.offset() })
}

/// The `width` values of a row. A sparse one lists only some.
fn row_of(line: &str, width: usize) -> Result<Vec<Option<String>>, Message> {
    let Some(mut rest) = line.strip_prefix('{') else {
        let mut found = 0;
        for ends in [&COMMAS[..], &COMMAS_OR_SPACES] {
            let mut values = values_of(line, ends)?;
            // A weight may follow, in braces.
            values.pop_if(|last| last.starts_with('{'));
            found = values.len();
            if found == width {
                return Ok(values.into_iter().map(Some).collect());
            }
        }
        return Err(message!("it has {found} values for {width} attributes"));
    };
    let mut values = vec![None; width];
    while !rest.trim_start().starts_with('}') {
        let index = take_value(&mut rest, &COMMAS_OR_SPACES)?;
        let value = index.parse().ok().and_then(|index: usize| values.get_mut(index));
        *value.ok_or_else(|| {
            format!("{} is not the number of an attribute, nor a closing brace", excerpt(&index))
        })? = Some(take_value(&mut rest, &COMMAS)?);
        rest = rest.trim_start().strip_prefix(',').unwrap_or(rest);
    }
    Ok(values)
}

/// A model that `is_untyped` learned dates as if they had no declared format.
pub(crate) fn read(mut text: Text, is_untyped: bool) -> Result<Blocks, Message> {
    let at = |line: usize| {
        move |problem: Message| {
            message!("row {line}: {}; mend it, or export the file again", problem.cause)
        }
    };
    let (mut names, mut attributes, mut declared) = (Vec::new(), Vec::new(), Vec::new());
    loop {
        let (number, line) = text
            .next_line()
            .ok_or("it has no `@data` line, so it is cut off or no ARFF file")??;
        if after_keyword(line.trim(), "@data").is_some() {
            break;
        }
        let Some(mut rest) = after_keyword(line.trim(), "@attribute") else { continue };
        names.push(take_value(&mut rest, &[' ', '\t', '{']).map_err(at(number))?);
        let (attribute, kind) = Attribute::new(rest).map_err(at(number))?;
        attributes.push(match attribute {
            Attribute::Date(_) if is_untyped => Attribute::Date(String::new()),
            other => other,
        });
        declared.push(kind);
    }
    if names.is_empty() {
        return Err("it declares no attribute; export it again".into());
    }
    let rows = text.expected_lines()?;
    let mut lines = std::iter::from_fn(move || text.next_line())
        .filter(|line| line.as_ref().map_or(true, |(_, line)| is_content(line)));
    let mut next = move || {
        let (mut columns, mut numbers) = (vec![Vec::new(); attributes.len()], Vec::new());
        for line in lines.by_ref().take(rows_at_once(attributes.len())) {
            let (number, line) = line?;
            let values = row_of(line.trim(), attributes.len()).map_err(at(number))?;
            let cells =
                attributes.iter().zip(values).map(|(attribute, value)| attribute.cell(value));
            columns.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell));
            numbers.push(number);
        }
        let columns = columns.into_iter().map(Column::of_cells).collect();
        Ok((!numbers.is_empty()).then_some(Block { columns, lines: numbers }))
    };
    Ok(Blocks {
        head: Head::named(names, declared),
        rows,
        blocks: Box::new(std::iter::from_fn(move || next().transpose())),
    })
}
