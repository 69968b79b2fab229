//! The value of one column in one row.

use std::borrow::Cow;
use std::fmt;

use super::Time;
use super::number::Number;

/// The value of one column in a row. Numbers, truths and text convert into one, and `None` is a gap.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// A gap.
    Missing,
    /// NaN is a gap.
    Number(f64),
    /// A whole number with all its digits.
    Integer(i64),
    /// Yes or no.
    Truth(bool),
    /// A date, a time of day, or both.
    Time(Time),
    /// A word, or a date or a number as a text file would have it.
    Text(Cow<'a, str>),
    /// A list of numbers, such as an embedding.
    Vector(&'a [f32]),
}

macro_rules! cells {
    ($($type:ty => $kind:ident),*) => {
        $(impl<'a> From<$type> for Cell<'a> {
            fn from(value: $type) -> Self {
                Self::$kind(value.into())
            }
        })*
    };
}
cells! {
    f64 => Number, f32 => Number, i32 => Integer, i64 => Integer, bool => Truth, Time => Time,
    &'a str => Text, &'a String => Text, String => Text, &'a [f32] => Vector
}

impl<'a, T: Into<Cell<'a>>> From<Option<T>> for Cell<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Missing, Into::into)
    }
}

impl<'a> Cell<'a> {
    pub(super) fn into_text(self) -> Cow<'a, str> {
        if let Self::Text(text) = self { text } else { self.to_string().into() }
    }

    /// The same value with no copy, where text is trimmed and every kind of gap is `Missing`.
    #[inline]
    pub(crate) fn plain(&self) -> Cell<'_> {
        match self {
            Self::Text(text) => Cell::of_text(text.trim()),
            Self::Number(number) if number.is_nan() => Cell::Missing,
            Self::Vector([]) => Cell::Missing,
            other => other.clone(),
        }
    }

    #[inline]
    pub(super) fn of_text(trimmed: &str) -> Cell<'_> {
        if trimmed.is_empty() { Cell::Missing } else { trimmed.into() }
    }

    /// As a person would write it.
    #[inline]
    pub(super) fn text(&self) -> Cow<'_, str> {
        if let Self::Text(text) = self { Cow::Borrowed(text) } else { self.to_string().into() }
    }
}

impl fmt::Display for Cell<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing => Ok(()),
            Self::Number(number) => Number::from(*number).fmt(formatter),
            Self::Integer(number) => number.fmt(formatter),
            Self::Truth(truth) => truth.fmt(formatter),
            Self::Time(time) => time.fmt(formatter),
            Self::Text(text) => text.fmt(formatter),
            Self::Vector(values) => write!(formatter, "{values:?}"),
        }
    }
}
