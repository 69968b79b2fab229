//! `predict --keep`, `explain`, `novelty` and `cluster`.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::common::*;

fn noise(at: usize) -> f64 {
    // A sum of three is nearly normal, and has no clumps.
    (3 * at..3 * at + 3)
        .map(|at| ((at as f64 * 12.9898).sin() * 43_758.545_3).rem_euclid(1.0) - 0.5)
        .sum()
}

/// A pump's rows, with a label. Its flow drops in the rows from 500 to 600.
fn pump(rows: std::ops::Range<usize>) -> String {
    let line = |row: usize| {
        let (fault, time) = (
            u8::from((500..600).contains(&row)),
            format!("2026-03-09 10:{:02}:{:02}", row / 60, row % 60),
        );
        format!(
            "{time};{:.2};{:.2};{fault}\n",
            30.0 + noise(2 * row) - 4.0 * f64::from(fault),
            230.0 + noise(2 * row + 1)
        )
    };
    rows.map(line).collect()
}

const PUMP: &str = "time;=flow;volts;fault\n";

/// Rows around each of the `corners`, with its name.
fn blobs(corners: &[usize]) -> String {
    let line = |row: usize| {
        let corner = corners[row % corners.len()];
        let cells = (0..4).map(|column| {
            format!("{:.3},", noise(4 * row + column) + 6.0 * f64::from(corner == column))
        });
        format!("{}kind{corner}\n", String::from_iter(cells))
    };
    format!("a,b,c,d,kind\n{}", String::from_iter((0..100 * corners.len()).map(line)))
}

#[test]
fn both_kinds_of_model_refuse_the_unknown_and_say_why() {
    let desk = Desk::new();
    desk.write("known.csv", blobs(&[0, 1]));
    desk.write("later.csv", "a,b,c,d\n6,0,0,0\n0,6,0,0\n0,0,6,0\n");
    desk.ok("learn one --data known.csv --label-column kind");
    desk.ok(
        "train --data known.csv --label-column kind --readout --units 12 --epochs 5 --out other",
    );
    for model in ["one", "other"] {
        let predict = format!("predict {model} --data later.csv --keep 0.99");
        assert_eq!(desk.ok(&predict), "kind0\nkind1\nunknown\n");
        assert!(
            desk.ok(&format!("{predict} --probabilities"))
                .starts_with("class,familiarity,probability_kind0,")
        );
        desk.fails(&format!("{predict} --unknown kind0"), 2, &["--unknown"]);
        desk.fails(&format!("{predict}e2"), 2, &["keep", "0.95"]);

        let found = desk.json(&format!("explain {model} --data later.csv --row 1 --json"));
        assert_eq!(
            (found[0]["class"].as_str(), found[0]["rival"].as_str()),
            (Some("kind1"), Some("kind0"))
        );
        assert_eq!(found[0]["units"][0]["row"].as_u64().unwrap() % 2, 1);
        assert!(
            [0, 1].map(|at| found[0]["columns"][at]["share"].as_f64().unwrap()).iter().sum::<f64>()
                > 0.8
        );
        assert!(
            desk.ok(&format!("explain {model} --data later.csv")).starts_with("Row 0: kind0 (")
        );
        desk.fails(&format!("explain {model} --data later.csv --row 3"), 2, &["no row 3"]);
        desk.fails(
            &format!("explain {model} --data later.csv --picture why.png"),
            2,
            &["needs images"],
        );
    }
}

#[test]
fn a_fault_is_flagged_scored_and_drawn() {
    let desk = Desk::new();
    desk.write("pump.csv", PUMP.to_owned() + &pump(0..800));
    let run = desk.run("novelty --data pump.csv --label-column fault --plot pump.png --save state");
    let lines = Vec::from_iter(run.stdout.lines());
    assert_eq!(
        (lines.len(), lines[0]),
        (401, "row,time,novelty_score,fault,column,share_=flow,share_volts"),
        "{}",
        run.stderr
    );
    assert!(
        lines[111..201].iter().all(|line| line.contains(",1,'=flow,"))
            && lines[111].starts_with("510,2026-03-09 10:08:30,")
    );
    // Flagging all 400 rows finds the 100 faults at a precision of a quarter.
    assert!(
        run.stderr.contains("F1 0.9") && run.stderr.contains("an F1 of 0.400"),
        "{}",
        run.stderr
    );
    assert!(desk.read("pump.png").starts_with(b"\x89PNG"));

    // Times that are numbers change nothing.
    let rows = pump(0..800);
    let stamped = (1_773_050_400..)
        .zip(rows.lines())
        .map(|(time, line)| format!("{time};{}\n", line.split_once(';').unwrap().1));
    desk.write("stamped.csv", PUMP.replace("time", "at") + &String::from_iter(stamped));
    let stamped = desk.run("novelty --data stamped.csv --label-column fault").stderr;
    assert!(stamped.contains("F1 0.9"), "{stamped}");

    // Healthy data in a file of its own needs no labels, and a saved detector needs no healthy data.
    desk.write(
        "healthy.csv",
        (PUMP.to_owned() + &pump(0..400)).replace(";fault", "").replace(";0\n", "\n"),
    );
    desk.write("later.csv", PUMP.to_owned() + &pump(400..800));
    let without_rows = |text: &str| {
        Vec::from_iter(text.lines().map(|line| line.split_once(',').unwrap().1.to_owned()))
    };
    for start in ["--healthy healthy.csv", "--resume state"] {
        let found = desk.ok(&format!("novelty --data later.csv --label-column fault {start}"));
        assert!(without_rows(&found) == without_rows(&run.stdout), "{start}");
    }
    desk.fails("novelty --data later.csv", 1, &["none is left", "--healthy-rows"]);
    desk.fails("novelty --data pump.csv --healthy-rows 20", 1, &["at least 40"]);
    desk.fails("novelty --data pump.csv --out pump.csv", 1, &["replace the input"]);
}

#[test]
#[cfg(unix)]
fn a_live_stream_is_answered_row_by_row_and_a_signal_keeps_its_picture() {
    let desk = Desk::new();
    let mut command = desk.command("novelty --data - --ignore-column fault --plot live.png");
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let (mut input, mut lines) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    input.write_all((PUMP.to_owned() + &pump(0..401)).as_bytes()).unwrap();
    assert!(lines.nth(1).unwrap().unwrap().starts_with("400,"));
    input.write_all(b"2026-03-09 11:00:00;30;0;0\n").unwrap();
    assert!(lines.next().unwrap().unwrap().contains(",1,volts,"));
    signal(&child, "TERM");
    assert_eq!(child.wait().unwrap().code(), Some(143));
    assert!(desk.read("live.png").starts_with(b"\x89PNG"));
}

#[test]
fn groups_are_listed_drawn_and_kept_up() {
    let desk = Desk::new();
    desk.write("first.csv", blobs(&[0, 1]));
    desk.write("second.csv", blobs(&[2, 1, 0]));
    let groups = |text: &str| {
        Vec::from_iter(
            text.lines().skip(1).take(3).map(|line| line.split_once(',').unwrap().1.to_owned()),
        )
    };
    let run = desk.run("cluster model --data first.csv --label-column kind --map map.png");
    assert!(
        run.stderr.contains("2 groups, and ")
            && run.stderr.contains(" labelled kind1; typical rows "),
        "{}",
        run.stderr
    );
    let (first, saved) = (groups(&run.stdout), desk.read("model"));
    assert_eq!(
        groups(&desk.ok("cluster model --data second.csv --no-learn")),
        ["-1", &first[1], &first[0]]
    );
    assert!(desk.read("model") == saved && desk.read("map.png").starts_with(b"\x89PNG"));
    assert_eq!(groups(&desk.ok("cluster model --data second.csv")), ["2", &first[1], &first[0]]);
    desk.fails("cluster model --data second.csv --groups 5", 2, &["keeps the settings"]);

    let mut piped = desk.command("cluster --data - --label-column kind");
    let output =
        piped.stdin(std::fs::File::open(desk.path("first.csv")).unwrap()).output().unwrap();
    assert_eq!(String::from_utf8(output.stdout).unwrap(), run.stdout);
}

#[test]
fn images_are_drawn_beside_their_units_and_by_their_groups() {
    let desk = Desk::new();
    desk.ok("learn model --data mnist --offline --units 30 --no-test");
    desk.ok("explain model --data mnist --offline --row 0,1 --picture why.png");
    desk.ok(
        "cluster --data mnist --offline --split test --groups 3 --units 200 --picture groups.png",
    );
    // Each cell is 120 pixels wide and 134 high.
    let sizes =
        ["why.png", "groups.png"].map(|name| image::image_dimensions(desk.path(name)).unwrap());
    assert_eq!(sizes, [(8 * 120 + 8, 2 * 134 + 8), (5 * 120 + 8, 3 * 134 + 8)]);
}
