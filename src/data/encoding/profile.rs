//! What one pass over a column finds, in memory that does not grow with the rows.

use std::collections::HashMap;

use super::cell::{Cells, date, is_blank};
use crate::data::time::DAY;

/// The most different words, and numbers, that are counted one by one.
const WORDS: usize = 20_000;
pub(super) const NUMBERS: usize = 300;
/// A longer cell is free text, and is not kept.
const LONGEST_WORD: usize = 200;

#[derive(Debug, Default)]
pub(crate) struct Profile {
    pub(super) blanks: usize,
    pub(super) numbers: Numbers,
    /// The cells that are neither blank nor a finite number.
    pub(super) words: usize,
    /// How often each of those occurs, up to a limit.
    pub(super) counts: HashMap<String, usize>,
    /// The spaces in them all.
    pub(super) spaces: usize,
    /// The first of them, with its line.
    pub(super) first_word: Option<(usize, String)>,
    /// Those that are dates if the day comes first, and if the month does.
    pub(super) dates: [Dates; 2],
    /// Whether any of those can be read both ways.
    pub(super) has_ambiguous_date: bool,
}

#[derive(Debug, Default)]
pub(super) struct Numbers {
    pub(super) count: usize,
    /// How often each occurs, by its bits, for as long as there are no more than `limit`.
    pub(super) counts: HashMap<u64, usize>,
    limit: usize,
    pub(super) has_fraction: bool,
    pub(super) range: [f64; 2],
    sum: f64,
    sum_of_squares: f64,
}

#[derive(Debug, Default, Clone, Copy)]
pub(super) struct Dates {
    pub(super) count: usize,
    pub(super) span: [f64; 2],
    pub(super) has_clock: bool,
}

/// The `range` of `count` values, with one more.
fn widened([low, high]: [f64; 2], count: usize, value: f64) -> [f64; 2] {
    if count == 0 { [value; 2] } else { [low.min(value), high.max(value)] }
}

impl Profile {
    /// In a column that `is_category` for certain, numbers are counted as words are.
    pub(crate) fn new(is_category: bool) -> Self {
        let limit = if is_category { WORDS } else { NUMBERS };
        Self { numbers: Numbers { limit, ..Numbers::default() }, ..Self::default() }
    }

    pub(crate) fn add(&mut self, cells: Cells, line: usize, cell: &str) {
        if let Some(value) = cells.finite(cell) {
            return self.numbers.add(value);
        }
        if is_blank(cell) {
            self.blanks += 1;
            return;
        }
        self.first_word.get_or_insert_with(|| (line, cell.into()));
        // Dates are slow to read, so a column that has few is not asked for long.
        if self.words < 20 + 2 * self.dates[0].count.max(self.dates[1].count) {
            let readings = date(cell);
            self.has_ambiguous_date |= readings[0] != readings[1];
            for (dates, seconds) in self.dates.iter_mut().zip(readings) {
                let Some(seconds) = seconds else { continue };
                dates.span = widened(dates.span, dates.count, seconds);
                dates.has_clock |= seconds % DAY != 0.0;
                dates.count += 1;
            }
        }
        self.words += 1;
        self.spaces += cell.bytes().filter(|&byte| byte == b' ').count();
        if let Some(count) = self.counts.get_mut(cell) {
            *count += 1;
        } else if self.counts.len() < WORDS && cell.len() <= LONGEST_WORD {
            self.counts.insert(cell.into(), 1);
        }
    }

    pub(crate) fn is_mostly_numbers(&self) -> bool {
        self.numbers.count > self.words
    }

    /// The number of cells that hold something.
    pub(super) fn filled(&self) -> usize {
        self.numbers.count + self.words
    }

    pub(crate) fn blanks(&self) -> usize {
        self.blanks
    }

    pub(crate) fn rows(&self) -> usize {
        self.filled() + self.blanks
    }
}

impl Numbers {
    fn add(&mut self, value: f64) {
        if !self.are_many() {
            *self.counts.entry((value + 0.0).to_bits()).or_default() += 1;
        }
        self.range = widened(self.range, self.count, value);
        self.has_fraction |= value.fract() != 0.0;
        self.sum += value;
        self.sum_of_squares += value * value;
        self.count += 1;
    }

    /// Whether there are too many different ones to count.
    pub(super) fn are_many(&self) -> bool {
        self.counts.len() > self.limit
    }

    /// Whether hardly any of those that were counted occurs twice.
    pub(super) fn are_distinct(&self) -> bool {
        10 * self.counts.len() >= 9 * self.counts.values().sum::<usize>()
    }

    /// Whether they are the whole numbers from 0 or 1 on, in any order.
    pub(super) fn count_rows(&self) -> bool {
        let ([first, last], count) = (self.range, self.count as f64);
        let (mean, variance) = ((first + last) / 2.0, (count * count - 1.0) / 12.0);
        let squares = count * (variance + mean * mean);
        !self.has_fraction
            && (first == 0.0 || first == 1.0)
            && last - first + 1.0 == count
            && self.sum == count * mean
            && (self.sum_of_squares - squares).abs() <= 1e-9 * squares
    }
}
