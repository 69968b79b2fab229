//! `learn`, `forget` and `merge`, and the commands that take their models.

use std::io::Write;
use std::process::Stdio;
use std::time::Duration;

use crate::common::*;

const LEARN: &str = "--data flowers.csv --label-column kind";

/// Writes the first rows of the flowers to `early.csv` and the others to `late.csv`. Returns how many there are.
fn cut(desk: &Desk, early: usize) -> usize {
    let lines = Vec::from_iter(FLOWERS.split_inclusive('\n'));
    desk.write("early.csv", lines[..=early].concat());
    desk.write("late.csv", lines[0].to_owned() + &lines[early + 1..].concat());
    lines.len() - 1
}

fn rows_in(desk: &Desk, model: &str) -> u64 {
    let info = desk.json(&format!("info {model} --json"));
    info["classes"].as_array().unwrap().iter().map(|class| class["rows"].as_u64().unwrap()).sum()
}

#[test]
fn a_model_goes_on_from_its_file_and_serves_the_other_commands() {
    let desk = Desk::new();
    let rows = cut(&desk, 1);
    let whole = desk.json(&format!("learn whole.safetensors {LEARN} --json"));
    assert!(whole["rows"] == rows && whole["accuracy"].as_f64().unwrap() > 0.8, "{whole}");
    assert!(
        desk.ok("learn m.safetensors --data early.csv --label-column kind")
            .contains("0.00% (0 of 1)")
    );
    assert!(!desk.ok("learn m.safetensors --data late.csv --no-test").contains("Accuracy"));
    assert!(desk.read("m.safetensors") == desk.read("whole.safetensors"));

    assert_eq!(desk.json("evaluate m.safetensors --data flowers.csv --json")["accuracy"], 1.0);
    assert_eq!(
        desk.ok("predict m.safetensors --data flowers.csv --probabilities").lines().count(),
        rows + 1
    );
    assert!(desk.ok("info m.safetensors").contains("Scaling: columns"));
    desk.ok("view m.safetensors");
    assert!(desk.read("m.png").starts_with(b"\x89PNG"));
    desk.fails("transform m.safetensors --data flowers.csv", 1, &["has no layer"]);
}

#[test]
fn images_and_arrays_with_a_file_of_labels_are_learned() {
    let desk = Desk::new();
    desk.ok("learn digits.safetensors --data mnist --offline --split test --units 50");
    assert!(desk.json("evaluate digits.safetensors --data mnist --offline --split train --json")["accuracy"].as_f64().unwrap() > 0.88);
    let mut rows = burn_plasticity::data::Samples::new(
        Vec::from_iter((0..20_000).map(|at| (at % 10) as f32)),
        &[2],
    )
    .unwrap();
    rows.write_npy(desk.path("rows.npy")).unwrap();
    desk.write("labels.txt", String::from_iter((0..10_000).map(|row| format!("c{}\n", row % 5))));
    let learned = desk.json("learn rows.safetensors --data rows.npy --labels labels.txt --json");
    assert!(
        learned["rows"] == 10_000 && learned["accuracy"].as_f64().unwrap() > 0.999,
        "{learned}"
    );
    rows = rows.split_at(5).unwrap().0;
    rows.write_npy(desk.path("rows.npy")).unwrap();
    assert_eq!(desk.ok("predict rows.safetensors --data rows.npy"), "c0\nc1\nc2\nc3\nc4\n");
}

#[test]
fn models_are_merged_and_forget() {
    let desk = Desk::new();
    let rows = cut(&desk, 20) as u64;
    desk.ok("learn a.safetensors --data early.csv --label-column kind");
    desk.ok("learn b.safetensors --data late.csv --label-column kind");
    assert!(desk.ok("merge a.safetensors b.safetensors --out m.safetensors").contains("3 classes"));
    assert_eq!(rows_in(&desk, "m.safetensors"), rows);
    desk.fails("merge a.safetensors b.safetensors --out m.safetensors", 2, &["would be lost"]);

    let (before, class) =
        (desk.read("m.safetensors"), desk.ok("predict m.safetensors --data early.csv"));
    let class = class.lines().next().unwrap();
    desk.fails(&format!("forget m.safetensors {class} tulip"), 1, &["no class `tulip`"]);
    assert!(desk.read("m.safetensors") == before);
    assert!(desk.ok(&format!("forget m.safetensors {class}")).contains("2 classes"));
    assert!(!desk.ok("predict m.safetensors --data flowers.csv").contains(class));
}

#[test]
fn a_refusal_leaves_every_file_as_it_was() {
    let desk = Desk::new();
    desk.ok(&format!("learn m.safetensors {LEARN}"));
    desk.ok(&format!("{TRAIN} --out trained.safetensors"));
    let before = ["m.safetensors", "trained.safetensors"].map(|name| desk.read(name));
    let rows = FLOWERS.split_once('\n').unwrap().1;
    desk.write(
        "long.csv",
        FLOWERS.to_owned() + &rows.repeat(20_000 / rows.lines().count()) + "1,2\n",
    );
    desk.fails("learn m.safetensors --data long.csv --no-test", 1, &["2 cells", "is as it was"]);
    desk.fails(&format!("learn m.safetensors {LEARN} --units 50"), 2, &["keeps the settings"]);
    desk.fails(&format!("learn trained.safetensors {LEARN}"), 1, &["not from `learn`"]);
    desk.fails("learn new.safetensors --data flowers.csv", 2, &["--label-column"]);
    assert!(["m.safetensors", "trained.safetensors"].map(|name| desk.read(name)) == before);
    assert!(!desk.path("new.safetensors").exists());
}

#[test]
#[cfg(unix)]
fn the_rows_of_a_silent_pipe_are_saved_and_a_signal_loses_none() {
    let desk = Desk::new();
    let mut child = desk.command("learn m.safetensors --data - --label-column kind --save-every 0");
    let mut child = child.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let (mut pipe, lines) =
        (child.stdin.take().unwrap(), Vec::from_iter(FLOWERS.split_inclusive('\n')));
    for (written, rows) in
        [(&lines[..2], 1), (&lines[2..3], 2), (&lines[3..], lines.len() as u64 - 1)]
    {
        pipe.write_all(written.concat().as_bytes()).unwrap();
        let is_saved = |_: &u32| {
            std::thread::sleep(Duration::from_millis(50));
            desk.path("m.safetensors").exists() && rows_in(&desk, "m.safetensors") == rows
        };
        assert!((0..600).any(|attempt| is_saved(&attempt)), "row {rows} was not saved");
    }
    signal(&child, "TERM");
    assert_eq!(child.wait().unwrap().code(), Some(143));
    desk.ok(&format!("learn whole.safetensors {LEARN}"));
    assert!(desk.read("m.safetensors") == desk.read("whole.safetensors"));
}
