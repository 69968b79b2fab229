use burn_plasticity::data::{ReadConfig, Samples};
use serde_json::Value;

use crate::common::*;

fn kinds() -> String {
    FLOWERS.lines().skip(1).map(|line| format!("{}\n", line.rsplit(',').next().unwrap())).collect()
}

/// `FLOWERS` with only these columns, in this order.
fn with_columns(columns: &[usize], header: bool) -> String {
    let row = |line: &str| {
        columns
            .iter()
            .map(|&column| line.split(',').nth(column).unwrap())
            .collect::<Vec<_>>()
            .join(",")
            + "\n"
    };
    FLOWERS.lines().skip(usize::from(!header)).map(row).collect()
}

#[test]
fn predict_matches_columns_by_name_and_ignores_the_labels() {
    let desk = Desk::new();
    desk.ok(&format!("{TRAIN} --readout --out m"));
    for (columns, header) in [
        (&[4, 3, 2, 1, 0][..], true),
        (&[0, 1, 2, 3], true),
        (&[0, 1, 2, 3], false),
        (&[0, 1, 2, 3, 4], false),
    ] {
        desk.write("new.csv", with_columns(columns, header));
        assert_eq!(desk.ok("predict m --data new.csv"), kinds());
    }
    assert_eq!(desk.json("evaluate m --data new.csv --json")["accuracy"], 1.0);
    assert!(desk.ok("evaluate m --data flowers.csv").starts_with("Accuracy: 100.00% (30 of 30)"));

    desk.write("new.csv", with_columns(&[0, 1, 3, 4], true));
    desk.fails("predict m --data new.csv", 1, &["new.csv", "no column `mass`"]);
}

#[test]
fn labels_may_come_from_a_file() {
    let desk = Desk::new();
    desk.write("x.csv", with_columns(&[0, 1, 2, 3], false));
    desk.write("y.txt", kinds());
    desk.ok("train --data x.csv --labels y.txt --rule bcm --readout --out m");
    assert_eq!(desk.json("evaluate m --data x.csv --labels y.txt --json")["accuracy"], 1.0);
    desk.fails("evaluate m --data x.csv", 2, &["--labels"]);
}

#[test]
fn transform_writes_the_same_features_as_csv_and_npy() {
    let desk = Desk::new();
    desk.ok(&format!("{TRAIN} --out m"));
    desk.write("stdout.csv", desk.ok("transform m --data flowers.csv"));
    desk.ok("transform m --data flowers.csv --out f.csv");
    desk.ok("transform m --data flowers.csv --out f.npy");
    let [stdout, csv, npy] = ["stdout.csv", "f.csv", "f.npy"]
        .map(|name| ReadConfig::new().read(desk.path(name)).unwrap().to_rows());
    assert_eq!((npy.len(), npy[0].len()), (30, 12));
    assert!(stdout == npy && csv == npy);
}

#[test]
fn the_flags_reproduce_the_reference_cases() {
    let reference: Value = serde_json::from_str(include_str!("../fixtures/rules.json")).unwrap();
    let rows = |value: &Value| serde_json::from_value::<Vec<Vec<f32>>>(value.clone()).unwrap();
    let desk = Desk::new();
    let batches: Vec<Vec<f32>> =
        reference["batches"].as_array().unwrap().iter().flat_map(rows).collect();
    Samples::from_rows(&batches).unwrap().write_npy(desk.path("x.npy")).unwrap();
    Samples::from_rows(&rows(&reference["initial_weights"]))
        .unwrap()
        .write_npy(desk.path("w.npy"))
        .unwrap();
    for case in reference["cases"].as_array().unwrap() {
        let optimizer = &case["optimizer"];
        let mut flags = format!(
            "--optimizer {} --lr {} --lr-decay {}",
            optimizer["name"], optimizer["lr"], optimizer["lr_decay"]
        );
        for key in ["rule", "p", "k", "delta", "activation", "interaction_strength", "weight_decay"]
            .into_iter()
            .filter(|key| !case[key].is_null())
        {
            flags +=
                &format!(" --{} {}", key.replace("_strength", "").replace('_', "-"), case[key]);
        }
        let fixed = "--init-weights w.npy --no-normalize --no-shuffle --schedule constant --threshold batch --batch 4 --epochs 1";
        desk.ok(&format!("train --data x.npy --out m {fixed} {}", flags.replace('"', "")));
        desk.ok("export m --out out.npy");
        let found = ReadConfig::new().read(desk.path("out.npy")).unwrap();
        assert!(
            found
                .values()
                .iter()
                .zip(rows(&case["final_weights"]).concat())
                .all(|(a, b)| (a - b).abs() < 3e-5),
            "{flags}"
        );
    }
}

#[test]
fn import_reverses_export_and_the_model_can_go_on() {
    let desk = Desk::new();
    desk.ok(&format!("{TRAIN} --out m"));
    desk.ok("export m --out w.npy");
    for layout in ["npy", "cpp", "python"] {
        desk.ok(&format!("export m --out w --layout {layout}"));
        desk.ok("import w --units 12 --out imported");
        desk.ok("export imported --out again.npy");
        assert_eq!(desk.read("again.npy"), desk.read("w.npy"));
    }
    desk.ok("train --resume imported --epochs 0 --readout --data flowers.csv --label-column kind --out more");
    desk.ok("export more --out again.npy");
    assert_eq!(desk.read("again.npy"), desk.read("w.npy"));
    assert_eq!(desk.json("info more --json")["has_readout"], true);
}

#[test]
fn the_bundled_digits_train_and_draw() {
    let desk = Desk::new();
    let run = desk.run("train --data mnist --offline --units 100 --epochs 2 --readout --readout-epochs 5 --gif learning.gif --out m.safetensors");
    assert!(
        run.stdout.contains("tuned path") && run.stderr.contains("bundled MNIST sample"),
        "{}{}",
        run.stdout,
        run.stderr
    );
    let evaluation = desk.json("evaluate m.safetensors --data mnist --offline --json");
    assert!(
        evaluation["samples"] == 1000 && evaluation["accuracy"].as_f64().unwrap() > 0.8,
        "{evaluation}"
    );
    assert_eq!(desk.ok("view m.safetensors"), "m.png\n");
    assert!(image::open(desk.path("m.png")).unwrap().width() > 500);

    let gif = image::codecs::gif::GifDecoder::new(std::io::Cursor::new(desk.read("learning.gif")))
        .unwrap();
    let frames = image::AnimationDecoder::into_frames(gif).collect_frames().unwrap();
    assert!(frames.len() > 20 && frames[0].buffer() != frames[20].buffer());
}

#[test]
fn bench_prints_a_row_for_each_path() {
    let table = Desk::new().ok("bench --units 10 --backend flex");
    let starts: Vec<Vec<&str>> =
        table.lines().map(|line| line.split_whitespace().take(2).collect()).collect();
    assert_eq!(starts, [["Backend", "Path"], ["flex", "tuned"], ["flex", "tensor"]]);
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    let script = Desk::new().ok("completions bash");
    assert!(script.contains("anomaly") && script.contains("--label-column"));
}
