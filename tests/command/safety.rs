//! Nothing is lost, and a failure is a message.

use std::process::Stdio;

use crate::common::*;

#[test]
fn wrong_usage_exits_2_and_a_failure_1() {
    let desk = Desk::new();
    desk.fails("train --out m", 2, &["--data"]);
    desk.fails("train --data flowers.csv", 2, &["--out"]);
    desk.fails(&format!("{TRAIN} --out m --optimizer sdg"), 2, &["sgd"]);
    desk.fails(&format!("{TRAIN} --out m --k 13"), 2, &["k is 13"]);
    desk.fails(
        "train --data flowers.csv --ignore-column kind --readout --out m",
        2,
        &["no labels; give them with --labels or --label-column"],
    );
    desk.fails("train --data absent.csv --out m", 1, &["absent.csv"]);
    desk.fails("info flowers.csv", 1, &["not a model file"]);
}

#[test]
fn a_bad_destination_is_found_before_the_data_is_read() {
    let desk = Desk::new();
    for (out, problem) in [
        ("absent/m", "no folder absent"),
        (".", "is a folder"),
        ("./flowers.csv", "would replace the input"),
    ] {
        assert!(!desk.fails(&format!("{TRAIN} --out {out}"), 1, &[problem]).contains("Data:"));
    }
}

#[test]
fn no_output_replaces_an_input() {
    let desk = Desk::new();
    desk.ok(&format!("{TRAIN} --readout --out m"));
    std::fs::rename(desk.path("m"), desk.path("m.png")).unwrap();
    let model = desk.read("m.png");
    for line in ["view m.png", "export m.png --out m.png", "import m.png --out m.png"] {
        desk.fails(line, 1, &["would replace the input"]);
    }
    for command in ["transform", "predict", "evaluate"] {
        desk.fails(
            &format!("{command} m.png --data flowers.csv --out flowers.csv"),
            1,
            &["would replace the input"],
        );
    }
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("flowers.csv", desk.path("link")).unwrap();
        desk.fails(&format!("{TRAIN} --out link"), 1, &["would replace the input"]);
    }
    assert!(desk.read("m.png") == model && desk.read("flowers.csv") == FLOWERS.as_bytes());
}

#[test]
fn a_failed_run_leaves_the_old_model_whole() {
    let desk = Desk::new();
    desk.ok(&format!("{TRAIN} --out m"));
    let old = desk.read("m");
    desk.fails(&format!("{TRAIN} --epochs 50 --lr 100 --weight-decay 1 --out m"), 1, &["diverged"]);
    assert_eq!(desk.read("m"), old);
}

#[test]
fn a_class_that_looks_like_a_formula_stays_text_in_csv_files() {
    let desk = Desk::new();
    desk.write("flowers.csv", FLOWERS.replace("daisy", "\"=SUM(1,2)\"").replace("iris", "-1"));
    desk.ok(&format!("{TRAIN} --readout --out m"));
    assert!(desk.ok("predict m --data flowers.csv").starts_with("=SUM(1,2)\n-1\n"));
    desk.ok("predict m --data flowers.csv --out classes.csv");
    assert!(desk.read("classes.csv").starts_with(b"class\n\"'=SUM(1,2)\"\n-1\nrose\n"));
    desk.ok("evaluate m --data flowers.csv --out confusion.csv");
    assert_eq!(
        String::from_utf8(desk.read("confusion.csv")).unwrap().matches("\"'=SUM(1,2)\"").count(),
        2
    );
}

#[test]
fn closed_pipes_are_no_crash() {
    let desk = Desk::new();
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    for line in [
        &format!("{TRAIN} --readout --out m"),
        "transform m --data flowers.csv",
        "predict m --data flowers.csv",
        "info m",
    ] {
        assert_eq!(
            desk.command(line).stdout(closed()).stderr(closed()).status().unwrap().code(),
            Some(0),
            "{line}"
        );
    }
}
