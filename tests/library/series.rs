use std::io::Cursor;

use burn_plasticity::data::{DateOrder, SeriesConfig};

use burn_plasticity::series::SeriesScorer;

use crate::common::*;

const NOON: f64 = 1_713_009_600.0;

type Read = (Vec<(Option<f64>, Option<f64>)>, String);

/// The times, the values and the notes, which a file and a stream must agree on.
fn read(config: &SeriesConfig, content: impl AsRef<[u8]>) -> burn_plasticity::Result<Read> {
    let folder = Folder::new();
    let readers = [
        config.open(folder.write("series", &content)),
        config.open_stream("stream", Cursor::new(content.as_ref().to_vec())),
    ];
    let [file, stream] = readers.map(|reader| {
        let mut reader = reader?;
        let rows = reader
            .by_ref()
            .map(|row| row.map(|row| (row.time, row.values[0])))
            .collect::<Result<Vec<_>, _>>()?;
        Ok((rows, Vec::from_iter(reader.take_notices().iter().map(ToString::to_string)).join("\n")))
    });
    assert_eq!(file.as_ref().ok().map(|read| &read.0), stream.as_ref().ok().map(|read| &read.0));
    file
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let clean = "timestamp,value\n2024-04-13 12:00:00,1.5\n2024-04-13 12:05:00,-2000\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let spellings: [&[u8]; 10] = [
        clean.as_bytes(),
        &utf16,
        b"2024-04-13T12:00Z,1.5\r2024-04-13T12:05Z,-2000",
        b"Gr\xf6\xdfe\r\n\r\nZeit;Wert;\r\n13.04.2024 12:00;1,5;\r\n;;\r\n13.04.2024 12:05;-2.000;\r\n",
        b"sep=|\nvalue|when|host\n1.5|4/13/2024 12:00 PM|a\n-2e3|4/13/2024 12:05 PM|\"b\nc\"\n",
        b",date,time,load\n0,13 Apr 2024,12:00,1.5\n1,13 Apr 2024,12:05,\"-2,000\"\n",
        b"time\tv\n1713009600\t1.5\n1713009900\t-2000\n",
        b"time,v\n1713009600000,1.5\n1713009900000,-2000\n",
        b"date,v\n45395.5,1.5\n45395.50347222,-2000\n",
        b"\"Apr 13, 2024 12:00\",1.5\n\"Apr 13, 2024 12:05\",-2000\n",
    ];
    for content in spellings {
        let (rows, _) = read(&SeriesConfig::new(), content).unwrap();
        assert_eq!(
            rows,
            [(Some(NOON), Some(1.5)), (Some(NOON + 300.0), Some(-2000.0))],
            "{}",
            String::from_utf8_lossy(content)
        );
    }
}

#[test]
fn ambiguous_dates_are_refused_until_something_settles_them() {
    let (doubtful, config) = ("t,v\n03/04/2024,1\n03/05/2024,2\n", SeriesConfig::new());
    assert_fails(read(&config, doubtful), &["row 2", "`03/04/2024`", "`with_date_order`"]);
    // In a stored file, a later date settles the earlier ones too.
    let folder = Folder::new();
    let settled = folder.write("march.csv", format!("{doubtful}03/13/2024,3\n"));
    let mut reader = config.open(settled).unwrap();
    let times = Vec::from_iter(reader.by_ref().map(|row| row.unwrap().time.unwrap()));
    assert_eq!(times, [1_709_510_400.0, 1_709_596_800.0, 1_710_288_000.0]);
    assert!(reader.take_notices().is_empty());
    let (rows, notes) =
        read(&config.clone().with_date_order(Some(DateOrder::MonthFirst)), doubtful).unwrap();
    assert_eq!((rows[0].0, notes.as_str()), (Some(1_709_510_400.0), ""));
    assert_fails(read(&config, "t,v\n13/04/2024,1\n04/14/2024,2\n"), &["row 3", "other way round"]);
}

#[test]
fn ambiguous_dates_are_read_in_the_way_that_is_clearly_more_even() {
    let months = Vec::from_iter((0..30).map(|at| (2020 + at / 12, 1 + at % 12, 1, 0)));
    let hours = Vec::from_iter((0..72).map(|at| (2024, 3, 4 + at / 24, at % 24)));
    let cases = [(&months[..], true), (&months[..12], false), (&hours[..], true)];
    for (dates, tells_its_way) in cases {
        let times = |write: fn(u32, u32, u32) -> String| {
            let rows =
                dates.iter().map(|&(y, m, d, h)| format!("{} {h:02}:00,1\n", write(y, m, d)));
            let folder = Folder::new();
            let path = folder.write("load.csv", format!("t,v\n{}", String::from_iter(rows)));
            Vec::from_iter(SeriesConfig::new().open(path).unwrap().map(|row| row.ok()?.time))
        };
        let truth = times(|y, m, d| format!("{y}-{m:02}-{d:02}"));
        for found in [
            times(|y, m, d| format!("{d:02}/{m:02}/{y}")),
            times(|y, m, d| format!("{m:02}/{d:02}/{y}")),
        ] {
            assert!(if tells_its_way { found == truth } else { found[1].is_none() });
        }
    }
}

#[test]
fn repeated_and_backward_times_are_kept_with_one_warning() {
    let (rows, notes) =
        read(&SeriesConfig::new(), "t,v\n2024-01-02,1\n2024-01-02,2\n2024-01-01,3\n").unwrap();
    assert_eq!((rows.len(), notes.lines().count()), (3, 1));
    assert!(notes.contains("row 3"), "{notes}");
}

#[test]
fn bad_rows_are_refused_with_their_place() {
    let (config, top) = (SeriesConfig::new(), "t,v\n2024-01-01,1\n\n");
    let cases = [
        ("2024-01-02,", "`with_allow_missing`"),
        ("2024-01-02,inf", "finite"),
        ("2024-01-02,five", "not a finite number"),
        ("2024-01-02,1,5", "3 cells"),
        ("2024-02-30,1", "no date"),
        ("2024-01-02,\"1,250\"", "`with_decimal`"),
    ];
    for (row, words) in cases {
        assert_fails(read(&config, format!("{top}{row}\n")), &["row 4", words]);
    }
    assert_fails(read(&config, "t,a,b\n2024-01-01,1,2\n"), &["`a`, `b`", "`with_value_columns`"]);
    assert_fails(read(&config, format!("{top}\"{}", "x".repeat(17 << 20))), &["16 MiB"]);
    assert_fails(
        read(&config, "t,v\n2024-01-01,#REF!\n2024-01-02,1\n"),
        &["row 2", "not a finite number"],
    );
    assert_fails(
        read(&config, "t,v\n2024-01-01,\n2024-01-02,\n"),
        &["row 2", "`with_allow_missing`"],
    );
    assert_fails(read(&config, "t,v\n2024-01-01,a\n2024-01-02,b\n"), &["no column of numbers"]);
    let lenient = config.with_allow_missing(true);
    assert_eq!(read(&lenient, "t,v\n2024-01-01,\n2024-01-02,1\n").unwrap().0.len(), 2);
    assert_eq!(read(&lenient, format!("{top}2024-01-02,NaN\n")).unwrap().0[1].1, None);
}

#[test]
fn a_long_gap_units_and_a_repeated_header_are_read_as_in_a_table() {
    let row =
        |at: usize| format!("{},{}\n", 1_713_009_600 + 60 * at, if at < 150 { "" } else { "7.5" });
    let (rows, _) = read(
        &SeriesConfig::new().with_allow_missing(true),
        format!("time,load\n{}", String::from_iter((0..160).map(row))),
    )
    .unwrap();
    assert_eq!([rows[149].1, rows[150].1], [None, Some(7.5)]);
    let joined = "t,v\n2023-12-31,1 kW\n2024-01-01,1.5 kW\nt,v\n2024-01-02,(2 kW)\n";
    let rows = SeriesConfig::new().open(Folder::new().write("joined.csv", joined)).unwrap();
    assert_eq!(
        Vec::from_iter(rows.map(|row| row.unwrap().values[0])),
        [Some(1.0), Some(1.5), Some(-2.0)]
    );
}

/// Hourly rows of an office, whose clock goes from the first offset to the second on the 21st day.
fn office(offsets: [i64; 2]) -> String {
    let noise = values(&uniform([1, 600], 3, &cpu()));
    let rows = (0..600).map(|hour: i64| {
        let offset = offsets[usize::from(hour > 480)];
        let (day, clock) = (1 + (hour + offset) / 24, (hour + offset) % 24);
        let load = if (8..18).contains(&clock) { 100.0 } else { 20.0 } + 3.0 * noise[hour as usize];
        format!("2025-03-{day:02}T{clock:02}:00+0{offset}:00,{load}\n")
    });
    format!("time,load\n{}", String::from_iter(rows))
}

#[test]
fn a_change_of_the_clock_raises_no_alarm_where_the_zone_shows_it() {
    let score = |text: &str| {
        let rows = SeriesConfig::new().open(Folder::new().write("office.csv", text)).unwrap();
        SeriesScorer::default().score(rows).unwrap()
    };
    for offsets in [[1, 2], [2, 1]] {
        let (text, found) = (office(offsets), score(&office(offsets)));
        assert!(found.incidents.is_empty() && found.notices.is_empty(), "{:?}", found.incidents);
        assert_eq!(score(&text.replace("+01:00", "").replace("+02:00", "")).incidents.len(), 1);
    }
}
