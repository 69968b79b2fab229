//! Writing the values of one cell.

use super::column::{ColumnEncoding, ColumnKind, write_date};
use super::style::{Style, ask_for_mark, ask_for_order, truth, vector};
use crate::Message;
use crate::data::ngrams::ngrams;
use crate::data::number::is_missing;
use crate::data::sparse::{Entry, fold, scrambled};
use crate::data::text::excerpt;
use crate::data::time::{self, DAY};
use crate::data::{Cell, Decimal, Map};

/// Why a cell gives no value of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lack {
    Gap,
    /// It holds something else than its column's kind.
    Stray,
    /// It can be read in two ways.
    Doubt,
}

#[derive(Debug, Clone)]
pub(crate) struct Encoder {
    pub(crate) column: ColumnEncoding,
    pub(crate) style: Style,
    /// The number of each category, by its name, and by what its spellings have in common.
    categories: [Map<String, usize>; 2],
    is_untyped: bool,
}

impl Encoder {
    /// A model that `is_untyped` knows the whole numbers among its categories only to 53 bits.
    pub(crate) fn new(column: ColumnEncoding, is_untyped: bool) -> Self {
        let order = if let ColumnKind::Date { order, .. } = column.kind { order } else { None };
        let (decimal, unit) = (column.decimal, column.unit.clone());
        let style = Style { decimal, order, unit, ..Style::default() };
        let mut encoder = Self { column, style, categories: Default::default(), is_untyped };
        if let ColumnKind::Category { names, .. } = &encoder.column.kind {
            // A stored name has a decimal point, whatever this table has.
            let stored = Style { decimal: Some(Decimal::Point), ..encoder.style.clone() };
            for (number, name) in names.iter().enumerate().rev() {
                let [_, key] = encoder.spellings(&stored, &name.into());
                encoder.categories[0].insert(name.clone(), number);
                encoder.categories[1].insert(key, number);
            }
        }
        encoder
    }

    /// Writes the values of a plain `cell` to `out`, which holds zeros. If it lacks them, they are filled in.
    #[inline(always)]
    pub(crate) fn write(&self, cell: &Cell<'_>, out: &mut [f32]) -> Option<Lack> {
        let lack = match (self.values_of(cell, out), cell) {
            (Ok(Some(())), _) => return None,
            (Err(()), _) => Lack::Doubt,
            (_, Cell::Missing) => Lack::Gap,
            (_, Cell::Text(text)) if is_missing(text) => Lack::Gap,
            _ => Lack::Stray,
        };
        let (values, indicator) = out.split_at_mut(self.column.fill.len());
        values.copy_from_slice(&self.column.fill);
        indicator.fill(1.0);
        Some(lack)
    }

    #[inline(always)]
    fn values_of(&self, cell: &Cell<'_>, out: &mut [f32]) -> Result<Option<()>, ()> {
        let (column, number) = (&self.column, || self.style.number(cell));
        // Another program may have saved a column of ones and zeros as words.
        let as_truth = |shortest: usize| match cell {
            Cell::Truth(truth) => Some(f32::from(*truth)),
            Cell::Text(word) if word.len() >= shortest => truth(word).map(|side| side as f32),
            _ => None,
        };
        Ok(match column.kind {
            ColumnKind::Number => {
                let value = self
                    .style
                    .number(cell)
                    .map_err(drop)?
                    .map(|number| number.minus(column.origin) as f32);
                value.or_else(|| as_truth(4)).map(|value| out[0] = value)
            }
            ColumnKind::YesOrNo => {
                let bit =
                    || Some(number().ok()??.value as f32).filter(|bit| [0.0, 1.0].contains(bit));
                as_truth(1).or_else(bit).map(|value| out[0] = value)
            }
            ColumnKind::Date { span, cycles, .. } => {
                // A spreadsheet that has lost a date's format shows its days.
                let as_days = || {
                    let number = number().ok()??.value;
                    let (seconds, zero, _) = time::unit(number);
                    (seconds == DAY).then_some(number * seconds + zero)
                };
                let time = self.style.time(cell).map_err(drop)?;
                let clock = time.map(|time| time.clock_in(&column.zones)).or_else(as_days);
                clock.map(|clock| write_date(clock, span, cycles, out))
            }
            ColumnKind::Category { code, .. } => self.category_of(cell).map(|number| match code {
                Some(len) => write_code(number, &mut out[..len]),
                None if column.kind.is_two_valued() => out[0] = number as f32,
                None => out[number] = 1.0,
            }),
            ColumnKind::Text { len } => Some(cell.text())
                .filter(|text| !is_missing(text))
                .map(|text| fold(ngrams(&text), &mut out[..len])),
            ColumnKind::Vector { len } => {
                vector(cell).filter(|values| values.len() == len).map(|values| {
                    for ((out, &value), &fill) in out.iter_mut().zip(&*values).zip(&column.fill) {
                        *out = if value.is_finite() { value } else { fill };
                    }
                })
            }
            ColumnKind::Label | ColumnKind::LeftOut { .. } => Some(()),
        })
    }

    /// Adds all that a plain `cell` holds to a sparse row. It is of the input column `number`, and gave these `values`.
    pub(crate) fn add_entries(
        &self,
        number: usize,
        (cell, values): (&Cell<'_>, &[f32]),
        row: &mut Vec<Entry>,
    ) {
        let (first, placed) = (row.len(), (0..).zip(values.iter().copied()));
        match self.column.kind {
            ColumnKind::Text { .. } => row.extend(ngrams(&cell.text())),
            ColumnKind::Category { .. } => {
                row.push((self.category_of(cell).map_or(0, |own| own as u64 + 1), 1.0))
            }
            _ => row.extend(placed),
        }
        row[first..].iter_mut().for_each(|(key, _)| *key |= (number as u64) << 32);
    }

    /// The rare ones come after the named.
    #[inline(always)]
    fn category_of(&self, cell: &Cell<'_>) -> Option<usize> {
        let [by_name, by_key] = &self.categories;
        let respelled = || {
            let [name, key] = self.spellings(&self.style, cell);
            by_name.get(&name).or(by_key.get(&key))
        };
        let other = || match &self.column.kind {
            ColumnKind::Category { names, rare: 1.., .. } if !is_missing(&cell.text()) => {
                Some(names.len())
            }
            _ => None,
        };
        by_name.get(&*cell.text()).or_else(respelled).copied().or_else(other)
    }

    fn spellings(&self, style: &Style, cell: &Cell<'_>) -> [String; 2] {
        let rounded = self.is_untyped.then(|| style.number(cell).unwrap_or_else(Some)).flatten();
        style.category(&rounded.map_or(cell.plain(), |number| number.value.into()))
    }

    /// What is wrong with `cell`.
    pub(crate) fn fault(&self, cell: &Cell<'_>, lack: Lack) -> Message {
        let (text, kind) = (cell.text(), &self.column.kind);
        let cause = match (lack, kind) {
            (Lack::Doubt, ColumnKind::Date { .. }) => return ask_for_order(&text),
            (Lack::Doubt, _) => return ask_for_mark(&text),
            (Lack::Gap, _) if text.is_empty() => return "the value is missing".into(),
            (Lack::Gap, _) => "stands for a missing value".into(),
            (_, ColumnKind::Category { .. }) => "is no category of the training table".into(),
            (_, ColumnKind::Date { .. }) => "is not a date like the others".into(),
            (_, ColumnKind::YesOrNo) => "is neither yes nor no".into(),
            (_, ColumnKind::Vector { len }) => format!("is no list of {len} numbers"),
            _ => "is not a finite number like the others".into(),
        };
        message!("{} {cause}", excerpt(&text))
    }
}

/// Signs that depend only on a category's `number`, at length 1.
fn write_code(number: usize, out: &mut [f32]) {
    let size = (out.len() as f32).sqrt().recip();
    for (at, value) in (0..).zip(out) {
        *value = if scrambled((number as u64) << 32 | at) & 1 == 0 { size } else { -size };
    }
}
