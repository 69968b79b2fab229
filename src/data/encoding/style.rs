//! How a column's text is written, and so what each of its cells says.

use std::borrow::Cow;

use crate::Message;
use crate::data::number::{Amount, CURRENCIES, Number};
use crate::data::text::{excerpt, spelling_key};
use crate::data::{Cell, DateOrder, Decimal, Time, time};

const TRUTHS: [[&str; 2]; 6] =
    [["false", "true"], ["no", "yes"], ["n", "y"], ["f", "t"], ["falsch", "wahr"], ["nein", "ja"]];

/// What a cell holds, if it is of that kind. An error has the likelier of two readings.
pub(crate) type Read<T> = Result<Option<T>, T>;

#[derive(Debug, Clone, Default)]
pub(crate) struct Style {
    pub(crate) decimal: Option<Decimal>,
    pub(crate) order: Option<DateOrder>,
    pub(crate) unit: Option<String>,
    /// Points separate thousands unannounced only where semicolons separate cells.
    pub(crate) points_may_group: bool,
    /// Whether a number with the other decimal mark is none.
    pub(crate) is_strict: bool,
}

impl Style {
    /// A number that a sample can hold.
    #[inline(always)]
    pub(crate) fn number(&self, cell: &Cell<'_>) -> Read<Number> {
        let is_plain = self.decimal.map_or(!self.points_may_group, |mark| mark == Decimal::Point);
        let number = match cell {
            Cell::Number(number) => Some((*number).into()),
            Cell::Integer(number) => Some((*number).into()),
            Cell::Text(text) if text.starts_with(|letter: char| letter.is_ascii_alphabetic()) => {
                None
            }
            Cell::Text(text) => match Number::parse(text).filter(|_| is_plain) {
                None => self.amount(text)?,
                plain => plain,
            },
            _ => None,
        };
        Ok(number.filter(|number| (number.value as f32).is_finite()))
    }

    fn amount(&self, text: &str) -> Read<Number> {
        if text.contains(|letter| ('０'..='９').contains(&letter)) {
            return self.amount(&spelling_key(text));
        }
        let is_known = |amount: &Amount<'_>| match &self.unit {
            _ if amount.unit.is_empty() || amount.unit == "%" => true,
            Some(unit) => Amount::unit_key(unit) == Amount::unit_key(amount.unit),
            None => amount.unit.trim_matches(CURRENCIES).is_empty(),
        };
        let Some(amount) = Amount::of(text).filter(is_known) else { return Ok(None) };
        let mark = self.decimal.unwrap_or(Decimal::Point);
        let is_open = self.decimal.is_none() && self.may_group(amount.digits);
        let other = || amount.number(mark.other());
        match amount.number(mark) {
            Some(own) if is_open && other().is_some_and(|other| other != own) => Err(own),
            None if self.decimal.is_none() || !self.is_strict => Ok(other()),
            own => Ok(own),
        }
    }

    pub(super) fn may_group(&self, digits: &str) -> bool {
        self.points_may_group || digits.contains(',')
    }

    pub(crate) fn time(&self, cell: &Cell<'_>) -> Read<Time> {
        match (cell, self.order) {
            (Cell::Time(time), _) => Ok(Some(*time)),
            (Cell::Text(text), Some(order)) => Ok(time::parse(text)[order as usize]),
            (Cell::Text(text), None) => match time::parse(text) {
                [Some(one), Some(other)] if one != other => Err(one),
                [one, other] => Ok(one.or(other)),
            },
            _ => Ok(None),
        }
    }

    /// A category's name, and what all its spellings have in common.
    pub(super) fn category(&self, cell: &Cell<'_>) -> [String; 2] {
        if let Some(number) = self.number(cell).unwrap_or_else(Some) {
            return [number.to_string(), number.to_string()];
        }
        let (text, spaced) =
            (cell.text(), |text: &str| Vec::from_iter(text.split_whitespace()).join(" "));
        let unquoted = text.strip_prefix('\'').and_then(|text| text.strip_suffix('\''));
        let name = spaced(&crate::data::text::tidy(unquoted.unwrap_or(&text)));
        [name.clone(), spaced(&spelling_key(&name))]
    }
}

/// For a number whose two readings differ a thousandfold.
pub(crate) fn ask_for_mark(cell: &str) -> Message {
    message!(
        "{} may have a decimal mark or a thousands separator", excerpt(cell);
        "use {} or {}", Decimal = "point", Decimal = "comma"
    )
}

pub(crate) fn ask_for_order(cell: &str) -> Message {
    message!(
        "{} may have the day or the month first, and no other date tells which", excerpt(cell);
        "use {} or {}", DateOrder = "day_first", DateOrder = "month_first"
    )
}

/// 1 for a word such as `yes`, and 0 for its opposite.
pub(super) fn truth(word: &str) -> Option<usize> {
    TRUTHS.iter().find_map(|pair| pair.iter().position(|known| word.eq_ignore_ascii_case(known)))
}

/// A list of numbers, which a text file has in square brackets.
#[inline]
pub(super) fn vector<'a>(cell: &'a Cell<'_>) -> Option<Cow<'a, [f32]>> {
    let Cell::Text(text) = cell else {
        return if let Cell::Vector(values) = cell { Some((*values).into()) } else { None };
    };
    let items = text.strip_prefix('[')?.strip_suffix(']')?.split([',', ' ', '\n']);
    items.filter(|item| !item.is_empty()).map(|item| item.parse().ok()).collect()
}
