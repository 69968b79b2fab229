//! Working out a column's kind from its profile and its name.

use std::cmp::Reverse;

use super::column::{ColumnEncoding, ColumnKind, LeftOutReason};
use super::profile::{Profile, WORDS, origin_of};
use super::style::{Style, truth};
use crate::Notice;

use crate::data::Map;
use crate::data::sparse::FOLDED;
use crate::data::text::excerpt;

/// The most categories of a column that get a value of their own.
pub(super) const CATEGORIES: usize = 100;
/// Cells of so many words on average are phrases.
pub(super) const PHRASE: usize = 3;
pub(super) const TEXT: ColumnKind = ColumnKind::Text { len: FOLDED };
const SHORTEST_CODE: usize = 8;
/// With fewer rows, a column may count them by chance.
pub(super) const FEWEST_COUNTED: usize = 20;

/// A gap gets an indicator if so many rows have one, and at least one row in `GAP_SHARE`.
const FEWEST_GAPS: usize = 5;
const GAP_SHARE: usize = 100;

/// What the user, or the table's format, says of a column.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Wish {
    None,
    /// It is stored as text, so whole numbers in it are codes.
    Text,
    Use,
    Category,
    FreeText,
    /// It must hold numbers.
    Number,
}

/// A column's encoding, whose fill is yet to be measured, and anything about that which the user
/// should hear. `gap_marks` are those that stand among the table's numbers.
pub(crate) fn choose(
    profile: &mut Profile,
    (name, wish): (Option<String>, Wish),
    style: &Style,
    gap_marks: &[String],
) -> (ColumnEncoding, Option<Notice>) {
    let (kind, remark) = kind_of(profile, (name.as_deref(), wish), style, gap_marks);
    let mut column = ColumnEncoding::new(name, kind);
    column.has_indicator =
        column.is_input() && profile.gaps() >= FEWEST_GAPS.max(profile.rows() / GAP_SHARE);
    if column.is_input() && profile.numbers.count > 0 {
        (column.decimal, column.unit) = (style.decimal, style.unit.clone());
    }
    match column.kind {
        ColumnKind::Number => column.origin = origin_of(std::mem::take(&mut profile.numbers.first)),
        ColumnKind::Date { .. } => {
            let mut offsets = Vec::from_iter(&profile.dates.offsets);
            offsets.sort_by_key(|&(offset, count)| (Reverse(count), offset));
            column.zones = offsets.into_iter().take(3).map(|(&offset, _)| offset).collect();
        }
        _ => {}
    }
    (column, remark)
}

fn kind_of(
    profile: &mut Profile,
    (name, wish): (Option<&str>, Wish),
    style: &Style,
    gap_marks: &[String],
) -> (ColumnKind, Option<Notice>) {
    if wish == Wish::FreeText {
        return (TEXT, None);
    }
    let (numbers, words) = (profile.numbers.count, profile.words);
    let name = name.map_or(Name::Other, Name::of);
    let fills = |count: usize| {
        2 * count > numbers + words && numbers + words - count <= ((numbers + words) / 10).max(1)
    };
    let length = profile.lengths.iter().find(|&(&len, &count)| len > 0 && fills(count));
    if let Some((&len, _)) = length.filter(|_| wish != Wish::Category) {
        return (ColumnKind::Vector { len }, None);
    }
    if wish == Wish::Number {
        return (ColumnKind::Number, None);
    }
    if profile.filled() == 0 {
        return (ColumnKind::left_out(LeftOutReason::Constant), None);
    }
    if wish == Wish::Category {
        profile.admit_marks(gap_marks);
        return (categories(profile, style, wish), None);
    }
    if is_yes_or_no(profile) {
        return (ColumnKind::YesOrNo, None);
    }
    if fills(profile.dates.count) {
        return (ColumnKind::date(style.order, profile.dates.span, profile.dates.has_clock), None);
    }
    if profile.counts.is_empty() && !profile.lengths.is_empty() {
        return (ColumnKind::left_out(LeftOutReason::Lists), None);
    }
    // A few marks, such as `unknown` or `<0.5`, may stand in many rows of a column of measurements.
    let has_marks = profile.counts.len() <= 3 && profile.numbers.counts.len() > 10;
    let is_mostly_numbers = words <= (profile.filled() / 10).max(1) || wish == Wish::Use;
    if numbers > words && (is_mostly_numbers || has_marks) || numbers > 0 && words == 0 {
        return (as_numbers(profile, style, name, wish), None);
    }
    profile.admit_marks(gap_marks);
    let kind = match categories(profile, style, wish) {
        ColumnKind::LeftOut { reason: LeftOutReason::ManyValues } | TEXT
            if name != Name::Other && wish != Wish::Use =>
        {
            ColumnKind::left_out(LeftOutReason::Identifier)
        }
        kind => kind,
    };
    let mixed = profile.first_word.as_ref().filter(|_| numbers >= words).map(|(line, word)| {
        let taken = match kind { ColumnKind::Category { .. } => "taken as categories", TEXT => "taken as text", _ => "left out" };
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
pub(super) enum Name {
    /// Such as `id` or `PassengerId`.
    Identifier,
    /// Such as `row` or `ticket number`, which measurements are called too.
    Number,
    Other,
}

impl Name {
    pub(super) fn of(name: &str) -> Self {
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
        truth(word)
            .is_some_and(|side| word.len() > 1 || *initials[side].get_or_insert(initial) == initial)
    };

    profile.words > 0
        && profile.counts.values().sum::<usize>() == profile.words
        && profile.counts.keys().all(is_truth)
        && profile.numbers.counts.keys().all(|number| [0.0, 1.0].contains(&number.value))
}

fn as_numbers(profile: &Profile, style: &Style, name: Name, wish: Wish) -> ColumnKind {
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
        Name::Identifier => categories(profile, style, wish),
        _ if wish == Wish::Text && style.unit.is_none() => match categories(profile, style, wish) {
            kind @ ColumnKind::Category { .. } => kind,
            _ => ColumnKind::Number,
        },
        _ => ColumnKind::Number,
    }
}

fn categories(profile: &Profile, style: &Style, wish: Wish) -> ColumnKind {
    let mut groups = Map::<String, Vec<(usize, String)>>::default();
    let numbers = profile
        .numbers
        .counts
        .iter()
        .map(|(number, count)| ([0; 2].map(|_| number.to_string()), count));
    // Among so many words, one that comes once is no spelling of a category.
    let counts =
        profile.counts.iter().filter(|(_, count)| **count > 1 || profile.counts.len() < WORDS);
    let singles = profile.counts.len() - counts.clone().count();
    let words = counts.map(|(word, count)| (style.category(&word.into()), count));
    for ([name, key], count) in numbers.chain(words) {
        let spellings = groups.entry(key).or_default();
        match spellings.iter_mut().find(|(_, known)| *known == name) {
            Some((total, _)) => *total += count,
            None => spellings.push((*count, name)),
        }
    }
    let mut groups = Vec::from_iter(groups);
    groups.sort_unstable();
    let found = Vec::from_iter(
        groups.into_iter().map(|(_, spellings)| spellings).flat_map(common_spellings),
    );
    let (filled, distinct, is_asked) =
        (profile.filled(), found.len() + singles, matches!(wish, Wish::Use | Wish::Category));
    let fewest = if is_asked { 1 } else { (profile.rows() / 200).clamp(2, 5) };
    let mut kept =
        Vec::from_iter(found.into_iter().enumerate().filter(|(_, (count, _))| *count >= fewest));
    kept.sort_by_key(|(_, (count, _))| Reverse(*count));
    kept.truncate(CATEGORIES);
    kept.sort_by_key(|&(place, _)| place);

    let covered: usize = kept.iter().map(|(_, (count, _))| count).sum();
    let is_scattered = distinct > 10 && 2 * covered < filled;
    let are_phrases = profile.phrase_words >= PHRASE * filled.min(WORDS) && wish != Wish::Category;
    if are_phrases && (kept.is_empty() || is_scattered || distinct > 2 * CATEGORIES) {
        return TEXT;
    }
    if kept.is_empty() || is_scattered && !is_asked {
        return ColumnKind::left_out(match distinct {
            _ if covered == 0 && profile.gaps() == 0 => LeftOutReason::Identifier,
            _ => LeftOutReason::ManyValues,
        });
    }
    if distinct == 1 && covered == filled && profile.gaps() == 0 {
        return ColumnKind::left_out(LeftOutReason::Constant);
    }
    let rare = if covered < filled { (distinct - kept.len()).max(1) } else { 0 };
    ColumnKind::Category {
        names: kept.into_iter().map(|(_, (_, name))| name).collect(),
        rare,
        code: None,
    }
}

/// The categories among the spellings of one word, with their counts: each that is common, as `AA`
/// and `Aa` may be, or else the commonest. That one also counts the rare ones.
fn common_spellings(mut found: Vec<(usize, String)>) -> Vec<(usize, String)> {
    let total: usize = found.iter().map(|(count, _)| count).sum();

    found.sort_by(|a, b| b.cmp(a));
    found.truncate(found.partition_point(|&(count, _)| count >= (total / 50).max(5)).max(1));
    found[0].0 = total - found[1..].iter().map(|(count, _)| count).sum::<usize>();
    found
}

/// Gives categories short codes if a value for each would make the table wider than a fold.
pub(crate) fn shorten_categories<'a>(columns: impl Iterator<Item = &'a mut ColumnEncoding>) {
    let mut columns =
        Vec::from_iter(columns.filter(|column| matches!(column.kind, ColumnKind::Category { .. })));
    if columns.iter().map(|column| column.width()).sum::<usize>() <= FOLDED {
        return;
    }
    let len = (FOLDED / 4 / columns.len()).max(SHORTEST_CODE);
    for column in columns.iter_mut().filter(|column| column.fill.len() > len) {
        if let ColumnKind::Category { code, .. } = &mut column.kind {
            *code = Some(len);
            column.fill.truncate(len);
        }
    }
}
