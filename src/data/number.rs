//! Numbers as spreadsheets write them.

use serde::{Deserialize, Serialize};

use super::text::excerpt;
use crate::Message;
use crate::names::named;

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
    /// The value of a trimmed cell. It may be NaN or infinite.
    pub(super) fn parse(self, cell: &str) -> Option<f64> {
        if self == Self::Point
            && let Ok(value) = cell.parse()
        {
            return Some(value);
        }
        let (mark, other) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        let cell = cell.replace('\u{2212}', "-");
        let (whole, fraction) = cell
            .split_once(mark)
            .map_or((&cell[..], None), |(whole, fraction)| (whole, Some(fraction)));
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
        match fraction {
            Some(fraction) => format!("{}.{fraction}", groups.concat()).parse().ok(),
            None => groups.concat().parse().ok(),
        }
    }

    /// Why `cell` is no value, with the fix.
    pub(super) fn fault(self, cell: &str) -> Message {
        let shown = excerpt(cell);
        if is_missing(cell) || self.parse(cell).is_some() {
            message!(
                "{shown} is a missing value, or not a finite 32-bit number; replace it or delete the row"
            )
        } else if is_number(cell) {
            message!("{shown} is not written with the decimal {self} of the other cells"; "mend it, or use {}", Decimal)
        } else {
            message!("{shown} is not a number; write it in plain digits, or delete the row")
        }
    }

    /// What a cell says about the mark.
    pub(super) fn evidence(cell: &str) -> Evidence {
        if !cell.contains(['.', ',']) {
            return Evidence::None;
        }
        match (Self::Point.parse(cell), Self::Comma.parse(cell)) {
            (Some(_), None) => Evidence::Only(Self::Point),
            (None, Some(_)) => Evidence::Only(Self::Comma),
            (Some(_), Some(_)) => Evidence::Either,
            (None, None) => Evidence::None,
        }
    }
}

pub(super) enum Evidence {
    None,
    Only(Decimal),
    /// Such as `1,234`, whose two readings differ a thousandfold.
    Either,
}

/// For a number whose two readings differ a thousandfold.
pub(super) fn ask_for_mark(cell: &str) -> Message {
    message!(
        "{} may have a decimal mark or a thousands separator", excerpt(cell);
        "use {} or {}", Decimal = "point", Decimal = "comma"
    )
}

pub(super) fn is_number(cell: &str) -> bool {
    Decimal::Point.parse(cell).or_else(|| Decimal::Comma.parse(cell)).is_some()
}

/// Whether a cell is one of the usual ways to write that there is no value.
pub(super) fn is_missing(cell: &str) -> bool {
    let markers = ["", "na", "n/a", "#n/a", "nan", "null", "none", "?", "-", "."];
    markers.iter().any(|marker| cell.eq_ignore_ascii_case(marker))
}

#[cfg(test)]
mod tests {
    use super::Decimal::{Comma, Point};

    #[test]
    fn thousands_are_read_only_in_groups_of_three() {
        assert_eq!(Point.parse("-1,234,567.5"), Some(-1_234_567.5));
        assert_eq!(Comma.parse("1.234,5"), Some(1234.5));
        assert_eq!(Comma.parse("\u{2212}1\u{a0}234,5e1"), Some(-12345.0));
        for cell in ["1,23", "0,123", "1234,567", "1 2", ",123", "1.2.3"] {
            assert_eq!(Point.parse(cell), None, "{cell}");
        }
    }
}
