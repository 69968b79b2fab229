//! An encoding that is decided row by row, for a table that never ends.

use serde::{Deserialize, Serialize};

use super::choice::{CATEGORIES, FEWEST_COUNTED, Name, Wish};
use super::column::{ColumnEncoding, ColumnKind, LeftOutReason, TableEncoding};
use super::encoder::Encoder;
use super::profile::LONGEST_WORD;
use super::style::vector;
use crate::data::Cell;
use crate::data::number::is_missing;

/// After so many cells a column keeps its kind.
const DECIDING: usize = 2 * CATEGORIES;
/// Later categories share one value.
const MOST_CATEGORIES: usize = 4 * CATEGORIES;

/// What a column's first cells have shown.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// The cells with a value since it got its kind, and those of another kind among them.
    cells: usize,
    strays: usize,
    /// Those that were the number of their row, from 0 and from 1.
    counted: [usize; 2],
    /// Whether the user asked for the column, and whether its numbers are categories.
    is_wanted: bool,
    has_codes: bool,
}

impl Tally {
    pub(crate) fn new(name: Option<&str>, wish: Wish) -> Self {
        let is_id = wish != Wish::Use && name.map(Name::of) == Some(Name::Identifier);
        let is_wanted = matches!(wish, Wish::Use | Wish::Category | Wish::Number);
        Self {
            is_wanted,
            has_codes: wish == Wish::Category || is_id && wish != Wish::Number,
            ..Self::default()
        }
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.cells == 0
    }

    pub(crate) fn is_decided(&self) -> bool {
        self.cells >= DECIDING
    }

    pub(crate) fn is_sound(&self) -> bool {
        self.counted.into_iter().chain([self.cells, self.strays]).all(|count| count <= DECIDING)
    }

    /// Counts `cell`, and returns the kind that its column must now have, if that is another.
    pub(crate) fn add(&mut self, encoder: &Encoder, cell: &Cell<'_>) -> Option<ColumnKind> {
        let kind = &encoder.column.kind;
        let is_mark = matches!(cell, Cell::Text(text) if is_missing(text));
        if !self.is_decided() && !is_mark && *cell != Cell::Missing {
            let own = self.kind_of(encoder, cell);
            let is_stray = std::mem::discriminant(&own) != std::mem::discriminant(kind);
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
        if *cell == Cell::Missing
            || names.len() >= MOST_CATEGORIES
            || encoder.category_of(cell).is_some()
        {
            return None;
        }
        let is_long = cell.text().len() > LONGEST_WORD;
        if names.len() >= CATEGORIES && !self.is_decided() && !self.is_wanted {
            return Some(ColumnKind::left_out(LeftOutReason::ManyValues));
        }
        let [name, _] = encoder.style.category(cell);
        (!is_long && !names.contains(&name))
            .then(|| categories([names.clone(), vec![name]].concat()))
    }

    /// The kind of a column that has only `cell`.
    fn kind_of(&self, Encoder { style, .. }: &Encoder, cell: &Cell<'_>) -> ColumnKind {
        let is_truth =
            |text: &str| ["true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word));
        match vector(cell) {
            _ if self.has_codes => None,
            Some(values) if !values.is_empty() => Some(ColumnKind::Vector { len: values.len() }),
            _ if style.number(cell).unwrap_or_else(Some).is_some() => Some(ColumnKind::Number),
            // It has no end, so a date gives only its places in the cycles.
            _ if style.time(cell).unwrap_or_else(Some).is_some() => {
                Some(ColumnKind::Date { order: style.order, span: [0.0; 2], cycles: [true; 3] })
            }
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
    ColumnKind::Category { names, rare: 1 }
}

/// Where a value comes from when samples get another encoding.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Origin {
    At(usize),
    /// A new category's 0, or NaN for what was not known.
    Constant(f32),
}

impl ColumnEncoding {
    /// The same column as another `kind`, with a fill of NaN.
    pub(crate) fn as_kind(&self, kind: ColumnKind) -> Self {
        let Self { name, decimal, unit, .. } = self.clone();
        Self { decimal, unit, ..Self::new(name, kind) }
    }

    /// The kind that holds the values of both columns, if there is one.
    pub(crate) fn kind_with(&self, other: &Self) -> Option<ColumnKind> {
        match (&self.kind, &other.kind) {
            (ColumnKind::Category { names, .. }, ColumnKind::Category { names: more, .. }) => {
                let mut all = Encoder::new(self.clone(), false);
                all.style.decimal = Some(crate::data::Decimal::Point);
                let new = more.iter().filter(|name| all.category_of(&Cell::from(*name)).is_none());
                Some(categories(names.iter().chain(new).cloned().collect()))
            }
            (own @ ColumnKind::LeftOut { .. }, _) | (_, own @ ColumnKind::LeftOut { .. }) => {
                Some(own.clone())
            }
            (own @ ColumnKind::Date { .. }, ColumnKind::Date { .. }) => Some(own.clone()),
            (own, theirs) => (own == theirs).then(|| own.clone()),
        }
    }
}

impl TableEncoding {
    /// For each of its values, where that is in a sample of `old`. `places` has the place in `old` of each of its columns.
    pub(crate) fn origins_in(
        &self,
        old: &Self,
        places: impl Iterator<Item = Option<usize>>,
    ) -> Vec<Origin> {
        let starts = old
            .columns
            .iter()
            .scan(0, |end, column| Some(std::mem::replace(end, *end + column.width())));
        let (starts, mut origins) = (Vec::from_iter(starts), Vec::new());
        for (column, place) in self.columns.iter().zip(places) {
            let (first, len) = (origins.len(), column.width());
            origins.resize(first + len, Origin::Constant(f32::NAN));
            let Some(place) = place else { continue };
            let (own, start, old) = (&mut origins[first..], starts[place], &old.columns[place]);
            match (&column.kind, &old.kind) {
                (ColumnKind::Category { .. }, ColumnKind::Category { names, .. }) => {
                    let mut encoder = Encoder::new(column.clone(), false);
                    encoder.style.decimal = Some(crate::data::Decimal::Point);
                    own.fill(Origin::Constant(0.0));
                    let numbers = names.iter().map(|name| encoder.category_of(&name.into()));
                    for (at, number) in numbers.chain([Some(len - 1)]).enumerate() {
                        number.into_iter().for_each(|number| own[number] = Origin::At(start + at));
                    }
                }
                (new, kind)
                    if std::mem::discriminant(new) == std::mem::discriminant(kind)
                        && len == old.width() =>
                {
                    own.iter_mut().zip(start..).for_each(|(origin, at)| *origin = Origin::At(at))
                }
                _ => {}
            }
        }
        origins
    }

    /// Whether it is one that rows could have grown.
    pub(crate) fn can_grow(&self) -> bool {
        let is_closed = |column: &ColumnEncoding| {
            column.has_indicator || matches!(column.kind, ColumnKind::Category { rare: 0, .. })
        };
        !self.columns.iter().any(is_closed)
    }

    /// The same without the categories whose value is not `in_use`.
    pub(crate) fn without_unused(&self, in_use: &[bool]) -> Self {
        let mut rest = in_use;
        let columns = self.columns.iter().map(|column| {
            let own = rest.split_off(..column.width()).unwrap_or_default();
            let ColumnKind::Category { names, .. } = &column.kind else { return column.clone() };
            let used = names.iter().zip(own).filter(|(_, is_used)| **is_used);
            column.as_kind(categories(used.map(|(name, _)| name.clone()).collect()))
        });
        Self { columns: columns.collect() }
    }

    /// For each value of a sample, whether it is a measurement, whose scale is its own.
    pub(crate) fn measurements(&self) -> Vec<bool> {
        let of_column = |column: &ColumnEncoding| {
            let is_measured = matches!(column.kind, ColumnKind::Number | ColumnKind::Vector { .. });
            std::iter::repeat_n(is_measured, column.width())
        };
        self.columns.iter().flat_map(of_column).collect()
    }
}
