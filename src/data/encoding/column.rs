//! What is done with each column of a table, as a model stores it.

use std::f64::consts::TAU;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::data::Decimal;
use crate::data::time::{DAY, DateOrder};

const YEAR: f64 = 365.2425 * DAY;
/// Fewer numbers are measurements, each with a scale of its own.
pub(crate) const SHORTEST_EMBEDDING: usize = 64;

/// How a table's columns become the values of a sample. It is measured on the training rows.
///
/// It displays as a few lines that say what is done with each column.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TableEncoding {
    /// Every column of the training table, in its order.
    pub columns: Vec<ColumnEncoding>,
}

/// One column of a [`TableEncoding`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ColumnEncoding {
    /// Its name, if it has one.
    pub name: Option<String>,
    /// What it was taken for.
    pub kind: ColumnKind,
    /// The number of training rows in which it has no value.
    pub missing: usize,
    /// Whether one more value says that it is missing.
    pub has_indicator: bool,
    /// The mean of each of its values over the other rows, which stands in for a missing one.
    pub fill: Vec<f32>,
    /// What is subtracted from a number, where `f32` would otherwise lose its last digits.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub origin: f64,
    /// The decimal mark, if the training table had a comma in a number or semicolons between its cells.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decimal: Option<Decimal>,
    /// The unit or the currency beside its numbers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    /// The seconds that its times were ahead of UTC: up to three offsets, the commonest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub zones: Vec<i32>,
}

fn is_zero(origin: &f64) -> bool {
    *origin == 0.0
}

/// What a column holds, and so which values it gives.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
#[non_exhaustive]
pub enum ColumnKind {
    /// The number itself.
    Number,
    /// 1 or 0.
    YesOrNo,
    /// A 1 for the row's category, and a 0 for each other. Two categories share one value.
    #[non_exhaustive]
    Category {
        /// The categories that are frequent enough to have a value.
        names: Vec<String>,
        /// The number of others, which share one more value.
        rare: usize,
        /// In a table of very many categories: the length of a code that each has in place of a value of its own.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        code: Option<usize>,
    },
    /// Its place between the first and the last training date, and its place in each cycle.
    #[non_exhaustive]
    Date {
        /// How `03/04/2024` is read, if the training table showed that.
        order: Option<DateOrder>,
        /// The first and the last, in seconds since 1970.
        span: [f64; 2],
        /// Whether it gives the season, the weekday and the time of day.
        cycles: [bool; 3],
    },
    /// Each number of a list.
    #[non_exhaustive]
    Vector {
        /// The length of the lists.
        len: usize,
    },
    /// A fold of its words, pairs of words and runs of letters, at length 1.
    #[non_exhaustive]
    Text {
        /// The number of values.
        len: usize,
    },
    /// None, since it holds the classes.
    Label,
    /// None.
    #[non_exhaustive]
    LeftOut {
        /// Why.
        reason: LeftOutReason,
    },
}

/// Why a column is left out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LeftOutReason {
    /// The user asked for that.
    Ignored,
    /// It has no name in a table whose other columns have.
    Unnamed,
    /// It tells the rows apart, and says nothing about them.
    Identifier,
    /// It holds free text, which earlier releases could not read.
    Text,
    /// Few rows share any one of its values.
    ManyValues,
    /// It has no value, or only one word.
    Constant,
    /// It holds lists of words, or of different lengths.
    Lists,
}

const CYCLES: [(&str, f64); 3] = [("season", YEAR), ("weekday", 7.0 * DAY), ("time of day", DAY)];

impl ColumnKind {
    pub(crate) fn left_out(reason: LeftOutReason) -> Self {
        Self::LeftOut { reason }
    }

    /// For dates from and to these seconds. A cycle counts once they span two thirds of it.
    pub(super) fn date(order: Option<DateOrder>, span: [f64; 2], has_clock: bool) -> Self {
        let mut cycles = CYCLES.map(|(_, period)| 3.0 * (span[1] - span[0]) >= 2.0 * period);
        cycles[2] = has_clock;
        Self::Date { order, span, cycles }
    }

    /// What follows the column's name in that of each value.
    fn suffixes(&self) -> Vec<String> {
        match self {
            Self::Number | Self::YesOrNo => vec![String::new()],
            Self::Category { code: Some(len), .. } | Self::Vector { len } | Self::Text { len } => {
                (0..*len).map(|at| format!("[{at}]")).collect()
            }
            Self::Category { names, rare, .. } => {
                let own = names.iter().skip(usize::from(self.is_two_valued()));
                let own = own.map(|name| format!(" = {name}"));
                own.chain((*rare > 0).then(|| " (other)".into())).collect()
            }
            Self::Date { cycles, .. } => {
                let used = CYCLES.iter().zip(cycles).filter(|(_, is_used)| **is_used);
                let both = used.flat_map(|((name, _), _)| {
                    ["sine", "cosine"].map(|part| format!(" ({name}, {part})"))
                });
                [String::new()].into_iter().chain(both).collect()
            }

            Self::Label | Self::LeftOut { .. } => Vec::new(),
        }
    }

    pub(super) fn width(&self) -> usize {
        match *self {
            Self::Category { code: Some(len), .. } | Self::Vector { len } | Self::Text { len } => {
                len
            }
            _ => self.suffixes().len(),
        }
    }

    /// Whether it is a text, or a list long enough to be an embedding.
    pub(crate) fn is_whole(&self) -> bool {
        matches!(self, Self::Text { .. } | Self::Vector { len: SHORTEST_EMBEDDING.. })
    }

    /// Whether its values hold less than its cells do.
    pub(crate) fn is_folded(&self) -> bool {
        matches!(self, Self::Text { .. } | Self::Category { code: Some(_), .. })
    }

    pub(super) fn is_two_valued(&self) -> bool {
        matches!(self, Self::Category { names, rare: 0, code: None } if names.len() == 2)
    }
}

/// Writes the values of a date.
pub(super) fn write_date(
    seconds: f64,
    [first, last]: [f64; 2],
    cycles: [bool; 3],
    out: &mut [f32],
) {
    // Nothing was learned about the time beyond the training rows.
    out[0] = ((seconds - first) / (last - first).max(1.0)).clamp(0.0, 1.0) as f32;
    let periods =
        CYCLES.iter().zip(cycles).filter_map(|((_, period), is_used)| is_used.then_some(period));
    for (period, out) in periods.zip(out[1..].chunks_mut(2)) {
        let turns = seconds / period;
        let (sine, cosine) = libm::sincos(TAU * (turns - turns as i64 as f64));
        (out[0], out[1]) = (sine as f32, cosine as f32);
    }
}

impl ColumnEncoding {
    /// One whose fill is NaN, since it is not measured.
    pub(crate) fn new(name: Option<String>, kind: ColumnKind) -> Self {
        let (fill, (missing, has_indicator, origin, decimal, unit, zones)) =
            (vec![f32::NAN; kind.width()], Default::default());
        Self { name, kind, missing, has_indicator, fill, origin, decimal, unit, zones }
    }

    /// Whether it gives any value.
    pub fn is_input(&self) -> bool {
        !matches!(self.kind, ColumnKind::Label | ColumnKind::LeftOut { .. })
    }

    /// The number of values that it gives.
    pub fn width(&self) -> usize {
        self.fill.len() + usize::from(self.has_indicator)
    }

    /// Its name, or else its number, which is `place` counted from 1.
    pub(crate) fn title(&self, place: usize) -> String {
        self.name.clone().unwrap_or_else(|| format!("column {}", place + 1))
    }
}

impl TableEncoding {
    /// The number of values in a sample.
    pub fn width(&self) -> usize {
        self.columns.iter().map(ColumnEncoding::width).sum()
    }

    /// The name of each value of a sample, such as `island = Dream`.
    pub fn value_names(&self) -> Vec<String> {
        let of_column = |(place, column): (usize, &ColumnEncoding)| {
            let (title, indicator) =
                (column.title(place), column.has_indicator.then(|| " (missing)".into()));
            column
                .kind
                .suffixes()
                .into_iter()
                .chain(indicator)
                .map(move |end| format!("{title}{end}"))
        };
        self.columns.iter().enumerate().flat_map(of_column).collect()
    }

    /// For each value of a sample, whether it is only ever 0 or 1 for a category or a gap.
    pub(crate) fn indicators(&self) -> Vec<bool> {
        let of_column = |column: &ColumnEncoding| {
            let is_category = matches!(column.kind, ColumnKind::Category { .. });
            std::iter::repeat_n(is_category, column.fill.len())
                .chain(column.has_indicator.then_some(true))
        };
        self.columns.iter().flat_map(of_column).collect()
    }

    /// Whether it is `other`, but for a column of labels.
    pub(crate) fn encodes_as(&self, other: &Self) -> bool {
        let unlabelled = |mut own: Self| {
            own.columns.retain(|column| column.kind != ColumnKind::Label);
            own
        };
        self == other || unlabelled(self.clone()) == unlabelled(other.clone())
    }

    /// Whether it has a column of text.
    pub fn has_text(&self) -> bool {
        self.columns.iter().any(|column| matches!(column.kind, ColumnKind::Text { .. }))
    }

    /// Whether it has inputs, all of a kind that `holds`.
    pub(crate) fn has_only(&self, holds: impl Fn(&ColumnKind) -> bool) -> bool {
        self.width() > 0
            && self.columns.iter().all(|column| !column.is_input() || holds(&column.kind))
    }

    /// The places of each text's and each embedding's values, which mean something only together.
    pub(crate) fn wholes(&self) -> Vec<Range<usize>> {
        let mut end = 0;
        let spans = self.columns.iter().filter_map(|column| {
            let start = end;
            end += column.width();
            column.kind.is_whole().then(|| start..start + column.fill.len())
        });
        spans.collect()
    }

    /// Whether one of its columns has a category that is spelled so.
    pub(crate) fn has_category(&self, cell: &str) -> bool {
        let has = |column: &ColumnEncoding| matches!(&column.kind, ColumnKind::Category { names, .. } if names.iter().any(|name| name == cell));
        self.columns.iter().any(has)
    }

    /// Whether so many columns may be the training table's without its labels, or its inputs.
    pub(crate) fn may_have_width(&self, width: usize) -> bool {
        let count = |counts: fn(&ColumnEncoding) -> bool| {
            self.columns.iter().filter(|column| counts(column)).count()
        };
        [count(|column| column.kind != ColumnKind::Label), count(ColumnEncoding::is_input)]
            .contains(&width)
    }

    /// What is subtracted from each value of a sample, unless that is nothing.
    pub(crate) fn origins(&self) -> Option<Vec<f64>> {
        let origins = self.columns.iter().flat_map(|column| {
            (0..column.width()).map(|at| if at == 0 { column.origin } else { 0.0 })
        });
        self.columns.iter().any(|column| column.origin != 0.0).then(|| origins.collect())
    }

    /// Whether a complete row of plain numbers gives the same sample without it, apart from any origins.
    pub(crate) fn is_plain(&self) -> bool {
        self.columns.iter().all(|column| match column.kind {
            ColumnKind::Number | ColumnKind::Vector { .. } => !column.has_indicator,
            ColumnKind::Label | ColumnKind::LeftOut { reason: LeftOutReason::Ignored } => true,
            ColumnKind::LeftOut { .. } => column.name.is_some(),
            _ => false,
        })
    }

    /// Whether its parts agree, and give `width` values.
    pub(crate) fn fits(&self, width: usize) -> bool {
        let fits = |column: &ColumnEncoding| {
            column.kind.width() == column.fill.len()
                && column.is_input() != column.fill.is_empty()
                && (column.origin as f32).is_finite()
                && column.fill.iter().all(|value| value.is_finite())
                && (column.is_input() || !column.has_indicator)
        };
        self.columns.iter().all(fits) && self.width() == width
    }
}
