//! Tables as people keep them.

use std::io::Write;
use std::process::Stdio;

use serde_json::json;

use crate::common::*;

const PENGUINS: &str = include_str!("../../data/penguins/penguins.csv");
const TRAIN_PENGUINS: &str =
    "train --data penguins.csv --label-column species --readout --no-compare --out m";

fn with_penguins() -> Desk {
    let desk = Desk::new();
    desk.write("penguins.csv", PENGUINS);
    desk
}

#[test]
fn the_penguins_train_as_published_and_every_row_is_predicted() {
    let desk = with_penguins();
    let said = desk.run(TRAIN_PENGUINS).stderr + &desk.ok("info m");
    let line = "Categories: island (3), sex (2; 11 missing, filled in and marked)";
    assert_eq!(said.matches(line).count(), 2, "{said}");
    assert!(
        desk.json("evaluate m --data penguins.csv --json")["accuracy"].as_f64().unwrap() > 0.98
    );

    let table = desk.ok("predict m --data penguins.csv --probabilities --id-column island");
    let mut rows = table.lines().map(|line| Vec::from_iter(line.split(',')));
    assert_eq!(
        rows.next().unwrap(),
        ["island", "class", "probability_Adelie", "probability_Chinstrap", "probability_Gentoo"]
    );
    let names = desk.ok("predict m --data penguins.csv");
    assert_eq!([rows.clone().count(), names.lines().count()], [344; 2]);
    for ((row, name), source) in rows.zip(names.lines()).zip(PENGUINS.lines().skip(1)) {
        assert_eq!(row[..2], [source.split(',').nth(1).unwrap(), name]);
        assert!(
            (row[2..].iter().map(|cell| cell.parse::<f64>().unwrap()).sum::<f64>() - 1.0).abs()
                < 1e-5
        );
    }
    desk.fails(&format!("{TRAIN_PENGUINS} --strict"), 1, &["row 5", "`NA`"]);
    desk.fails("predict m --data penguins.csv --strict", 1, &["row 5", "missing"]);
}

#[test]
fn standard_input_is_read_like_a_file() {
    let desk = with_penguins();
    desk.ok(TRAIN_PENGUINS);
    let mut command = desk.command("evaluate m --data -");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(PENGUINS.as_bytes()).unwrap();
    assert_eq!(
        child.wait_with_output().unwrap().stdout,
        desk.ok("evaluate m --data penguins.csv").as_bytes()
    );
}

#[test]
fn a_class_that_is_never_predicted_gets_a_warning_whose_remedy_works() {
    // All 10 faults are overloaded, and so are 30 of the 390 others.
    let (desk, row) = (Desk::new(), |row: usize| {
        format!("{},{}\n", row % 10 == 9, if row % 40 == 9 { "fault" } else { "ok" })
    });
    desk.write("rare.csv", format!("overloaded,kind\n{}", String::from_iter((0..400).map(row))));
    let train =
        "train --data rare.csv --label-column kind --readout --no-compare --units 10 --out m";
    desk.ok(train);
    let run = desk.run("evaluate m --data rare.csv");
    assert!(
        run.stderr.contains("`fault` is never predicted")
            && run.stderr.contains("--class-weights balanced")
    );
    assert!(
        run.stdout.contains("Balanced accuracy: 50.00%\nAlways guessing `ok`: 97.50%"),
        "{}",
        run.stdout
    );
    for weights in ["balanced", "fault=20"] {
        desk.ok(&format!("{train} --class-weights {weights}"));
        let result = desk.json("evaluate m --data rare.csv --json");
        assert_eq!(
            [&result["precision"], &result["recall"]],
            [&json!([0.25, 1.0]), &json!([1.0, 360.0 / 390.0])]
        );
    }
    // The comparison then counts the classes in the same way.
    let compared = desk
        .json(&format!("{} --class-weights balanced --json", train.replace("--no-compare", "")));
    assert!(
        (compared["comparison"]["accuracy"].as_f64().unwrap() - (1.0 + 360.0 / 390.0) / 2.0).abs()
            < 1e-6
    );
    desk.fails(&format!("{train} --class-weights broken=3"), 2, &["`broken`", "fault, ok"]);
}

#[test]
fn a_colour_image_is_converted_for_a_model_of_grey_ones() {
    let desk = Desk::new();
    for (class, level) in [("dark", 20), ("light", 230)] {
        std::fs::create_dir_all(desk.path(&format!("grey/{class}"))).unwrap();
        for number in 0..4 {
            let image = image::GrayImage::from_pixel(4, 4, [level + number].into());
            image.save(desk.path(&format!("grey/{class}/{number}.png"))).unwrap();
        }
    }
    desk.ok("train --data grey --readout --no-compare --units 4 --out m");
    // Green is most of a colour's brightness, and blue little.
    for (colour, class) in [([0, 255, 0], "light\n"), ([40, 0, 255], "dark\n")] {
        image::RgbImage::from_pixel(6, 6, colour.into()).save(desk.path("new.png")).unwrap();
        let run = desk.run("predict m --data new.png");
        assert!(run.stdout == class && run.stderr.contains("converted to grey"), "{}", run.stderr);
    }
}
