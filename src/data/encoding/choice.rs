//! Working out a column's kind from its profile and its name.

use std::collections::BTreeMap;

use super::cell::{Cells, number_name, truth};
use super::column::{ColumnKind, LeftOutReason};
use super::profile::Profile;
use crate::Notice;
use crate::data::text::excerpt;
use crate::data::time::DateOrder;

/// The most categories of a column that get a value of their own.
const CATEGORIES: usize = 100;
/// With fewer rows, a column may count them by chance.
const FEWEST_COUNTED: usize = 20;

/// What the user asked for a column.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Wish {
    None,
    Use,
    Category,
}

/// A column's kind, and anything about that which the user should hear.
pub(crate) fn choose(
    profile: &Profile,
    (name, wish): (Option<&str>, Wish),
    cells: Cells,
    order: Option<DateOrder>,
) -> (ColumnKind, Option<Notice>) {
    let (numbers, words) = (profile.numbers.count, profile.words);
    let name = name.map_or(Name::Other, Name::of);
    if profile.filled() == 0 {
        return (ColumnKind::left_out(LeftOutReason::Constant), None);
    }
    if wish == Wish::Category {
        return (categories(profile, cells, wish), None);
    }
    if is_yes_or_no(profile) {
        return (ColumnKind::YesOrNo, None);
    }
    if let Some(chosen) = as_dates(profile, order) {
        return chosen;
    }
    // A few marks, such as `unknown` or `<0.5`, may stand in many rows of a column of measurements.
    let has_marks = profile.counts.len() <= 3 && profile.numbers.counts.len() > 10;
    let is_mostly_numbers = words <= (profile.filled() / 10).max(1) || wish == Wish::Use;
    if numbers > words && (is_mostly_numbers || has_marks) || numbers > 0 && words == 0 {
        return (as_numbers(profile, cells, name, wish), None);
    }
    let kind = match categories(profile, cells, wish) {
        ColumnKind::LeftOut { reason: LeftOutReason::ManyValues | LeftOutReason::Text }
            if name != Name::Other =>
        {
            ColumnKind::left_out(LeftOutReason::Identifier)
        }
        kind => kind,
    };
    let mixed = profile.first_word.as_ref().filter(|_| numbers >= words).map(|(line, word)| {
        let taken = if matches!(kind, ColumnKind::Category { .. }) { "taken as categories" } else { "left out" };
        notice!(
            Warning,
            "it has {numbers} numbers and {words} other cells, such as {} in row {line}, so it is {taken}", excerpt(word);
            "use {} to take the numbers, and fill in the rest", UseColumns
        )
    });
    (kind, mixed)
}

/// What a column's name suggests.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Name {
    /// Such as `id` or `PassengerId`.
    Identifier,
    /// Such as `row` or `ticket number`, which measurements are called too.
    Number,
    Other,
}

impl Name {
    fn of(name: &str) -> Self {
        let lower = name.to_lowercase();
        let mut words =
            lower.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty());
        let is_camel_case = ["Id", "ID"]
            .iter()
            .filter_map(|end| name.strip_suffix(end))
            .any(|start| start.ends_with(char::is_lowercase));
        let is_index = lower.starts_with("unnamed: ") || lower.starts_with("__index_level_");
        match (words.clone().next(), words.next_back()) {
            _ if is_camel_case || is_index => Self::Identifier,
            (Some("id"), _) | (_, Some("id" | "uuid" | "guid" | "rowid" | "rownames")) => {
                Self::Identifier
            }
            (None, _) if name == "#" => Self::Number,
            (Some("index" | "idx" | "row" | "key"), None) | (_, Some("no" | "nr" | "number")) => {
                Self::Number
            }
            _ if ["index", "idx", "row", "key", "rownumber"].contains(&lower.as_str()) => {
                Self::Number
            }
            _ => Self::Other,
        }
    }
}

fn is_yes_or_no(profile: &Profile) -> bool {
    // As letters, `f` and `n` may be two categories, so each side has one initial.
    let mut initials = [None; 2];
    let is_truth = |word: &String| {
        let initial = word.bytes().next().map(|letter| letter.to_ascii_lowercase());
        truth(word).is_some_and(|side| {
            word.len() > 1 || *initials[side as usize].get_or_insert(initial) == initial
        })
    };
    let is_bit = |&bits: &u64| [0.0, 1.0].contains(&f64::from_bits(bits));
    profile.words > 0
        && profile.counts.values().sum::<usize>() == profile.words
        && profile.counts.keys().all(is_truth)
        && profile.numbers.counts.keys().all(is_bit)
}

fn as_dates(profile: &Profile, asked: Option<DateOrder>) -> Option<(ColumnKind, Option<Notice>)> {
    let [day_first, month_first] = profile.dates;
    let order = asked.unwrap_or(match day_first.count > month_first.count {
        true => DateOrder::DayFirst,
        false => DateOrder::MonthFirst,
    });
    let dates = if order == DateOrder::DayFirst { day_first } else { month_first };
    let is_guess =
        asked.is_none() && profile.has_ambiguous_date && day_first.count == month_first.count;
    let remark = notice!(
        Warning, "its dates are read with the month first"; "if the day comes first, use {}", DateOrder = "day_first"
    );
    let others = profile.filled() - dates.count;
    (dates.count > others && others <= (profile.filled() / 10).max(1))
        .then(|| (ColumnKind::date(order, dates.span, dates.has_clock), is_guess.then_some(remark)))
}

fn as_numbers(profile: &Profile, cells: Cells, name: Name, wish: Wish) -> ColumnKind {
    let numbers = &profile.numbers;
    if wish == Wish::Use || numbers.has_fraction || numbers.count < 3 {
        return ColumnKind::Number;
    }
    let counts_rows = numbers.count >= FEWEST_COUNTED && numbers.count_rows();
    match name {
        _ if counts_rows || name != Name::Other && numbers.are_distinct() => {
            ColumnKind::left_out(LeftOutReason::Identifier)
        }
        Name::Identifier if numbers.counts.len() > CATEGORIES => {
            ColumnKind::left_out(LeftOutReason::Identifier)
        }
        // The size of a shop's or a product's number means nothing.
        Name::Identifier => categories(profile, cells, wish),
        _ => ColumnKind::Number,
    }
}

fn categories(profile: &Profile, cells: Cells, wish: Wish) -> ColumnKind {
    // For each category: its count, and its commonest spelling with that one's count.
    let mut found = BTreeMap::<String, (usize, (usize, String))>::new();
    let numbers = profile.numbers.counts.iter().map(|(&bits, &count)| {
        let name = number_name(f64::from_bits(bits));
        (name.clone(), name, count)
    });
    let words =
        profile.counts.iter().map(|(word, &count)| (cells.category(word), cells.name(word), count));
    for (key, name, count) in numbers.chain(words) {
        let (total, spelling) = found.entry(key).or_default();
        *total += count;
        *spelling = std::mem::take(spelling).max((count, name));
    }
    let (filled, distinct) = (profile.filled(), found.len());
    let fewest = if wish == Wish::None { (profile.rows() / 200).clamp(2, 5) } else { 1 };
    let mut kept =
        Vec::from_iter(found.into_values().enumerate().filter(|(_, (count, _))| *count >= fewest));
    kept.sort_by_key(|(_, (count, _))| std::cmp::Reverse(*count));
    kept.truncate(CATEGORIES);
    kept.sort_by_key(|&(place, _)| place);

    let covered: usize = kept.iter().map(|(_, (count, _))| count).sum();
    let is_scattered = wish == Wish::None && distinct > 10 && 2 * covered < filled;
    if kept.is_empty() || is_scattered {
        return ColumnKind::left_out(match distinct {
            _ if profile.spaces >= 2 * filled => LeftOutReason::Text,
            _ if covered == 0 && profile.blanks == 0 => LeftOutReason::Identifier,
            _ => LeftOutReason::ManyValues,
        });
    }
    if distinct == 1 && covered == filled && profile.blanks == 0 {
        return ColumnKind::left_out(LeftOutReason::Constant);
    }
    let rare = if covered < filled { (distinct - kept.len()).max(1) } else { 0 };
    ColumnKind::Category { names: kept.into_iter().map(|(_, (_, (_, name)))| name).collect(), rare }
}
