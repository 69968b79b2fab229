//! The kinds of evidence, and the signals that give them.

use serde::{Deserialize, Serialize};

use crate::names::named;

/// What makes a row unusual.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    Hash,
    Serialize,
    Deserialize,
    strum::Display,
    strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Evidence {
    /// A value far outside the usual range.
    Range,
    /// A value far from those just before it.
    Jump,
    /// An average of the last rows that is far from the usual ones.
    Level,
    /// Values unlike those at this time of the day or of the week.
    Pattern,
    /// A stretch of values that is like no earlier one.
    // A stored incident may be of the kind that this one has taken over.
    #[serde(alias = "sequence")]
    Novelty,
    /// A value that has stopped changing, as that of a stuck sensor or a stalled counter.
    Flat,
    /// A regular pulse that has not come.
    Pulse,
    /// A long time since the last row.
    Gap,
}

named!(Evidence, "kind of evidence", "range_rule" => Range);

impl Evidence {
    /// Every kind.
    pub fn all() -> impl Iterator<Item = Self> {
        <Self as strum::VariantArray>::VARIANTS.iter().copied()
    }
}

/// A number that each row gives, and that is judged against its own past.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Signal {
    Value,
    /// From the median of the last rows.
    Jump,
    /// The same in units of the recent jumps, which soon forgets a louder past.
    RelativeJump,
    ShortMean,
    LongMean,
    /// From the best forecast by the calendar.
    Residual,
    DailyResidual,
    WeeklyResidual,
    ShortShape,
    LongShape,

    /// The time since the last row.
    Step,
}

pub(super) const SIGNALS: usize = Signal::Step as usize + 1;

impl Signal {
    /// Its kind of evidence, its weight, and the rows that it spans.
    ///
    /// The weights were chosen on half of the series of two collections; see `docs/anomalies.md`.
    pub(super) fn traits(self) -> (Evidence, f64, f64) {
        match self {
            Self::Value => (Evidence::Range, 1.0, 1.0),
            Self::Jump => (Evidence::Jump, 0.7, 4.0),
            Self::RelativeJump => (Evidence::Jump, 0.8, 8.0),
            Self::ShortMean => (Evidence::Level, 0.7, 4.0),
            Self::LongMean => (Evidence::Level, 0.7, 16.0),
            Self::Residual => (Evidence::Pattern, 1.0, 4.0),
            Self::DailyResidual => (Evidence::Pattern, 1.0, 32.0),
            Self::WeeklyResidual => (Evidence::Pattern, 0.7, 32.0),
            Self::ShortShape => (Evidence::Novelty, 1.0, 4.0),
            Self::LongShape => (Evidence::Novelty, 0.7, 32.0),

            Self::Step => (Evidence::Gap, 1.0, 1.0),
        }
    }

    /// Whether a low one is as unusual as a high one.
    pub(super) fn is_two_sided(self) -> bool {
        !matches!(self, Self::ShortShape | Self::LongShape | Self::Step)
    }
}
