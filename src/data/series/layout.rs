//! Working out from a table's first rows which columns hold the times and the values.

use std::path::PathBuf;

use super::SeriesConfig;
use crate::Message;
use crate::data::number::{is_amount, is_missing, is_number};
use crate::data::table::columns::Finder;
use crate::data::table::header::{self, Top, only_a_header};
use crate::data::table::rows::Row;
use crate::data::text::{excerpt, spelling_key};
use crate::data::time;
use crate::data::{Notes, ReadConfig, Time};

const TIME_NAMES: [&str; 8] =
    ["timestamp", "time", "date", "datetime", "date_time", "ts", "ds", "epoch"];

/// What is known of a series' table once its first rows are in. Columns are counted from 0.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SeriesLayout {
    /// The names of the columns. A table with no header gets `timestamp`, `value` and `column_N`.
    pub names: Vec<String>,
    /// The column of times.
    pub time: Option<usize>,
    /// Those of values; at least one.
    pub values: Vec<usize>,
    /// The column that names each row's series.
    pub series: Option<usize>,
    /// Whether rows come from a pipe or a stream, and not from a stored file.
    pub is_live: bool,
    /// Whether a stored file starts with its newest row, or is in no order.
    pub is_unsorted: bool,
    /// How to read a stored file again.
    pub(crate) origin: Option<(SeriesConfig, PathBuf)>,

    /// The time of day, where it has a column of its own after the date.
    pub(crate) clock: Option<usize>,
}

impl SeriesLayout {
    /// Whether the table holds several series.
    pub fn is_several(&self) -> bool {
        self.series.is_some() || self.values.len() > 1
    }

    /// That of values in memory, which may have `times`.
    pub(crate) fn of_values(times: Option<&[Time]>) -> Self {
        let is_unsorted = times.is_some_and(|times| {
            let count = |is: fn(&f64, &f64) -> bool| {
                times.windows(2).filter(|pair| is(&pair[1].instant(), &pair[0].instant())).count()
            };
            is_unsorted([f64::gt, f64::lt].map(|is| count(is) as u64))
        });
        Self { time: times.map(|_| 1), values: vec![0], is_unsorted, ..Self::default() }
    }
}

/// Whether more than a few steps in time go back. Those of an hour that the clock repeats do not count.
pub(super) fn is_unsorted([forward, back]: [u64; 2]) -> bool {
    back >= 3 && 3 * back > forward
}

fn no_numbers() -> Message {
    message!("its first rows have no column of numbers"; "check {} and {}", Delimiter, SkipRows)
}

fn is_time(cell: &str) -> bool {
    !is_number(cell) && time::parse(cell) != [None; 2]
}

/// Whether `rows` end in one of data, so that a live stream need not be waited for any longer.
pub(super) fn reach_data(rows: &[Row]) -> bool {
    let [earlier @ .., last] = rows else { return false };
    let has_header =
        earlier.last().is_some_and(|above| above.cells().count() == last.cells().count());
    last.cells().any(is_number)
        && (has_header || last.cells().any(is_time) || last.cells().all(is_number))
}

/// `rows` are not empty.
pub(super) fn find(
    rows: &[Row],
    (config, asked): (&SeriesConfig, &ReadConfig),
    notes: &Notes,
) -> Result<(SeriesLayout, Top), Message> {
    // Among timed rows, one with no number is damaged data and no header.
    let time_place = |row: &Row| row.cells().position(is_time);
    let first_timed = rows.windows(2).position(|pair| {
        time_place(&pair[0]).is_some() && time_place(&pair[0]) == time_place(&pair[1])
    });
    let (above, below) = rows.split_at(first_timed.unwrap_or(rows.len()));
    let sound: Vec<Row> = above
        .iter()
        .chain(below.iter().filter(|row| row.cells().any(is_number)))
        .cloned()
        .collect();
    if sound.is_empty() {
        return Err(no_numbers());
    }
    let top = header::find(&sound, asked, None, notes)?;
    let data = &rows[top.rows_before_data..];
    let unnamed_width = || data.iter().map(Row::filled_width).max();
    let width = top.names.as_ref().map(Vec::len).or_else(unnamed_width).unwrap_or(0);
    let (finder, names) =
        (Finder::new(top.names.as_deref(), width), top.names.as_deref().unwrap_or_default());
    if data.is_empty() {
        return Err(only_a_header());
    }
    if names.iter().any(|name| is_time(name)) && asked.header.is_none() {
        return Err(message!(
            "row {} has a time but no value, so it may be a header or a damaged row", rows[top.rows_before_data - 1].line;
            "mend it, or use {} or {}", Header = true, Header = false
        ));
    }

    let mostly = |column: usize, test: fn(&str) -> bool| {
        let cells = || {
            data.iter().filter_map(|row| row.cells().nth(column)).filter(|cell| !is_missing(cell))
        };
        2 * cells().filter(|cell| test(cell)).count() >= cells().count().max(1)
    };
    let called = |column: usize, known: &[&str]| {
        names.get(column).is_some_and(|name| known.contains(&spelling_key(name).as_str()))
    };
    let chosen = |name: &Option<String>| {
        name.as_ref().map(|name| finder.by_name_or_number(name)).transpose()
    };
    let value = chosen(&config.value_columns.first().cloned())?;
    let series = chosen(&config.series_column)?;
    let more = config.value_columns.iter().skip(1).map(|name| finder.by_name_or_number(name));
    let more = more.collect::<Result<Vec<usize>, _>>()?;
    let unnamed = || (0..width).filter(|column| Some(*column) != series && !more.contains(column));
    let free = || unnamed().filter(|&column| Some(column) != value);
    let time = chosen(&config.time_column)?
        .or_else(|| free().find(|&column| called(column, &TIME_NAMES) && mostly(column, is_time)))
        .or_else(|| free().find(|&column| mostly(column, is_time)))
        .or_else(|| free().find(|&column| called(column, &TIME_NAMES)));
    let clock = time.map(|date| date + 1).filter(|&next| {
        let is_clock = |cell: &str| {
            cell.contains(':')
                && time::parse(cell)[0].is_some_and(|time| (0.0..=time::DAY).contains(&time.clock))
        };
        let is_day = |cell: &str| {
            time::parse(cell).iter().flatten().all(|time| time.clock % time::DAY == 0.0)
        };
        mostly(next, is_clock)
            && data.iter().filter_map(|row| row.cells().nth(next - 1)).all(is_day)
    });

    let is_row_names = |column: usize| {
        names.get(column).is_some_and(|name| {
            column == 0 && name.is_empty() || name.starts_with("__index_level_")
        })
    };
    let others = || unnamed().filter(|&column| Some(column) != time && !is_row_names(column));
    let mut numeric = Vec::from_iter(others().filter(|&column| mostly(column, is_number)));
    if numeric.is_empty() {
        // Its numbers may have a unit, or come only after a long gap.
        let is_blank =
            |column| data.iter().filter_map(|row| row.cells().nth(column)).all(is_missing);
        numeric.extend(others().filter(|&column| mostly(column, is_amount) || is_blank(column)));
    }
    let value = match (
        value.or_else(|| others().find(|&column| called(column, &["value"]))),
        &numeric[..],
    ) {
        (Some(value), _) | (None, &[value]) => value,
        (None, []) => return Err(no_numbers()),
        (None, several) => {
            let name = |&column: &usize| {
                names.get(column).map_or((column + 1).to_string(), |name| excerpt(name))
            };
            let listed: Vec<String> = several.iter().take(12).map(name).collect();
            return Err(message!(
                "the columns {} all hold numbers", listed.join(", "); "choose one or several with {}", ValueColumns
            ));
        }
    };
    let mut values = vec![value];
    for column in more {
        values.extend(Some(column).filter(|column| !values.contains(column)));
    }
    let roles = Vec::from_iter(values.iter().copied().chain(time).chain(series));
    if let Some(at) = (0..roles.len()).find(|&at| roles[..at].contains(&roles[at])) {
        return Err(message!(
            "column {} cannot hold more than one of the times, the values and the series' names", roles[at] + 1;
            "check {}, {} and {}", TimeColumn, ValueColumns, SeriesColumn
        ));
    }
    if time.is_none() {
        notes.add(notice!(
            Warning, "it has no column of times, so daily and weekly patterns are not learned";
            "{} names one", TimeColumn
        ));
    }
    let default_name = |column: usize| match column {
        _ if column == value => "value".into(),
        _ if Some(column) == time => "timestamp".into(),
        _ => format!("column_{}", column + 1),
    };
    let names = top.names.clone().unwrap_or_else(|| (0..width).map(default_name).collect());

    Ok((
        SeriesLayout { names, time, clock, values, series, ..Default::default() },
        Top { width, ..top },
    ))
}
