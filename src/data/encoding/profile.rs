//! What one pass over a column finds, in memory that does not grow with the rows.

use super::style::{Style, vector};
use crate::data::ngrams::word_count;
use crate::data::number::{Number, is_missing};
use crate::data::time::DAY;
use crate::data::{Cell, Map};

/// The most different words, and numbers, that are counted one by one.
pub(super) const WORDS: usize = 20_000;
const NUMBERS: usize = 300;
/// A longer cell is free text, and is not kept.
pub(super) const LONGEST_WORD: usize = 200;
/// The first numbers of a column, which give its origin.
pub(crate) const FIRST_NUMBERS: usize = 2000;

#[derive(Debug, Default)]
pub(crate) struct Profile {
    /// The empty cells, and how often each mark such as `NA` occurs.
    pub(super) blanks: usize,
    pub(crate) marks: Map<String, usize>,
    pub(super) numbers: Numbers,
    /// The cells that are none of those.
    pub(super) words: usize,
    /// How often each of those occurs, up to a limit.
    pub(super) counts: Map<String, usize>,
    /// The words in the first of them.
    pub(super) phrase_words: usize,
    /// The first of them, with its line.
    pub(super) first_word: Option<(usize, String)>,
    /// Those that are dates, and for those that are lists of numbers, how often each length occurs.
    pub(super) dates: Dates,
    pub(super) lengths: Map<usize, usize>,
}

#[derive(Debug, Default)]
pub(super) struct Numbers {
    pub(super) count: usize,
    /// How often each occurs, for as long as there are no more than `limit`.
    pub(super) counts: Map<Number, usize>,
    limit: usize,
    pub(super) first: Vec<Number>,
    pub(super) has_fraction: bool,
    range: [f64; 2],
    sum: f64,
    sum_of_squares: f64,
}

#[derive(Debug, Default)]
pub(super) struct Dates {
    pub(super) count: usize,
    pub(super) span: [f64; 2],
    pub(super) has_clock: bool,
    pub(super) offsets: Map<i32, usize>,
}

/// The `range` of `count` values, with one more.
fn widened([low, high]: [f64; 2], count: usize, value: f64) -> [f64; 2] {
    if count == 0 {
        [value; 2]
    } else {
        [if value < low { value } else { low }, if value > high { value } else { high }]
    }
}

#[inline]
fn count_in(counts: &mut Map<String, usize>, word: &str) {
    if let Some(count) = counts.get_mut(word) {
        *count += 1;
    } else if counts.len() < WORDS && word.len() <= LONGEST_WORD {
        counts.insert(word.into(), 1);
    }
}

impl Profile {
    /// In a column that `may_hold_codes`, numbers are counted as words are.
    pub(crate) fn new(may_hold_codes: bool) -> Self {
        let limit = if may_hold_codes { WORDS } else { NUMBERS };
        Self { numbers: Numbers { limit, ..Numbers::default() }, ..Self::default() }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, style: &Style, line: usize, cell: &Cell<'_>) {
        match (style.number(cell).unwrap_or_else(Some), cell) {
            (Some(number), _) => self.numbers.add(number),
            (_, Cell::Missing) => self.blanks += 1,
            (_, Cell::Text(text)) if is_missing(text) => count_in(&mut self.marks, text),
            _ => self.add_word(style, line, cell),
        }
    }

    #[inline(always)]
    fn add_word(&mut self, style: &Style, line: usize, cell: &Cell<'_>) {
        self.first_word.get_or_insert_with(|| (line, cell.to_string()));
        self.words += 1;
        if let Some(values) = vector(cell) {
            let is_of_numbers = values.iter().any(|value| value.is_finite());
            *self.lengths.entry(if is_of_numbers { values.len() } else { 0 }).or_default() += 1;
        }
        // Dates are slow to read, so a column that has few is not asked for long.
        let dates = &mut self.dates;
        if self.words <= 20 + 2 * dates.count
            && let Some(time) = style.time(cell).unwrap_or_else(Some)
        {
            dates.span = widened(dates.span, dates.count, time.clock);
            dates.has_clock = dates.has_clock || time.clock as i64 % DAY as i64 != 0;
            dates.count += 1;
            time.offset.iter().for_each(|&offset| *dates.offsets.entry(offset).or_default() += 1);
        }
        match cell {
            Cell::Text(text) => {
                // The first words tell whether they are phrases.
                if self.words <= WORDS {
                    self.phrase_words += word_count(text);
                }
                count_in(&mut self.counts, text)
            }
            Cell::Truth(truth) => count_in(&mut self.counts, if *truth { "true" } else { "false" }),
            Cell::Time(_) if self.numbers.limit == WORDS => {
                count_in(&mut self.counts, &cell.text())
            }
            _ => {}
        }
    }

    /// Adds the cells with these `codes` at once, if all their `words` are blank or plain ones that it has counted.
    pub(crate) fn add_known(&mut self, words: &[String], codes: &[u8]) -> bool {
        let is_settled = self.words > WORDS && self.dates.count == 0 && self.lengths.is_empty();
        if !is_settled
            || !words.iter().all(|word| word.is_empty() || self.counts.contains_key(word))
        {
            return false;
        }
        let mut counts = [0; 256];
        codes.iter().for_each(|&code| counts[usize::from(code)] += 1);
        for (word, count) in words.iter().zip(counts) {
            match self.counts.get_mut(word) {
                Some(known) => (*known, self.words) = (*known + count, self.words + count),
                None => self.blanks += count,
            }
        }
        true
    }

    /// Takes the marks as words, except those that the table's numbers show to mean a gap. Beside
    /// empty cells they all are words.
    pub(super) fn admit_marks(&mut self, gap_marks: &[String]) {
        for (mark, count) in
            self.marks.extract_if(|mark, _| self.blanks > 0 || !gap_marks.contains(mark))
        {
            self.counts.insert(mark, count);
            self.words += count;
        }
    }

    pub(crate) fn is_mostly_numbers(&self) -> bool {
        self.numbers.count > self.words
    }

    /// Whether it has words, and no digit anywhere.
    pub(crate) fn is_of_remarks(&self) -> bool {
        let has_digit = self.counts.keys().any(|word| word.contains(char::is_numeric));
        self.numbers.count == 0 && !self.counts.is_empty() && !has_digit
    }

    /// The number of cells that hold something.
    pub(super) fn filled(&self) -> usize {
        self.numbers.count + self.words
    }

    pub(super) fn gaps(&self) -> usize {
        self.blanks + self.marks.values().sum::<usize>()
    }

    pub(super) fn rows(&self) -> usize {
        self.filled() + self.gaps()
    }
}

impl Numbers {
    #[inline(always)]
    fn add(&mut self, number: Number) {
        if self.counts.len() <= self.limit {
            *self.counts.entry(number).or_default() += 1;
        }
        if self.count < FIRST_NUMBERS {
            self.first.push(number);
        }
        let value = number.value;
        self.range = widened(self.range, self.count, value);
        self.has_fraction = self.has_fraction || value.fract() != 0.0;
        self.sum += value;
        self.sum_of_squares += value * value;
        self.count += 1;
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

/// The median of `numbers` if they lie so close to it that `f32` would lose their differences, and otherwise 0.
pub(crate) fn origin_of(mut numbers: Vec<Number>) -> f64 {
    numbers.sort_by(|a, b| a.minus(b.value).total_cmp(&b.minus(b.value)));
    let Some(median) = numbers.get(numbers.len() / 2).map(|number| number.value) else {
        return 0.0;
    };
    let distances = numbers.iter().map(|number| number.minus(median).abs());
    let mut distances = Vec::from_iter(distances.filter(|&distance| distance > 0.0));
    distances.sort_by(f64::total_cmp);
    let is_close =
        distances.get(distances.len() / 2).is_some_and(|usual| 1e4 * usual < median.abs());
    if is_close { median } else { 0.0 }
}
