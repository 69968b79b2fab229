//! An encoding that is decided row by row, for a table that never ends.

use serde::{Deserialize, Serialize};

use super::choice::{CATEGORIES, FEWEST_COUNTED, Name, PHRASE, TEXT, Wish};
use super::column::{ColumnEncoding, ColumnKind, LeftOutReason, TableEncoding};
use super::encoder::Encoder;
use super::profile::LONGEST_WORD;
use super::style::vector;
use crate::data::Cell;
use crate::data::ngrams::{ngrams, word_count};
use crate::data::number::is_missing;
use crate::data::sparse::fold;

/// After so many cells a column keeps its kind.
const DECIDING: usize = 2 * CATEGORIES;
/// Later categories share one value.
const MOST_CATEGORIES: usize = 4 * CATEGORIES;

/// Phrases that have hardly repeated in so many words are text.
const TEXT_WORDS: usize = 24;
/// From this size on, a number may need more digits than `f32` has.
pub(crate) const LARGE: f64 = 1e4;

/// What a column's first cells have shown.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// The cells with a value since it got its kind, and those of another kind among them.
    cells: usize,
    strays: usize,
    /// Those that were the number of their row, from 0 and from 1.
    counted: [usize; 2],
    /// Its only number so far, if that is large, and whether another has come.
    only: Option<f64>,
    has_varied: bool,
    /// Whether the user asked for the column, and whether its numbers are categories.
    is_wanted: bool,
    has_codes: bool,
    /// Whether the user said that it is text.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_text: bool,
}

impl Tally {
    pub(crate) fn new(name: Option<&str>, wish: Wish) -> Self {
        let is_id = wish != Wish::Use && name.map(Name::of) == Some(Name::Identifier);
        let is_wanted = matches!(wish, Wish::Use | Wish::Category | Wish::Number);
        Self {
            is_wanted,
            has_codes: wish == Wish::Category || is_id && wish != Wish::Number,
            is_text: wish == Wish::FreeText,
            ..Self::default()
        }
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.cells == 0
    }

    fn is_decided(&self) -> bool {
        self.cells >= DECIDING
    }

    /// Whether no number can change its column any more.
    pub(crate) fn is_settled(&self) -> bool {
        self.is_decided() && self.has_varied
    }

    pub(crate) fn is_sound(&self) -> bool {
        self.counted.into_iter().chain([self.cells, self.strays]).all(|count| count <= DECIDING)
    }

    /// Counts `cell`, and returns its column as that must now be, if it changes.
    pub(crate) fn add(&mut self, encoder: &Encoder, cell: &Cell<'_>) -> Option<ColumnEncoding> {
        let (kind, origin) = (self.new_kind(encoder, cell), self.new_origin(encoder, cell));
        match (kind, origin) {
            (Some(kind), _) => Some(encoder.column.as_kind(kind)),
            (None, origin) => {
                origin.map(|origin| ColumnEncoding { origin, ..encoder.column.clone() })
            }
        }
    }

    /// The first number, once the next shows that `f32` would lose their difference.
    fn new_origin(&mut self, encoder: &Encoder, cell: &Cell<'_>) -> Option<f64> {
        let value = (!self.has_varied).then(|| encoder.style.number(cell).ok())???.value;
        let first = self.only.unwrap_or(value);
        self.has_varied = value != first || first.abs() < LARGE;
        self.only = (!self.has_varied).then_some(first);
        let is_close = value != first && LARGE * (value - first).abs() < first.abs();
        (is_close && encoder.column.kind == ColumnKind::Number).then_some(first)
    }

    fn new_kind(&mut self, encoder: &Encoder, cell: &Cell<'_>) -> Option<ColumnKind> {
        let kind = &encoder.column.kind;
        let is_mark = matches!(cell, Cell::Text(text) if is_missing(text));
        if !self.is_decided() && !is_mark && *cell != Cell::Missing {
            let own = self.kind_of(encoder, cell);
            // A text may be any word or number, and categories become text by their number.
            let is_stray = match kind {
                ColumnKind::Text { .. } => false,
                ColumnKind::Category { .. } if own == TEXT => false,
                _ => std::mem::discriminant(&own) != std::mem::discriminant(kind),
            };
            (self.cells, self.strays) = (self.cells + 1, self.strays + usize::from(is_stray));
            // Categories can hold anything, so they give way last.
            let quarters = if matches!(kind, ColumnKind::Category { .. }) { 3 } else { 2 };
            if is_stray
                && (self.cells == 1 || self.strays >= 3 && 4 * self.strays > quarters * self.cells)
            {
                (self.cells, self.strays, self.counted) = (1, 0, [0; 2]);
                return Some(own);
            }
            if let (ColumnKind::Number, Ok(Some(number))) = (kind, encoder.style.number(cell)) {
                for (first, counted) in self.counted.iter_mut().enumerate() {
                    *counted += usize::from(number.value == (first + self.cells - 1) as f64);
                }
            }
            let counts_rows = self.cells == FEWEST_COUNTED && self.counted.contains(&self.cells);
            if counts_rows && !self.is_wanted && encoder.column.name.is_some() {
                return Some(ColumnKind::left_out(LeftOutReason::Identifier));
            }
        }
        let ColumnKind::Category { names, .. } = kind else { return None };
        // Spellings stay apart, since nothing tells yet whether `AA` and `Aa` are two categories.
        let has = |name: &str| names.binary_search_by(|known| known.as_str().cmp(name)).is_ok();
        if *cell == Cell::Missing || names.len() >= MOST_CATEGORIES || has(&cell.text()) {
            return None;
        }
        let [name, _] = encoder.style.category(cell);
        match name.len() > LONGEST_WORD || has(&name) {
            _ if !has(&name) && self.are_text(names, &name) => Some(TEXT),
            true => None,
            _ if names.len() >= CATEGORIES && !self.is_decided() && !self.is_wanted => {
                Some(ColumnKind::left_out(LeftOutReason::ManyValues))
            }
            _ => Some(categories([names.clone(), vec![name]].concat())),
        }
    }

    /// Whether a column with these categories, and a `new` one, holds free text.
    fn are_text(&self, names: &[String], new: &str) -> bool {
        let (count, words) = (
            names.len() + 1,
            word_count(new) + names.iter().map(|name| word_count(name)).sum::<usize>(),
        );
        let hardly_repeat =
            words >= TEXT_WORDS && 10 * count >= 9 * self.cells && !self.is_decided();
        !self.has_codes && words >= PHRASE * count && (hardly_repeat || count > CATEGORIES)
    }

    /// The kind of a column that has only `cell`.
    fn kind_of(&self, Encoder { style, .. }: &Encoder, cell: &Cell<'_>) -> ColumnKind {
        let is_truth =
            |text: &str| ["true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word));
        match vector(cell) {
            _ if self.is_text => Some(TEXT),
            _ if self.has_codes => None,
            Some(values) if !values.is_empty() => Some(ColumnKind::Vector { len: values.len() }),
            _ if style.number(cell).unwrap_or_else(Some).is_some() => Some(ColumnKind::Number),
            // It has no end, so a date gives only its places in the cycles.
            _ if style.time(cell).unwrap_or_else(Some).is_some() => {
                Some(ColumnKind::Date { order: style.order, span: [0.0; 2], cycles: [true; 3] })
            }
            _ if word_count(&cell.text()) >= TEXT_WORDS => Some(TEXT),
            _ => is_truth(&cell.text()).then_some(ColumnKind::YesOrNo),
        }
        .unwrap_or_else(|| {
            let [name, _] = style.category(cell);
            categories(Vec::from_iter((name.len() <= LONGEST_WORD).then_some(name)))
        })
    }
}

/// Sorted, so that the order of rows leaves no trace.
fn categories(mut names: Vec<String>) -> ColumnKind {
    names.sort_unstable();
    names.dedup();
    ColumnKind::Category { names, rare: 1, code: None }
}

/// Where a value comes from when samples get another encoding.
#[derive(Debug, Clone)]
pub(crate) enum Origin {
    /// A place, and what is added to its value.
    At(usize, f32),
    /// A new category's 0, or a gap.
    Constant(f32),
    /// The sum of the values at some places, each times its factor.
    Sum(Vec<(usize, f32)>),
}

impl ColumnEncoding {
    /// The same column as another `kind`, with a fill of NaN.
    pub(crate) fn as_kind(&self, kind: ColumnKind) -> Self {
        let Self { name, decimal, unit, .. } = self.clone();
        let origin = if kind == self.kind { self.origin } else { 0.0 };
        Self { decimal, unit, origin, ..Self::new(name, kind) }
    }

    /// The kind that holds the values of both columns, if there is one.
    pub(crate) fn kind_with(&self, other: &Self) -> Option<ColumnKind> {
        match (&self.kind, &other.kind) {
            (ColumnKind::Category { names, .. }, ColumnKind::Category { names: more, .. }) => {
                Some(categories([&names[..], more].concat()))
            }
            (own @ ColumnKind::LeftOut { .. }, _) | (_, own @ ColumnKind::LeftOut { .. }) => {
                Some(own.clone())
            }
            (own @ ColumnKind::Text { .. }, ColumnKind::Category { .. })
            | (ColumnKind::Category { .. }, own @ ColumnKind::Text { .. })
            | (own @ ColumnKind::Date { .. }, ColumnKind::Date { .. }) => Some(own.clone()),
            (own, theirs) => (own == theirs).then(|| own.clone()),
        }
    }
}

impl TableEncoding {
    /// For each of its values, where that is in a sample of `old`. `places` has the place in `old` of each of its columns.
    /// What `old` lacks becomes `gap`.
    pub(crate) fn origins_in(
        &self,
        old: &Self,
        places: impl Iterator<Item = Option<usize>>,
        gap: f32,
    ) -> Vec<Origin> {
        let starts = old
            .columns
            .iter()
            .scan(0, |end, column| Some(std::mem::replace(end, *end + column.width())));
        let (starts, mut origins) = (Vec::from_iter(starts), Vec::new());
        for (column, place) in self.columns.iter().zip(places) {
            let (first, len) = (origins.len(), column.width());
            origins.resize(first + len, Origin::Constant(gap));
            let Some(place) = place else { continue };
            let (own, start, old) = (&mut origins[first..], starts[place], &old.columns[place]);
            match (&column.kind, &old.kind) {
                (
                    ColumnKind::Category { names, .. },
                    ColumnKind::Category { names: before, .. },
                ) => {
                    let places = names.iter().map(|name| before.binary_search(name).ok());
                    for (origin, place) in own.iter_mut().zip(places.chain([Some(before.len())])) {
                        *origin = place
                            .map_or(Origin::Constant(0.0), |place| Origin::At(start + place, 0.0));
                    }
                }
                (ColumnKind::Text { .. }, ColumnKind::Category { names, .. }) => {
                    let mut sums = vec![Vec::new(); len];
                    for (name, place) in names.iter().zip(start..) {
                        let mut folded = vec![0.0; len];
                        fold(ngrams(name), &mut folded);
                        sums.iter_mut().zip(folded).for_each(|(sum, value)| {
                            sum.extend((value != 0.0).then_some((place, value)))
                        });
                    }
                    own.iter_mut().zip(sums).for_each(|(origin, sum)| *origin = Origin::Sum(sum));
                }
                (new, kind)
                    if std::mem::discriminant(new) == std::mem::discriminant(kind)
                        && len == old.width() =>
                {
                    own.iter_mut().zip(start..).for_each(|(origin, at)| {
                        *origin = Origin::At(at, (old.origin - column.origin) as f32)
                    })
                }
                _ => {}
            }
        }
        origins
    }

    /// Whether it is one that rows could have grown.
    pub(crate) fn can_grow(&self) -> bool {
        let is_closed = |column: &ColumnEncoding| {
            column.has_indicator
                || matches!(&column.kind, ColumnKind::Category { names, rare, code } if *rare == 0 || code.is_some() || !names.is_sorted())
        };
        !self.columns.iter().any(is_closed)
    }

    /// The same with nothing that only other samples than `rows` gave it: no other category, and no other origin.
    pub(crate) fn reduced_to<'a>(&self, rows: impl Iterator<Item = &'a [f32]> + Clone) -> Self {
        let mut end = 0;
        let columns = self.columns.iter().map(|column| {
            let start = end;
            end += column.width();
            let values = |at: usize| rows.clone().map(move |row| row[start + at]);
            match &column.kind {
                ColumnKind::Category { names, .. } => {
                    let used = names
                        .iter()
                        .enumerate()
                        .filter(|&(at, _)| values(at).any(|value| value > 0.0));
                    column.as_kind(categories(used.map(|(_, name)| name.clone()).collect()))
                }
                ColumnKind::Number if column.origin != 0.0 => {
                    let first = values(0).find(|value| !value.is_nan());
                    ColumnEncoding {
                        origin: first.map_or(0.0, |value| column.origin + f64::from(value)),
                        ..column.clone()
                    }
                }
                _ => column.clone(),
            }
        });
        Self { columns: columns.collect() }
    }

    /// For each value of a sample, whether it is a measurement, whose scale is its own.
    pub(crate) fn measurements(&self) -> Vec<bool> {
        self.values_where(|kind| matches!(kind, ColumnKind::Number | ColumnKind::Vector { .. }))
    }

    /// For each value of a sample, whether it comes from a date.
    pub(crate) fn dates(&self) -> Vec<bool> {
        self.values_where(|kind| matches!(kind, ColumnKind::Date { .. }))
    }

    fn values_where(&self, holds: fn(&ColumnKind) -> bool) -> Vec<bool> {
        let of_column =
            |column: &ColumnEncoding| std::iter::repeat_n(holds(&column.kind), column.width());
        self.columns.iter().flat_map(of_column).collect()
    }
}
