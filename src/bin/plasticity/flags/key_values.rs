//! The two syntaxes of configuration files, read into one list.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// A setting in a file. A list of names or of blocks gives one for each item.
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
            DeValue::Array(items) if !is_size(key.get_ref()) => items.iter().collect(),
            _ => vec![value],
        };
        for item in items {
            let (line, value) = match item.get_ref() {
                DeValue::Table(block) if key.get_ref() == "block" => {
                    let setting = |(key, value): (_, &Spanned<DeValue<'_>>)| {
                        plain(value.get_ref())
                            .filter(|value| !value.contains(','))
                            .map(|value| format!("{key}={value}"))
                    };
                    let settings: Option<Vec<String>> = block.iter().map(setting).collect();
                    (line_at(item.span().start), settings.map(|settings| settings.join(",") + ","))
                }
                single => (line, plain(single)),
            };
            let value = value.ok_or_else(|| {
                format!("line {line}: `{key}` must hold a number, text, true or false; the only sections are [[block]]")
            })?;
            entries.push(Entry { line, key: key.to_string(), value });
        }
    }
    entries.sort_by_key(|entry| entry.line);
    Ok(entries)
}

/// Whether a list under `key` is one size, as `[5, 3]` is `5x3`.
fn is_size(key: &str) -> bool {
    ["conv", "stride", "dilation", "padding", "shape", "image_size", "image-size"].contains(&key)
}

/// A value as it would be typed.
fn plain(value: &DeValue<'_>) -> Option<String> {
    Some(match value {
        DeValue::String(text) => text.to_string(),
        DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
            .map_or(number.to_string(), |number| number.to_string()),
        DeValue::Float(number) => number.as_str().to_owned(),
        DeValue::Boolean(switch) => switch.to_string(),
        DeValue::Array(sides) => {
            sides.iter().map(|side| plain(side.get_ref())).collect::<Option<Vec<_>>>()?.join("x")
        }
        _ => return None,
    })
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
