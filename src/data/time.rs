//! Dates and times as people write them.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::names::named;

pub(super) const DAY: f64 = 86_400.0;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// How to read a date such as `03/04/2024`.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DateOrder {
    /// 3 April.
    DayFirst,
    /// 4 March.
    MonthFirst,
}

named!(DateOrder, "date order", "dmy" => DayFirst, "mdy" => MonthFirst);

/// Seconds since 1970 on the written clock: if the day comes first, and if the month does.
pub(super) type Readings = [Option<f64>; 2];

/// Reads a date, a time of day, or both. A time zone is allowed, and ignored.
pub(super) fn parse(cell: &str) -> Readings {
    let text = cell.trim_start_matches('\'').to_lowercase();
    let Some((date, seconds)) = split_clock(&text) else { return [None; 2] };
    let is_clock_alone = date.trim().is_empty() && text.contains(':');
    let days = if is_clock_alone { [Some(0.0); 2] } else { days(&date).unwrap_or_default() };
    days.map(|days| days.map(|days| days * DAY + seconds))
}

/// Whether the cell is a time of day with no date.
pub(super) fn is_clock(cell: &str) -> bool {
    cell.contains(':')
        && split_clock(&cell.to_lowercase()).is_some_and(|(date, _)| date.trim().is_empty())
}

/// The text without its clock and zone, and the clock in seconds.
fn split_clock(text: &str) -> Option<(String, f64)> {
    let is_digit = |letter: char| letter.is_ascii_digit();
    let compact = text.trim_end_matches('z').replacen('t', "", 1);
    if matches!(compact.len(), 8 | 12 | 14) && compact.chars().all(is_digit) {
        let pair = |at: usize| compact.get(at..at + 2).unwrap_or("0");
        return split_clock(&format!(
            "{}-{}-{} {}:{}:{}",
            &compact[..4],
            pair(4),
            pair(6),
            pair(8),
            pair(10),
            pair(12)
        ));
    }
    let Some(colon) = text.find(':') else { return Some((text.into(), 0.0)) };
    let before = text[..colon].trim_end_matches(is_digit);
    let rest = &text[before.len()..];
    let clock = rest[..rest
        .find(|letter: char| !is_digit(letter) && !":.,".contains(letter))
        .unwrap_or(rest.len())]
        .trim_end_matches([',', '.']);
    let parts: Vec<f64> =
        clock.split(':').map(|part| part.replace(',', ".").parse().ok()).collect::<Option<_>>()?;
    let (mut hours, minutes, seconds) = match parts[..] {
        [hours, minutes] => (hours, minutes, 0.0),
        [hours, minutes, seconds] => (hours, minutes, seconds),
        _ => return None,
    };
    let mut after = String::new();
    for word in rest[clock.len()..].split_whitespace() {
        let zone = word.trim_start_matches(['g', 'm', 't', 'u', 'c', 'z']);
        let is_offset = zone.is_empty()
            || zone.starts_with(['+', '-'])
                && zone[1..].chars().all(|letter| is_digit(letter) || letter == ':');
        let is_zone_name = (3..=4).contains(&word.len())
            && word.ends_with('t')
            && month(word).is_none()
            && word.chars().all(char::is_alphabetic);
        match word.replace(['.', ','], "").as_str() {
            half @ ("am" | "pm") if (1.0..=12.0).contains(&hours) => {
                hours = hours % 12.0 + if half == "pm" { 12.0 } else { 0.0 }
            }
            _ if is_offset || is_zone_name => {}
            _ => after += &format!(" {word}"),
        }
    }
    let total = 3600.0 * hours + 60.0 * minutes + seconds;
    (minutes < 60.0 && seconds < 61.0 && total <= DAY).then(|| (format!("{before}{after}"), total))
}

fn month(word: &str) -> Option<u32> {
    (1..)
        .zip(MONTHS)
        .find(|(_, name)| word.len() >= 3 && name.starts_with(word))
        .map(|(month, _)| month)
}

/// Days since 1970, for each order.
fn days(date: &str) -> Option<Readings> {
    let mut named = None;
    for word in date.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty()) {
        let is_filler = ["t", "at", "of", "st", "nd", "rd", "th", "年", "月", "日"].contains(&word)
            || word.len() >= 3 && WEEKDAYS.iter().any(|name| name.starts_with(word));
        if !is_filler && named.replace(month(word)?).is_some() {
            return None;
        }
    }
    let digits: Vec<&str> =
        date.split(|letter: char| !letter.is_ascii_digit()).filter(|run| !run.is_empty()).collect();
    let numbers: Vec<u32> = digits.iter().map(|run| run.parse().ok()).collect::<Option<_>>()?;
    let on = |year_at: usize, month: u32, day: u32| {
        let year = match (digits[year_at].len(), numbers[year_at] as i32) {
            (4, year) => year,
            (2, year) => year + if year < 69 { 2000 } else { 1900 },
            _ => return None,
        };
        let since =
            NaiveDate::from_ymd_opt(year, month, day)? - NaiveDate::from_ymd_opt(1970, 1, 1)?;
        Some(since.num_days() as f64)
    };
    let year_first = digits.first()?.len() == 4;
    Some(match (named, &numbers[..]) {
        (Some(month), &[_, day]) if year_first => [on(0, month, day); 2],
        (Some(month), &[day, _]) => [on(1, month, day); 2],
        (Some(month), &[_]) => [on(0, month, 1); 2],
        (None, &[_, month, day]) if year_first => [on(0, month, day); 2],
        (None, &[_, month]) if year_first && date.contains(['-', '/']) => [on(0, month, 1); 2],
        (None, &[day, month, _]) if date.matches('.').count() >= 2 => [on(2, month, day); 2],
        (None, &[first, second, _]) => [on(2, second, first), on(2, first, second)],
        _ => return None,
    })
}

/// For a column of numbers that starts at `first`: the seconds in its unit, the seconds at its 0,
/// and their name.
pub(super) fn unit(first: f64) -> (f64, f64, &'static str) {
    match first {
        20_000.0..80_000.0 => (DAY, -25_569.0 * DAY, "a spreadsheet's days since 1900"),
        1e11..1e14 => (1e-3, 0.0, "milliseconds since 1970"),
        1e14..1e17 => (1e-6, 0.0, "microseconds since 1970"),
        1e17.. => (1e-9, 0.0, "nanoseconds since 1970"),
        _ => (1.0, 0.0, "seconds"),
    }
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn common_spellings_give_one_time() {
        let spellings = [
            "2014-04-03 15:07:00",
            "2014-04-03T15:07:00.000Z",
            "2014/4/3 15:07",
            "2014-04-03 15:07:00+02:00",
            "03.04.2014 15:07",
            "3.4.14, 15:07:00",
            "Thu, 03 Apr 2014 15:07:00 GMT",
            "April 3rd, 2014 at 3:07 p.m.",
            "03-Apr-14 3:07PM",
            "Thu Apr  3 15:07:00 CEST 2014",
            "20140403T150700Z",
            "201404031507",
            "2014年4月3日 15:07",
        ];
        for spelling in spellings {
            assert_eq!(parse(spelling), [Some(1_396_537_620.0); 2], "{spelling}");
        }
        assert_eq!(parse("03/04/2014"), [Some(1_396_483_200.0), Some(1_393_891_200.0)]);
        assert_eq!(parse("4/13/14 12:30 AM"), [None, Some(1_397_349_000.0)]);
        assert_eq!(parse("01:30"), [Some(5400.0); 2]);
    }

    #[test]
    fn what_is_no_time_is_refused() {
        for text in [
            "",
            "12.5",
            "2014.5",
            "2014-02-30",
            "2014-04-03 25:00",
            "13:00 pm",
            "total",
            "1-2",
            "é:é",
            "2014-04-03 1:2:3:4",
        ] {
            assert_eq!(parse(text), [None; 2], "{text}");
        }
    }
}
