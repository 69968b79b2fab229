//! Names and words as people spell them.

use unicode_normalization::UnicodeNormalization;

/// A name with its accents composed, control characters as spaces, and no space at its ends.
pub(super) fn tidy(name: &str) -> String {
    if name.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
        return name.trim().into();
    }
    name.nfc()
        .map(|letter| if letter.is_control() { ' ' } else { letter })
        .collect::<String>()
        .trim()
        .to_owned()
}

/// What two spellings of one name have in common.
pub(crate) fn spelling_key(name: &str) -> String {
    match tidy(name) {
        name if name.is_ascii() => name.to_ascii_lowercase(),
        name => name.nfkc().flat_map(char::to_lowercase).collect(),
    }
}

/// The start of a cell, for a message.
pub(super) fn excerpt(cell: &str) -> String {
    let start: String = tidy(cell).chars().take(40).collect();
    if cell.chars().nth(40).is_some() { format!("`{start}...`") } else { format!("`{start}`") }
}
