//! Finding a column's decimal mark, date order and unit from the cells that show them.

use std::collections::BTreeMap;

use super::style::Style;
use crate::data::number::{Amount, CURRENCIES, is_missing};
use crate::data::{Cell, DateOrder, Decimal, time};

/// All of so many cells are looked at, and later ones only while they may settle something.
const LOOKED_AT: usize = 1000;

/// How many cells read only the one way, only the other, and both ways.
type Votes = [usize; 3];

#[derive(Debug, Clone, Default)]
pub(crate) struct Survey {
    /// What a model has stored, or else what the table's format allows.
    known: Style,
    filled: usize,
    /// The numbers among those by their unit, with its first spelling.
    units: BTreeMap<String, (usize, String)>,
    marks: Votes,
    /// The mark in a number that reads both ways, and whether another is whole, with no mark.
    grouping: Option<Decimal>,
    has_whole: bool,
    has_comma: bool,
    dates: usize,
    orders: Votes,
}

fn vote<T: PartialEq>(votes: &mut Votes, readings: [Option<T>; 2]) {
    match readings {
        [Some(_), None] => votes[0] += 1,
        [None, Some(_)] => votes[1] += 1,
        [one, other] => votes[2] += usize::from(one != other),
    }
}

impl Survey {
    pub(crate) fn new(known: Style) -> Self {
        Self { known, ..Self::default() }
    }

    /// Whether `text`, which is one cell or many, may settle something.
    pub(crate) fn may_learn_from(&self, text: &str) -> bool {
        self.wants_number(text) || self.wants_date(text)
    }

    fn wants_number(&self, text: &str) -> bool {
        self.filled < LOOKED_AT
            || self.marks[0] + self.marks[1] < LOOKED_AT && self.known.may_group(text)
    }

    /// Dates are slow to read, so a column that has few is not asked for long.
    fn wants_date(&self, text: &str) -> bool {
        let starts_with_year = self.filled >= LOOKED_AT && text.as_bytes().get(4) == Some(&b'-');
        self.filled <= 20 + 2 * self.dates
            && self.orders[0] + self.orders[1] < LOOKED_AT
            && !starts_with_year
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, cell: &Cell<'_>) {
        let Cell::Text(text) = cell else { return };
        if self.wants_number(text) {
            self.filled += usize::from(!is_missing(text));
            Amount::of(text).iter().for_each(|amount| self.add_amount(amount));
        }
        if self.wants_date(text) {
            let readings = time::parse(text);
            self.dates += usize::from(readings != [None; 2]);
            vote(&mut self.orders, readings);
        }
    }

    fn add_amount(&mut self, amount: &Amount<'_>) {
        let readings = [Decimal::Point, Decimal::Comma].map(|mark| amount.number(mark));
        let Some(number) = readings[0].or(readings[1]) else { return };
        let has_comma = amount.digits.contains(',');
        if readings[0] == readings[1] {
            self.has_whole |= number.value != 0.0;
        } else if self.known.may_group(amount.digits) {
            self.grouping = Some(if has_comma { Decimal::Comma } else { Decimal::Point });
        }
        self.has_comma |= has_comma;
        vote(&mut self.marks, readings);
        self.units
            .entry(Amount::unit_key(amount.unit))
            .or_insert_with(|| (0, amount.unit.into()))
            .0 += 1;
    }

    /// Text may look like a number by chance.
    fn is_of_numbers(&self) -> bool {
        2 * self.units.values().map(|(count, _)| count).sum::<usize>() > self.filled
    }

    /// The one that nearly all cells have that are no plain numbers.
    pub(crate) fn unit(&self) -> Option<String> {
        let plain = self.units.get("").map_or(0, |(count, _)| *count);
        let is_usual = |(count, unit): &&(usize, String)| {
            2 * count > self.filled
                && 10 * (count + plain) >= 9 * self.filled
                && !["", "%"].contains(&unit.as_str())
        };
        self.units.values().find(is_usual).map(|(_, unit)| unit.clone())
    }

    /// Money has no three decimals, and nor has a column whose other numbers have none.
    fn mark_beside_thousands(&self) -> Option<Decimal> {
        let is_money = self.unit().is_some_and(|unit| unit.starts_with(CURRENCIES));
        self.grouping
            .filter(|_| is_money || self.has_whole && self.marks[2] >= 20)
            .map(Decimal::other)
    }

    /// Whether a later table may be written like these columns, and then not tell its mark.
    pub(crate) fn marks_matter(all: &[Self]) -> bool {
        all.iter().any(|one| one.known.points_may_group || one.has_comma && one.is_of_numbers())
    }

    /// The style of each column, where the user may have asked for a mark and an order.
    pub(crate) fn styles(all: &[Self], asked: (Option<Decimal>, Option<DateOrder>)) -> Vec<Style> {
        let marks = all
            .iter()
            .map(|one| (if one.is_of_numbers() { one.marks } else { [0; 3] }, one.known.decimal));
        let marks = settle(marks, [Decimal::Point, Decimal::Comma]);
        let orders = all.iter().map(|one| (one.orders, one.known.order));
        let orders = settle(orders, [DateOrder::DayFirst, DateOrder::MonthFirst]);
        let styles = all.iter().zip(marks.zip(orders)).map(|(one, (mark, order))| Style {
            decimal: asked.0.or(mark).or(one.mark_beside_thousands()),
            order: asked.1.or(order),
            ..one.known.clone()
        });
        styles.collect()
    }
}

/// One of two `ways` for each column, from its votes and what a model has stored for it.
///
/// A column that is clear by itself goes its own way. Otherwise the stored way holds, unless the
/// table as a whole is clearly written in another.
fn settle<T: Copy + PartialEq>(
    columns: impl Iterator<Item = (Votes, Option<T>)> + Clone,
    ways: [T; 2],
) -> impl Iterator<Item = Option<T>> {
    let winner =
        move |[one, other]: [usize; 2]| (one != other).then(|| ways[usize::from(other > one)]);
    let (mut total, mut dissent) = ([0; 2], 0);
    for (votes, stored) in columns.clone() {
        total = [total[0] + votes[0], total[1] + votes[1]];
        let margin = votes[1] as isize - votes[0] as isize;
        dissent += stored.map_or(0, |way| if way == ways[0] { margin } else { -margin });
    }
    columns.map(move |([one, other, both], stored)| {
        let own = winner([one, other]).filter(|_| 10 * (one + other) >= both);
        own.or(stored.filter(|_| dissent <= 0)).or(winner(total)).or(stored)
    })
}
