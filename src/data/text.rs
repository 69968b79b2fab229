//! Text files as people save them.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;

use super::source::Source;
use crate::{Message, Result};

/// The longest text file, once unpacked.
pub(crate) const MAX_TEXT: u64 = 1 << 30;

/// Reads a text file of at most `limit` bytes as every reader here does: plain or gzipped, in
/// UTF-8, UTF-16 or Windows-1252, with any line ends. The result has `\n` and no byte-order mark.
pub fn read_text(path: impl AsRef<Path>, limit: u64) -> Result<String> {
    read(&mut Source::open(path.as_ref())?, limit)
}

pub(super) fn read(source: &mut Source<'_>, limit: u64) -> Result<String> {
    let mut bytes = source.rest(limit)?;
    let (encoding, mark) =
        Encoding::for_bom(&bytes).unwrap_or_else(|| (unmarked_encoding(&bytes), 0));
    bytes.drain(..mark);
    let text = if encoding == UTF_8 {
        String::from_utf8(bytes).unwrap_or_else(|error| with_windows_1252(error.as_bytes()))
    } else {
        let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
        text.ok_or_else(|| {
            source.invalid("it is neither whole UTF-16 nor a format that we know; save it as UTF-8")
        })?
        .into_owned()
    };
    check_is_text(&text).map_err(|problem| source.invalid(problem))?;
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

pub(super) fn check_is_text(text: &str) -> Result<(), Message> {
    let controls = text.bytes().take(1000).filter(|byte| matches!(byte, 0..=8 | 14..=25)).count();
    match controls > 2 + text.len().min(1000) / 50 {
        true => Err(
            message!("it is not text, nor a format that we know"; "export it as CSV, or use {}", Format),
        ),
        false => Ok(()),
    }
}

/// UTF-16 if most characters at the start have a zero byte on one side, else UTF-8.
pub(super) fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let pairs = bytes[..bytes.len().min(400)].as_chunks::<2>().0;
    let mostly = |zero: usize| {
        4 * pairs.iter().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count()
            > 3 * pairs.len()
    };
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(zero, _)| mostly(zero))
        .map_or(UTF_8, |(_, encoding)| encoding)
}

/// Reads whatever is not UTF-8 as Windows-1252, which also mends a file that mixes the two.
pub(super) fn with_windows_1252(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

/// A name with its accents composed, control characters as spaces, and no space at its ends.
pub(super) fn tidy(name: &str) -> String {
    name.nfc()
        .map(|letter| if letter.is_control() { ' ' } else { letter })
        .collect::<String>()
        .trim()
        .to_owned()
}

/// What two spellings of one name have in common.
pub(crate) fn spelling_key(name: &str) -> String {
    tidy(name).nfkc().flat_map(char::to_lowercase).collect()
}

/// The start of a cell, for a message.
pub(super) fn excerpt(cell: &str) -> String {
    let start: String = tidy(cell).chars().take(40).collect();
    if cell.chars().nth(40).is_some() { format!("`{start}...`") } else { format!("`{start}`") }
}
