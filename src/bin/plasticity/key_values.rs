//! The two syntaxes of configuration files, read into one list.

use toml::de::{DeTable, DeValue};

/// A setting in a file. A list gives one for each item.
#[derive(Debug, PartialEq)]
pub struct Entry {
    pub line: usize,
    pub key: String,
    pub value: String,
}

/// Blanks the fence of text that was copied from Markdown, and makes no-break spaces plain.
fn cleaned(text: &str) -> String {
    let lines: Vec<&str> =
        text.lines().map(|line| if line.starts_with("```") { "" } else { line }).collect();
    lines.join("\n").replace('\u{a0}', " ")
}

pub fn from_toml(text: &str) -> Result<Vec<Entry>, String> {
    let text = cleaned(text);
    let line_at =
        |offset: usize| 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
    let table = DeTable::parse(&text).map_err(|error| {
        format!(
            "line {}: {}; write `key = value`, with text in quotes",
            line_at(error.span().map_or(0, |span| span.start)),
            error.message().trim()
        )
    })?;
    let mut entries = Vec::new();
    for (key, value) in table.get_ref() {
        let line = line_at(key.span().start);
        let items = match value.get_ref() {
            DeValue::Array(items) => items.iter().map(|item| item.get_ref()).collect(),
            single => vec![single],
        };
        for item in items {
            let value = match item {
                DeValue::String(text) => text.to_string(),
                DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
                    .map_or(number.to_string(), |number| number.to_string()),
                DeValue::Float(number) => number.as_str().to_owned(),
                DeValue::Boolean(switch) => switch.to_string(),
                _ => {
                    return Err(format!(
                        "line {line}: `{key}` must be a number, text, true or false; the file has no sections"
                    ));
                }
            };
            entries.push(Entry { line, key: key.to_string(), value });
        }
    }
    entries.sort_by_key(|entry| entry.line);
    Ok(entries)
}

/// `key = value` or `key : value`, with comments after `#` or `;`.
pub fn from_plasticity(text: &str) -> Result<Vec<Entry>, String> {
    let mut entries = Vec::new();
    for (line, whole) in (1..).zip(cleaned(text).lines()) {
        let content = whole.split(['#', ';']).next().unwrap_or_default().trim();
        if content.is_empty() || content.starts_with('[') && content.ends_with(']') {
            continue;
        }
        let at = content
            .find(['=', ':'])
            .ok_or_else(|| format!("line {line} has no `=` or `:`; write `key = value`"))?;
        // Quotes let a path hold `#` or `;`.
        let rest = whole.trim_start()[at + 1..].trim_start();
        let quoted = ['"', '\'']
            .into_iter()
            .find_map(|quote| Some(rest.strip_prefix(quote)?.split_once(quote)?.0));
        entries.push(Entry {
            line,
            key: content[..at].trim().into(),
            value: quoted.unwrap_or(content[at + 1..].trim()).into(),
        });
    }
    Ok(entries)
}
