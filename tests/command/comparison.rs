//! What `train --readout` chooses, and how it says whether learning helped.

use crate::common::{Desk, TRAIN};

const DIGITS: &str = "train --data mnist --offline --units 20 --epochs 4";

#[test]
fn the_comparison_is_printed_as_text_and_json_and_leaves_the_model_alone() {
    let desk = Desk::new();
    let text = desk.ok(&format!("{TRAIN} --readout --out compared"));
    let found = &desk.json(&format!("{TRAIN} --readout --json --out again"))["comparison"];
    for (key, name) in [
        ("/accuracy", "learned units"),
        ("/control/accuracy", "control"),
        ("/linear_accuracy", "a linear model"),
    ] {
        let line = format!("{:.2}%  {name}", 100.0 * found.pointer(key).unwrap().as_f64().unwrap());
        assert!(text.contains(&line), "{line}\n{text}");
    }
    assert!(
        found["verdict"] == "within_noise" && text.contains("Learning made no clear difference"),
        "{text}"
    );

    assert!(
        desk.json(&format!("{TRAIN} --readout --no-compare --json --out plain"))["comparison"]
            .is_null()
    );
    assert!(desk.read("plain") == desk.read("compared"));
}

#[test]
fn too_few_samples_are_trained_on_and_not_compared() {
    let desk = Desk::new();
    desk.write("few.csv", "a,b,kind\n1,2,x\n2,1,y\n1,3,x\n3,1,y\n");
    let run = desk.run("train --data few.csv --label-column kind --readout --out model");
    assert!(
        run.code == Some(0) && run.stderr.contains("at least 12 for a comparison"),
        "{}",
        run.stderr
    );
    assert_eq!(desk.ok("predict model --data few.csv"), "x\ny\nx\ny\n");
}

#[test]
fn the_printed_choice_gives_the_same_model_with_no_search() {
    let desk = Desk::new();
    let chosen = desk.json(&format!("{DIGITS} --readout --no-compare --json --out searched"));
    let flags = chosen["chosen_flags"].as_str().unwrap();
    let typed = desk.json(&format!("{DIGITS} --readout --no-compare --json --out typed {flags}"));
    assert!(
        typed["chosen_flags"].is_null() && desk.read("typed") == desk.read("searched"),
        "{flags}"
    );

    for without in ["", "--readout --no-compare --search-seconds 0"] {
        assert!(
            desk.json(&format!("{DIGITS} {without} --json --out plain"))["chosen_flags"].is_null()
        );
    }
}

#[test]
fn whitened_weights_are_exported_and_drawn_in_the_samples_own_space() {
    let desk = Desk::new();
    desk.ok(&format!("{DIGITS} --preprocess scale,whiten:0.25:30 --restarts 2 --out model"));
    assert_eq!(desk.json("info model --json")["inputs"], 784);
    desk.ok("view model");
    desk.ok("export model --out weights.npy");
    assert!(String::from_utf8_lossy(&desk.read("weights.npy")[..128]).contains("(20, 784"));
}

#[test]
fn a_stack_takes_copies_both_signs_and_all_its_blocks() {
    let desk = Desk::new();
    let blocks = "--block kernel=2,units=3,block_activation=both_signs --block kernel=1,units=4,block_activation=triangle --output-from 1";
    let train =
        "train --data flowers.csv --label-column kind --epochs 1 --readout --readout-epochs 3";
    desk.ok(&format!(
        "{train} {blocks} --flip --shift 1 --copies 2 --readout-memory 0 --out model"
    ));
    let info = desk.json("info model --json");
    assert_eq!((&info["format_version"], &info["outputs"]), (&3.into(), &(2 * (6 + 4)).into()));
    assert_eq!(info["config"]["readout_fit"]["augmentation"]["copies"], 2);
    desk.fails(&format!("{train} --flip --out dense"), 2, &["use a stack"]);
}

#[test]
fn a_seed_gives_one_model_on_any_number_of_threads() {
    let desk = Desk::new();
    let [one, two] = ["1", "2"].map(|threads| {
        let mut command = desk.command("train --data mnist --offline --units 20 --readout --search-seconds 2 --json --out model");
        let run = command.env("RAYON_NUM_THREADS", threads).output().unwrap();
        let result: serde_json::Value = serde_json::from_slice(&run.stdout).unwrap();
        (desk.read("model"), result["comparison"].clone())
    });
    assert!(one == two && !one.1.is_null());
}

#[test]
fn a_model_that_learning_harmed_is_not_the_one_that_is_saved() {
    let desk = Desk::new();
    let ruin = "train --data mnist --offline --units 20 --preprocess scale --delta 1 --lr 0.2 --readout --linear-share 0 --search-seconds 0 --json";
    assert_eq!(desk.json(&format!("{ruin} --out replaced"))["fallback"]["control"], "samples");
    assert!(desk.json(&format!("{ruin} --epochs 60 --out kept"))["fallback"].is_null());
    let [replaced, kept] = ["replaced", "kept"].map(|model| {
        desk.json(&format!("evaluate {model} --data mnist --offline --json"))["accuracy"]
            .as_f64()
            .unwrap()
    });
    assert!(replaced > kept + 0.1, "{replaced} beside {kept}");
}
