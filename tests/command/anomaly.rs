use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::common::*;

const HEADER: &str = "timestamp,value\n";

/// Hourly rows of a daily pattern, with a spike in row 300.
fn rows() -> Vec<String> {
    let value = |row: usize| if row == 300 { 90 } else { row % 24 };
    (0..400)
        .map(|row| format!("2024-01-{:02} {:02}:00:00,{}\n", 1 + row / 24, row % 24, value(row)))
        .collect()
}

#[test]
fn each_row_gets_a_score_from_the_past_alone() {
    let (desk, rows) = (Desk::new(), rows());
    desk.write("all.csv", HEADER.to_owned() + &rows.concat());
    desk.write("first.csv", HEADER.to_owned() + &rows[..250].concat());
    desk.write("rest.csv", HEADER.to_owned() + &rows[250..].concat());
    let whole = desk.ok("anomaly all.csv --plot all.png");
    let lines: Vec<&str> = whole.lines().collect();
    assert_eq!((lines[0], lines.len()), ("timestamp,value,anomaly_score", 401));
    for (row, (line, input)) in lines[1..].iter().zip(&rows).enumerate() {
        let (kept, score) = line.rsplit_once(',').unwrap();
        assert_eq!((kept, score.parse::<f64>().unwrap() >= 0.5), (input.trim_end(), row == 300));
    }
    assert!(desk.read("all.png").starts_with(b"\x89PNG"));

    let first = desk.ok("anomaly first.csv --save state");
    let rest = desk.ok("anomaly rest.csv --resume state --save state");
    assert_eq!(first + rest.split_once('\n').unwrap().1, whole);
}

/// The last cell of each row.
fn scores(table: &str) -> Vec<&str> {
    table.lines().skip(1).map(|line| line.rsplit_once(',').unwrap().1).collect()
}

#[test]
fn a_file_with_its_newest_row_first_is_scored_in_the_order_of_time() {
    let (desk, mut rows) = (Desk::new(), rows());
    desk.write("oldest.csv", HEADER.to_owned() + &rows.concat());
    rows.reverse();
    desk.write("newest.csv", HEADER.to_owned() + &rows.concat());
    let [oldest, newest] = ["oldest", "newest"].map(|name| desk.ok(&format!("anomaly {name}.csv")));
    assert!(newest.lines().skip(1).eq(oldest.lines().rev().take(400)));
}

#[test]
fn a_series_within_the_warm_up_gets_a_note() {
    let desk = Desk::new();
    for (count, is_short) in [(60, true), (101, false)] {
        desk.write("few.csv", HEADER.to_owned() + &rows()[..count].concat());
        assert_eq!(desk.run("anomaly few.csv").stderr.contains("warm-up"), is_short);
    }
}

#[test]
fn several_series_are_each_scored_as_if_alone() {
    let (desk, spiky) = (Desk::new(), rows());
    let calm =
        Vec::from_iter(spiky.iter().map(|row| row.replace(",90", ",12").replace(',', ",-5")));
    let [first, second] = [("spiky", &spiky), ("calm", &calm)].map(|(name, rows)| {
        desk.write("one.csv", HEADER.to_owned() + &rows.concat());
        let named = Vec::from_iter(rows.iter().map(|row| format!("{name},{row}")));
        (named, desk.ok("anomaly one.csv"))
    });
    let alone = [scores(&first.1), scores(&second.1)];

    desk.write("stacked.csv", format!("host,{HEADER}{}{}", first.0.concat(), second.0.concat()));
    assert_eq!(scores(&desk.ok("anomaly stacked.csv --series-column host")), alone.concat());
    assert!(desk.run("anomaly stacked.csv").stderr.contains("--series-column"));

    // In turns, and in two runs with one state.
    let turns = Vec::from_iter(first.0.iter().zip(&second.0).map(|(a, b)| format!("{a}{b}")));
    desk.write("early.csv", format!("host,{HEADER}{}", turns[..250].concat()));
    desk.write("late.csv", format!("host,{HEADER}{}", turns[250..].concat()));
    desk.ok("anomaly early.csv --series-column host --save state");
    let late = desk.ok("anomaly late.csv --series-column host --resume state");
    assert!(
        scores(&late).into_iter().eq((250..400).flat_map(|row| [alone[0][row], alone[1][row]]))
    );
    desk.fails("anomaly one.csv --resume state", 1, &["several series", "--series-column"]);

    let wide = spiky.iter().zip(&calm).map(|(a, b)| format!("{}{}", a.trim_end(), &b[19..]));
    desk.write("wide.csv", format!("timestamp,a,b\n{}", String::from_iter(wide)));
    let both = desk.ok("anomaly wide.csv --value-column a --value-column b");
    assert!(both.starts_with("timestamp,a,b,anomaly_score_a,anomaly_score_b\n"));
    for (row, line) in both.lines().skip(1).enumerate() {
        assert!(line.ends_with(&format!(",{},{}", alone[0][row], alone[1][row])), "{line}");
    }
}

#[test]
fn events_give_the_start_the_end_the_expected_value_and_the_evidence() {
    let desk = Desk::new();
    desk.write("all.csv", HEADER.to_owned() + &rows().concat());
    let events = desk.ok("anomaly all.csv --events");
    let [header, event] = Vec::from_iter(events.lines())[..] else { panic!("{events}") };
    assert_eq!(header, "start,end,value,expected,evidence,anomaly_score");
    let cells = Vec::from_iter(event.split(','));
    assert_eq!(
        [cells[0], cells[2], cells[3], cells[4]],
        ["2024-01-13 12:00:00", "90", "12", "range"]
    );
    assert!(cells[1] >= cells[0]);
    desk.fails("anomaly all.csv --ignore spikes", 2, &["spikes", "pulse"]);
}

#[test]
fn info_describes_a_saved_state_and_predict_names_its_reader() {
    let desk = Desk::new();
    desk.write("few.csv", HEADER.to_owned() + &rows()[..5].concat());
    desk.ok("anomaly few.csv --ignore gap --save state");
    let info = desk.json("info state --json");
    assert_eq!(
        (info["kind"].as_str(), info["config"]["ignored"][0].as_str()),
        (Some("AnomalyDetector"), Some("gap"))
    );
    assert_eq!(info["tensors"]["recent"], serde_json::json!([5, 2]));
    assert!(desk.ok("info state").starts_with("File: AnomalyDetector, format version 3"));
    desk.fails("predict state --data flowers.csv", 1, &["AnomalyDetector::load"]);
}

#[test]
fn a_live_stream_is_answered_row_by_row_and_its_state_survives_a_bad_row() {
    let desk = Desk::new();
    let mut child = desk
        .command("anomaly --save state")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let (mut input, mut output) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    write!(input, "{HEADER}").unwrap();
    for (index, row) in rows().iter().take(5).enumerate() {
        write!(input, "{row}").unwrap();
        let answer = output.nth(usize::from(index == 0)).unwrap().unwrap();
        assert_eq!(answer, format!("{},0.000000", row.trim_end()));
    }
    writeln!(input, "2024-02-01,oops").unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    let device = burn_plasticity::backend::Backend::cpu().unwrap().device;
    assert_eq!(
        burn_plasticity::htm::AnomalyDetector::load(desk.path("state"), &device).unwrap().rows(),
        5
    );
}

#[test]
fn text_stays_text_and_nothing_is_overwritten() {
    let desk = Desk::new();
    desk.write("odd.csv", "when;load;remark\n2024-01-01;-1,5;=1+1\n2024-01-02;;a, b\n");
    let expected =
        "when,load,remark,anomaly_score\n2024-01-01,-1.5,'=1+1,0.000000\n2024-01-02,,\"a, b\",\n";
    assert_eq!(desk.ok("anomaly odd.csv --allow-missing"), expected);
    desk.write("scores.csv", "old");
    desk.fails("anomaly odd.csv --out scores.csv --save state", 1, &["row 3", "--allow-missing"]);
    assert!(desk.read("scores.csv") == b"old" && !desk.path("state").exists());
    desk.fails("anomaly odd.csv --plot odd.csv", 1, &["replace the input"]);
    desk.fails("anomaly odd.csv --out a --save a", 2, &["different files"]);
}

#[cfg(unix)]
#[test]
fn a_signal_on_a_silent_stream_keeps_the_scores_and_the_state() {
    SIGNALS.into_iter().for_each(|(name, code)| stop_a_silent_stream(name, code));
}

#[cfg(unix)]
fn stop_a_silent_stream(name: &str, code: i32) {
    let desk = Desk::new();
    let mut child = desk
        .command("anomaly --out scores.csv --save state")
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    // The warning of a repeated time shows that the rows before it have been read.
    write!(input, "{HEADER}2024-01-01,1\n2024-01-02,2\n2024-01-02,3\n").unwrap();
    assert!(
        BufReader::new(child.stderr.as_mut().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap()
            .contains("row 4")
    );
    signal(&child, name);
    assert_eq!(child.wait().unwrap().code(), Some(code));
    assert!(
        desk.read("scores.csv")
            .starts_with(b"timestamp,value,anomaly_score\n2024-01-01,1,0.000000\n2024-01-02,2,")
    );
    assert!(desk.path("state").exists());
}

#[test]
fn a_log_that_has_grown_leaves_the_state_of_one_run_over_it() {
    let desk = Desk::new();
    let value = |row: usize| 10 * (row % 24) + row * row % 7;
    type Row<'a> = &'a dyn Fn(usize) -> String;
    let logs: [(&str, &str, Row<'_>); 4] = [
        ("timestamp,value", "", &|row| format!("{},{}", 1_700_000_000 + 3600 * row, value(row))),
        ("timestamp,value", "", &|row| {
            format!("{},{}", 1_700_000_000 + 3600 * (row / 3), value(row))
        }),
        ("value", "", &|row| value(row).to_string()),
        ("host,timestamp,value", "--series-column host", &|row| {
            format!("h{},{},{}", row % 2, 1_700_000_000 + 3600 * (row / 2), value(row))
        }),
    ];
    for (header, flags, row) in logs {
        let write = |rows: std::ops::Range<usize>| {
            desk.write(
                "log.csv",
                format!("{header}\n{}\n", Vec::from_iter(rows.map(row)).join("\n")),
            )
        };
        write(0..800);
        let whole = desk.ok(&format!("anomaly log.csv {flags} --save whole"));
        // The log has only grown, or it was rotated and starts where the state ends.
        for first in [0, 700] {
            write(0..700);
            let earlier = desk.ok(&format!("anomaly log.csv {flags} --save state"));
            write(first..800);
            let later = desk.ok(&format!("anomaly log.csv {flags} --resume state --save state"));
            assert!(desk.read("state") == desk.read("whole"), "{header} from {first}");
            assert_eq!(earlier + later.split_once('\n').unwrap().1, whole);
        }
    }
}

#[test]
fn a_closed_pipe_costs_neither_the_state_nor_the_picture() {
    let desk = Desk::new();
    desk.write("all.csv", HEADER.to_owned() + &rows().concat());
    desk.ok("anomaly all.csv --save whole --plot whole.png");
    let mut closed = desk.command("anomaly all.csv --save state --plot cut.png");
    assert!(closed.stdout(std::io::pipe().unwrap().1).status().unwrap().success());
    assert!(
        desk.read("state") == desk.read("whole") && desk.read("cut.png") == desk.read("whole.png")
    );
}

#[test]
fn a_stream_that_has_gone_quiet_is_saved() {
    let (desk, table) = (Desk::new(), HEADER.to_owned() + &rows()[..5].concat());
    desk.write("all.csv", &table);
    desk.ok("anomaly all.csv --save whole");
    let mut command = desk.command("anomaly --save state --save-every 0.5");
    let mut run = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    run.stdin.as_mut().unwrap().write_all(table.as_bytes()).unwrap();
    let is_saved = (0..6000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        std::fs::read(desk.path("state")).is_ok_and(|state| state == desk.read("whole"))
    });
    run.kill().unwrap();
    run.wait().unwrap();
    assert!(is_saved);
}
