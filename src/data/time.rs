//! Dates and times as people write them.

use std::fmt;

use chrono::{DateTime, FixedOffset, NaiveDate, NaiveTime, Timelike};
use serde::{Deserialize, Serialize};

use crate::names::named;

pub(super) const DAY: f64 = 86_400.0;
const HOUR: i32 = 3600;
const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
/// Zones with their hours ahead of UTC.
const ZONES: &str = "wet 0 west 1 bst 1 cet 1 cest 2 eet 2 eest 3 jst 9 est -5 edt -4 cst -6 cdt -5 mst -7 mdt -6 pst -8 pdt -7";
/// No date is written with more characters.
const LONGEST_DATE: usize = 60;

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

/// A date, a time of day, or both. A number of seconds converts into one with no zone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Time {
    /// Seconds since 1970 on the written clock, which daily habits follow.
    pub clock: f64,
    /// The seconds that this clock is ahead of UTC, if that is known.
    pub offset: Option<i32>,
}

impl From<f64> for Time {
    fn from(clock: f64) -> Self {
        Self { clock, offset: None }
    }
}

impl Time {
    /// Seconds since 1970 in UTC, which summer time does not move.
    pub fn instant(self) -> f64 {
        self.clock - f64::from(self.offset.unwrap_or(0))
    }

    /// Its clock for a model whose dates had the offsets `zones`, the commonest first. It is brought
    /// into that zone, unless it is a local time like theirs: one of several, or their summer time.
    pub(super) fn clock_in(self, zones: &[i32]) -> f64 {
        let (Some(own), [usual] | [usual, _]) = (self.offset, zones) else { return self.clock };
        let is_summer_time = own != 0 && *usual != 0 && own.abs_diff(*usual) == HOUR as u32;
        if zones.contains(&own) || is_summer_time {
            self.clock
        } else {
            self.instant() + f64::from(*usual)
        }
    }

    /// The same moment in the zone of the time `before`, unless only summer time lies between them.
    pub(crate) fn following(self, before: Option<i32>) -> Self {
        match self.offset.zip(before) {
            Some((own, other)) if own.abs_diff(other) > HOUR as u32 => {
                Self { clock: self.instant() + f64::from(other), offset: before }
            }
            _ => self,
        }
    }
}

impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let zone = self.offset.and_then(FixedOffset::east_opt).map(|zone| zone.to_string());
        match DateTime::from_timestamp_micros((self.clock * 1e6).round() as i64) {
            Some(time) if (0.0..DAY).contains(&self.clock) && zone.is_none() => {
                time.time().fmt(formatter)
            }
            Some(time) => write!(formatter, "{}{}", time.naive_utc(), zone.unwrap_or_default()),
            None => self.clock.fmt(formatter),
        }
    }
}

/// A time if the day comes first, and if the month does.
pub(super) type Readings = [Option<Time>; 2];

/// Reads a date, a time of day, or both, with any zone.
pub(super) fn parse(cell: &str) -> Readings {
    if cell.len() > LONGEST_DATE || !cell.contains(|letter: char| letter.is_ascii_digit()) {
        return [None; 2];
    }
    parse_iso(cell).map_or_else(|| parse_any(cell).unwrap_or_default(), |time| [Some(time); 2])
}

/// The usual form, which needs no search among the formats.
fn parse_iso(cell: &str) -> Option<Time> {
    let number = |at: usize, len: usize, before: u8| {
        cell.get(at..at + len)?
            .parse::<u32>()
            .ok()
            .filter(|_| at == 0 || cell.as_bytes()[at - 1] == before)
    };
    let date =
        NaiveDate::from_ymd_opt(number(0, 4, 0)? as i32, number(5, 2, b'-')?, number(8, 2, b'-')?)?;
    let clock = match cell.len() {
        10 => 0,
        19 => {
            let hours = number(11, 2, b' ').or(number(11, 2, b'T'))?;
            NaiveTime::from_hms_opt(hours, number(14, 2, b':')?, number(17, 2, b':')?)?
                .num_seconds_from_midnight()
        }
        _ => return None,
    };
    Some((f64::from(date.to_epoch_days()) * DAY + f64::from(clock)).into())
}

fn parse_any(cell: &str) -> Option<Readings> {
    let text = cell.trim_start_matches('\'').to_lowercase();
    let (date, time) = split_clock(&text)?;
    let is_clock_alone = date.trim().is_empty() && text.contains(':');
    let days = if is_clock_alone { [Some(0.0); 2] } else { days(&date)? };
    Some(days.map(|days| Some(Time { clock: days? * DAY + time.clock, ..time })))
}

/// The seconds in `+02:00`, `-0530` or `+2`.
fn offset_of(text: &str) -> Option<i32> {
    let digits = text.strip_prefix(['+', '-'])?.replace(':', "");
    let number = i32::from(digits.parse::<u16>().ok()?);
    let [hours, minutes] =
        if digits.len() > 2 { [number / 100, number % 100] } else { [number, 0] };
    (hours < 24)
        .then_some((HOUR * hours + 60 * minutes) * if text.starts_with('-') { -1 } else { 1 })
}

/// The text without its clock and zone, and those two.
fn split_clock(text: &str) -> Option<(String, Time)> {
    let is_digit = |letter: char| letter.is_ascii_digit();
    let compact = text.trim_end_matches('z').replacen('t', "", 1);
    if matches!(compact.len(), 8 | 12 | 14) && compact.chars().all(is_digit) {
        let pair = |at: usize| compact.get(at..at + 2).unwrap_or("0");
        let ([month, day, hour, minute, second], year) =
            ([4, 6, 8, 10, 12].map(pair), &compact[..4]);
        let zone = if text.ends_with('z') { "z" } else { "" };
        return split_clock(&format!("{year}-{month}-{day} {hour}:{minute}:{second}{zone}"));
    }
    let Some(colon) = text.find(':') else { return Some((text.into(), 0.0.into())) };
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
    let (mut after, mut offset) = (String::new(), None);
    for word in rest[clock.len()..].split_whitespace() {
        let zone = word.trim_start_matches(['g', 'm', 't', 'u', 'c', 'z']);
        let own = if zone.is_empty() { Some(0) } else { offset_of(zone) };
        let is_zone_name = (3..=4).contains(&word.len())
            && word.ends_with('t')
            && month(word).is_none()
            && word.chars().all(char::is_alphabetic);
        match word.replace(['.', ','], "").as_str() {
            half @ ("am" | "pm") if (1.0..=12.0).contains(&hours) => {
                hours = hours % 12.0 + if half == "pm" { 12.0 } else { 0.0 }
            }
            _ if own.is_some() => offset = own,
            _ if is_zone_name => {
                let hours = ZONES.split(' ').skip_while(|&name| name != word).nth(1);
                offset = offset.or(hours.and_then(|hours| Some(HOUR * hours.parse::<i32>().ok()?)));
            }
            _ => after += &format!(" {word}"),
        }
    }
    let total = 3600.0 * hours + 60.0 * minutes + seconds;
    (minutes < 60.0 && seconds < 61.0 && total <= DAY)
        .then(|| (format!("{before}{after}"), Time { clock: total, offset }))
}

fn month(word: &str) -> Option<u32> {
    (1..)
        .zip(MONTHS.split(' '))
        .find(|(_, name)| word.len() >= 3 && name.starts_with(word))
        .map(|(month, _)| month)
}

/// Days since 1970, for each order.
fn days(date: &str) -> Option<[Option<f64>; 2]> {
    let mut named = None;
    for word in date.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty()) {
        let is_filler = ["t", "at", "of", "st", "nd", "rd", "th", "年", "月", "日"].contains(&word)
            || word.len() >= 3 && WEEKDAYS.split(' ').any(|name| name.starts_with(word));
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
        Some(f64::from(NaiveDate::from_ymd_opt(year, month, day)?.to_epoch_days()))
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
    fn parse(text: &str) -> [Option<f64>; 2] {
        super::parse(text).map(|time| Some(time?.clock))
    }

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
