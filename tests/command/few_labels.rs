//! Training with few labels, and asking which to add.

use image::{GrayImage, Luma};

use crate::common::*;

/// `flowers.csv` with `mark` in place of the labels of the rows that are not `kept`.
fn flowers_with(mark: &str, kept: impl Fn(usize) -> bool) -> String {
    let (header, rows) = FLOWERS.split_once('\n').unwrap();
    let label = header.split(',').position(|name| name == "kind").unwrap();
    let rows = rows.lines().enumerate().map(|(row, line)| {
        let cells = line
            .split(',')
            .enumerate()
            .map(|(at, cell)| if at == label && !kept(row) { mark } else { cell });
        Vec::from_iter(cells).join(",") + "\n"
    });
    format!("{header}\n{}", String::from_iter(rows))
}

#[test]
fn a_table_is_labelled_as_asked_and_then_trains() {
    let (desk, rows) = (Desk::new(), FLOWERS.lines().count() - 1);
    desk.write("none.csv", flowers_with("", |_| false));
    desk.fails(
        "train --data none.csv --label-column kind --readout --out m",
        2,
        &["no labels; give them with --labels or --label-column"],
    );
    let asked = desk.json("next-labels --data none.csv --label-column kind --count 6 --json");
    let asked = Vec::from_iter(
        asked.as_array().unwrap().iter().map(|row| row["row"].as_u64().unwrap() as usize),
    );

    desk.write("few.csv", flowers_with("", |row| asked.contains(&row)));
    let run = desk.run("train --data few.csv --label-column kind --readout --out m --json");
    assert!(
        run.stderr.contains(&format!("{} of the {rows} samples have no label", rows - 6)),
        "{}",
        run.stderr
    );
    let trained: serde_json::Value = run.stdout.parse().unwrap();
    assert_eq!((&trained["labelled_samples"], &trained["spread"]), (&6.into(), &true.into()));
    assert!(desk.json("evaluate m --data flowers.csv --json")["accuracy"].as_f64().unwrap() > 0.9);
    assert!(
        desk.ok("evaluate m --data few.csv")
            .contains(&format!("(6 of 6; {} with no label are skipped)", rows - 6))
    );

    desk.write("marked.csv", flowers_with("-1", |row| asked.contains(&row)));
    desk.ok("train --data marked.csv --label-column kind --unlabelled -1 --readout --out marked");
    assert_eq!(desk.read("m"), desk.read("marked"));
    let next = desk.ok("next-labels m --data few.csv --count 1000");
    assert_eq!((next.lines().next(), next.lines().count()), (Some("row,guess"), 1 + rows - 6));
    desk.fails(
        "train --data few.csv --label-column kind --label-inputs --out m",
        2,
        &["label them all, or leave out --label-inputs"],
    );
    assert_eq!(
        desk.json("train --data few.csv --label-column kind --readout --no-spread --out m --json")
            ["spread"],
        false
    );
}

#[test]
fn the_report_says_how_it_scored_and_how_unsure_it_is() {
    let desk = Desk::new();
    let labels = burn_plasticity::data::Mnist::sample().train.labels().cloned().unwrap();
    desk.write(
        "labels.txt",
        String::from_iter(
            labels
                .names()
                .enumerate()
                .map(|(at, name)| format!("{}\n", if at < 60 { name } else { "" })),
        ),
    );
    let run =
        desk.run("train --data mnist --offline --labels labels.txt --units 300 --readout --out m");
    assert!(run.stderr.contains("Cross-validation on 60 labels"), "{}", run.stderr);
    for words in [
        "by spreading 50 other labels",
        "95% interval",
        "control: units that are samples",
        "all 60 labels",
    ] {
        assert!(run.stdout.contains(words), "{}", run.stdout);
    }
}

#[test]
fn images_beside_the_class_folders_have_no_label() {
    let desk = Desk::new();
    for number in 0..40_u32 {
        let (is_upright, folder) = (
            number % 2 == 0,
            ["pictures/upright", "pictures/level"].get(number as usize).unwrap_or(&"pictures"),
        );
        let level = |x, y| {
            Luma([if [y, x][usize::from(is_upright)] / 2 == 2 {
                200
            } else {
                ((x * 7 + y * 3) * number % 40) as u8
            }])
        };
        std::fs::create_dir_all(desk.path(folder)).unwrap();
        GrayImage::from_fn(8, 8, level)
            .save(desk.path(&format!("{folder}/{number:02}.png")))
            .unwrap();
    }
    desk.ok("train --data pictures --readout --out m");
    let asked = desk.json("next-labels m --data pictures --count 38 --json --picture asked.png");
    assert_eq!(asked.as_array().unwrap().len(), 38);
    for sample in asked.as_array().unwrap() {
        let number: usize =
            sample["file"].as_str().unwrap()["pictures/".len()..][..2].parse().unwrap();
        assert_eq!(sample["guess"], ["upright", "level"][number % 2]);
    }
    assert!(desk.read("asked.png").starts_with(b"\x89PNG"));
}
