//! What one cell says: a number, a truth, a date or a category.

use crate::data::Decimal;
use crate::data::number::is_missing;
use crate::data::text::{spelling_key, tidy};
use crate::data::time::{self, Readings};

const CURRENCIES: [char; 5] = ['$', '€', '£', '¥', '₹'];
const TRUTHS: [[&str; 2]; 6] =
    [["false", "true"], ["no", "yes"], ["n", "y"], ["f", "t"], ["falsch", "wahr"], ["nein", "ja"]];
/// No date is written with more characters.
const LONGEST_DATE: usize = 60;

/// Reads the trimmed cells of a table with this decimal mark.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cells(pub(crate) Decimal);

impl Cells {
    /// The digits of an amount of money or of a percentage, and what to divide them by.
    pub(crate) fn without_unit(cell: &str) -> (&str, f64) {
        match cell.strip_suffix('%') {
            Some(share) => (share.trim_end(), 100.0),
            None => (cell.trim_matches(CURRENCIES).trim(), 1.0),
        }
    }

    /// A number, which may be an infinity or NaN.
    pub(super) fn number(self, cell: &str) -> Option<f64> {
        if self.0 == Decimal::Point
            && let Ok(value) = cell.parse()
        {
            return Some(value);
        }
        if cell.contains(|letter| ('０'..='９').contains(&letter)) {
            return self.number(&spelling_key(cell));
        }
        // A spreadsheet marks a number that is stored as text with an apostrophe.
        let cell = cell.trim_matches('\'');
        let (sign, amount) = match cell.strip_prefix('-') {
            Some(amount) if amount.starts_with(CURRENCIES) => (-1.0, amount),
            _ => (1.0, cell),
        };
        let (digits, divisor) = Self::without_unit(amount);
        if digits.is_empty()
            || digits.contains(|letter: char| letter.is_alphabetic() && !"eE".contains(letter))
        {
            return None;
        }
        let other = if self.0 == Decimal::Point { Decimal::Comma } else { Decimal::Point };
        Some(sign * self.0.parse(digits).or_else(|| other.parse(digits))? / divisor)
    }

    /// A number that a sample can hold.
    pub(super) fn finite(self, cell: &str) -> Option<f64> {
        self.number(cell).filter(|&value| (value as f32).is_finite())
    }

    /// What all the spellings of a category have in common.
    pub(super) fn category(self, cell: &str) -> String {
        let unquoted = cell.strip_prefix('\'').and_then(|cell| cell.strip_suffix('\''));
        let cell = unquoted.unwrap_or(cell);
        match self.finite(cell) {
            Some(value) => number_name(value),
            None => spelling_key(cell).split_whitespace().collect::<Vec<_>>().join(" "),
        }
    }

    /// How a category is shown.
    pub(super) fn name(self, cell: &str) -> String {
        self.finite(cell).map_or_else(|| tidy(cell), number_name)
    }
}

pub(super) fn number_name(value: f64) -> String {
    (value + 0.0).to_string()
}

/// Whether a cell holds no value. The list is longer than that of a strict table, which only
/// decides how an error is worded.
pub(super) fn is_blank(cell: &str) -> bool {
    const MARKS: [&str; 10] =
        ["--", "<na>", "nat", "-nan", "n.a.", "#na", "missing", "\\n", "\u{2013}", "\u{2014}"];
    cell.len() <= 7
        && (is_missing(cell) || MARKS.iter().any(|mark| cell.eq_ignore_ascii_case(mark)))
}

/// 1 for a word such as `yes`, and 0 for its opposite.
pub(super) fn truth(cell: &str) -> Option<f64> {
    let side = |pair: &[&str; 2]| pair.iter().position(|word| cell.eq_ignore_ascii_case(word));
    TRUTHS.iter().find_map(side).map(|side| side as f64)
}

pub(super) fn date(cell: &str) -> Readings {
    match cell.len() <= LONGEST_DATE && cell.contains(|letter: char| letter.is_ascii_digit()) {
        true => time::parse(cell),
        false => [None; 2],
    }
}
