//! Numbers as spreadsheets write them.

use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use crate::names::named;

pub(super) const CURRENCIES: [char; 5] = ['$', '€', '£', '¥', '₹'];
/// From here on, an `f64` skips whole numbers.
const INEXACT: f64 = (1_u64 << 53) as f64;

/// The mark before a number's fraction. The other one may separate thousands.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

named!(Decimal, "decimal mark", "dot" => Point);

impl Decimal {
    pub(super) fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    /// The value of a trimmed cell. It may be NaN or infinite.
    pub(super) fn parse(self, cell: &str) -> Option<Number> {
        let (mark, other) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        if !cell.contains(other)
            && let Some(number) = Number::parse(cell)
        {
            return Some(number);
        }
        let cell = cell.replace('\u{2212}', "-");
        let (whole, fraction) = cell.split_at(cell.find(mark).unwrap_or(cell.len()));
        let groups: Vec<&str> = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\'']).collect();
        if let [first, rest @ ..] = &groups[..]
            && !rest.is_empty()
        {
            let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
            let first = first.trim_start_matches(['-', '+']);
            let leads = (1..=3).contains(&first.len()) && digits(first) && !first.starts_with('0');
            if !leads || !rest.iter().all(|group| group.len() == 3 && digits(group)) {
                return None;
            }
        }
        Number::parse(&(groups.concat() + &fraction.replacen(mark, ".", 1)))
    }
}

/// A number that keeps all the digits of a long whole one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Number {
    pub(super) value: f64,
    /// What `value` has rounded off.
    rest: f64,
}

impl Number {
    /// From digits as a program writes them.
    #[inline]
    pub(super) fn parse(digits: &str) -> Option<Self> {
        let value: f64 = digits.parse().ok()?;
        let whole = (value.abs() >= INEXACT).then(|| digits.parse().ok()).flatten();
        Some(whole.map_or(value.into(), Self::of_whole))
    }

    fn of_whole(whole: i128) -> Self {
        Self { value: whole as f64, rest: (whole - whole as f64 as i128) as f64 }
    }

    pub(super) fn minus(self, origin: f64) -> f64 {
        self.value - origin + self.rest
    }
}

impl From<f64> for Number {
    fn from(value: f64) -> Self {
        Self { value: value + 0.0, rest: 0.0 }
    }
}

impl From<i64> for Number {
    fn from(whole: i64) -> Self {
        if (whole as f64).abs() < INEXACT {
            (whole as f64).into()
        } else {
            Self::of_whole(whole.into())
        }
    }
}

// Only finite numbers are compared, and none is -0.
impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.value.to_bits().wrapping_add(self.rest.to_bits() >> 32));
    }
}

impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { value, rest } = *self;
        match value.abs() {
            INEXACT..1e38 => (value as i128 + rest as i128).fmt(formatter),
            // So 0.1 has one name, whether a file holds it in 32 or in 64 bits.
            ..1e7 if f64::from(value as f32) == value => (value as f32).fmt(formatter),
            _ => value.fmt(formatter),
        }
    }
}

/// A cell such as `17.3 kmpl`, `-$5` or `(1,067.15)`, in its parts.
pub(super) struct Amount<'a> {
    is_negative: bool,
    pub(super) digits: &'a str,
    pub(super) unit: &'a str,
}

impl<'a> Amount<'a> {
    pub(super) fn of(cell: &'a str) -> Option<Self> {
        // A spreadsheet marks a number that is stored as text with an apostrophe.
        let (cell, is_digit) = (cell.trim_matches('\''), |letter: char| letter.is_ascii_digit());
        let first = cell.find(|letter| is_digit(letter) || ".,".contains(letter))?;
        let (before, rest) = cell.split_at(first);
        let (digits, after) = rest.split_at(rest.rfind(is_digit)? + 1);
        let is_filler = |letter: char| letter.is_whitespace() || CURRENCIES.contains(&letter);
        let without = |mark: char| after.strip_prefix(mark).or(after.strip_suffix(mark));
        let (is_negative, after) = match before.trim_matches(is_filler) {
            "" if after.trim_matches(is_filler) == "-" => (true, without('-')?),
            "" | "+" => (false, after),
            "-" | "\u{2212}" => (true, after),
            "(" => (true, without(')')?),
            _ => return None,
        };
        let (currency, after) = (before.matches(CURRENCIES).next(), after.trim());
        let opens =
            |letter: char| letter.is_alphabetic() || is_filler(letter) || "%‰°".contains(letter);
        let is_unit = currency.is_none() && after.len() <= 16 && after.starts_with(opens);
        (after.is_empty() || is_unit).then_some(Self {
            is_negative,
            digits,
            unit: currency.unwrap_or(after),
        })
    }

    pub(super) fn number(&self, mark: Decimal) -> Option<Number> {
        let Number { value, rest } = mark.parse(self.digits)?;
        let divisor =
            if self.unit == "%" { 100.0 } else { 1.0 } * if self.is_negative { -1.0 } else { 1.0 };
        Some(Number { value: value / divisor + 0.0, rest: rest / divisor + 0.0 })
    }

    /// `1 year` and `2 Years` have one unit, but `m`, `M` and `ms` are three.
    pub(super) fn unit_key(unit: &str) -> String {
        if unit.len() > 2 { unit.to_lowercase().trim_end_matches('s').into() } else { unit.into() }
    }
}

pub(super) fn is_number(cell: &str) -> bool {
    Decimal::Point.parse(cell).or_else(|| Decimal::Comma.parse(cell)).is_some()
}

/// Whether a cell is a number, with or without a unit.
pub(super) fn is_amount(cell: &str) -> bool {
    is_number(Amount::of(cell).map_or(cell, |amount| amount.digits))
}

/// Whether a cell is one of the usual ways to write that there is no value.
#[inline]
pub(super) fn is_missing(cell: &str) -> bool {
    let marks = [
        "", "na", "n/a", "#n/a", "#na", "<na>", "n.a.", "nan", "-nan", "nat", "null", "none",
        "missing", "\\n", "?", ".", "-", "--", "\u{2013}", "\u{2014}",
    ];
    // Most words are told apart by their first letter.
    cell.len() <= 7
        && !cell.starts_with(|first: char| first.is_ascii_alphanumeric() && !"nNmM".contains(first))
        && marks.iter().any(|mark| cell.eq_ignore_ascii_case(mark))
}

#[cfg(test)]
mod tests {
    use super::Decimal::{Comma, Point};

    #[test]
    fn thousands_are_read_only_in_groups_of_three() {
        assert_eq!(Point.parse("-1,234,567.5"), Some((-1_234_567.5).into()));
        assert_eq!(Comma.parse("1.234,5"), Some(1234.5.into()));
        assert_eq!(Comma.parse("\u{2212}1\u{a0}234,5e1"), Some((-12345.0).into()));
        for cell in ["1,23", "0,123", "1234,567", "1 2", ",123", "1.2.3"] {
            assert_eq!(Point.parse(cell), None, "{cell}");
        }
    }
}
