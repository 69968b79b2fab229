//! Working out from a table's first rows which columns hold the times and the values.

use super::SeriesConfig;
use crate::data::ReadConfig;
use crate::data::number::{is_missing, is_number};
use crate::data::table::columns::Finder;
use crate::data::table::header::{self, ONLY_A_HEADER};
use crate::data::table::rows::Row;
use crate::data::text::{excerpt, spelling_key};
use crate::data::time;

const NO_NUMBERS: &str =
    "its first rows have no column of numbers; check --delimiter and --skip-rows";
const TIME_NAMES: [&str; 8] =
    ["timestamp", "time", "date", "datetime", "date_time", "ts", "ds", "epoch"];

/// Columns are counted from 0.
#[derive(Debug)]
pub(super) struct Layout {
    pub(super) names: Vec<String>,
    pub(super) rows_before_data: usize,
    pub(super) time: Option<usize>,
    /// The time of day, where it has a column of its own after the date.
    pub(super) clock: Option<usize>,
    /// At least one.
    pub(super) values: Vec<usize>,
    pub(super) series: Option<usize>,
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
    config: &SeriesConfig,
    notes: &mut Vec<String>,
) -> Result<Layout, String> {
    let asked =
        ReadConfig::new().with_header(config.header).with_label_column(config.value_column.clone());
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
    if !below.is_empty() && sound.len() == above.len() {
        return Err(NO_NUMBERS.into());
    }
    let top = header::find(&sound, &asked, &mut |note| notes.push(note))?;
    let data = &rows[top.rows_before_data..];
    let unnamed_width = || {
        data.iter()
            .map(|row| {
                row.cells()
                    .enumerate()
                    .filter(|(_, cell)| !cell.is_empty())
                    .last()
                    .map_or(0, |(last, _)| last + 1)
            })
            .max()
    };
    let width = top.names.as_ref().map(Vec::len).or_else(unnamed_width).unwrap_or(0);
    let (finder, names) =
        (Finder::new(top.names.as_deref(), width), top.names.as_deref().unwrap_or_default());
    if data.is_empty() {
        return Err(ONLY_A_HEADER.into());
    }
    if names.iter().any(|name| is_time(name)) && config.header.is_none() {
        return Err(format!(
            "row {} has a time but no value, so it may be a header or a damaged row; mend it, or pass --header or --no-header",
            rows[top.rows_before_data - 1].line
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
    let value = chosen(&config.value_column)?;
    let series = chosen(&config.series_column)?;
    let more =
        config.more_value_columns.iter().flatten().map(|name| finder.by_name_or_number(name));
    let more = more.collect::<Result<Vec<usize>, _>>()?;
    let unnamed = || (0..width).filter(|column| Some(*column) != series && !more.contains(column));
    let free = || unnamed().filter(|&column| Some(column) != value);
    let time = chosen(&config.time_column)?
        .or_else(|| free().find(|&column| called(column, &TIME_NAMES) && mostly(column, is_time)))
        .or_else(|| free().find(|&column| mostly(column, is_time)))
        .or_else(|| free().find(|&column| called(column, &TIME_NAMES)));
    let clock = time.map(|date| date + 1).filter(|&next| {
        mostly(next, time::is_clock) && !mostly(next - 1, |cell| cell.contains(':'))
    });

    let is_row_names = |column: usize| column == 0 && names.first().is_some_and(String::is_empty);
    let others = || unnamed().filter(|&column| Some(column) != time && !is_row_names(column));
    let numeric: Vec<usize> = others().filter(|&column| mostly(column, is_number)).collect();
    let value = match (
        value.or_else(|| others().find(|&column| called(column, &["value"]))),
        &numeric[..],
    ) {
        (Some(value), _) | (None, &[value]) => value,
        (None, []) => return Err(NO_NUMBERS.into()),
        (None, several) => {
            let name = |&column: &usize| {
                names.get(column).map_or((column + 1).to_string(), |name| excerpt(name))
            };
            let listed: Vec<String> = several.iter().take(12).map(name).collect();
            return Err(format!(
                "the columns {} all hold numbers; choose one with --value-column, or several by repeating it",
                listed.join(", ")
            ));
        }
    };
    let mut values = vec![value];
    for column in more {
        values.extend(Some(column).filter(|column| !values.contains(column)));
    }
    let roles = [
        (
            time.filter(|time| values.contains(time)),
            "the times and the values; check --time-column and --value-column",
        ),
        (
            series.filter(|series| values.contains(series)),
            "the series' names and the values; check --series-column and --value-column",
        ),
        (
            series.filter(|_| series == time),
            "the series' names and the times; check --series-column and --time-column",
        ),
    ];
    if let Some((column, both)) = roles.into_iter().find_map(|(column, both)| Some((column?, both)))
    {
        return Err(format!("column {} cannot hold both {both}", column + 1));
    }
    if time.is_none() {
        notes.push(
            "it has no column of times, so daily and weekly patterns are not learned; --time-column names one"
                .into(),
        );
    }
    let default_name = |column: usize| match column {
        _ if column == value => "value".into(),
        _ if Some(column) == time => "timestamp".into(),
        _ => format!("column_{}", column + 1),
    };
    let names = top.names.clone().unwrap_or_else(|| (0..width).map(default_name).collect());
    Ok(Layout { names, rows_before_data: top.rows_before_data, time, clock, values, series })
}
