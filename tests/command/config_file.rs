use serde_json::json;

use crate::common::*;

/// Every key of the `plasticity` package, for both rules at once as in its own files.
const PACKAGE: &str = "# Data\nMNIST_training_image = images ; IDX\nMNIST_training_label : labels\n\
    MNIST_testing_image = absent\nMNIST_testing_label = absent\nnormalize = 1\nbinarize = 1\n\n\
    outputs = 6\nbatch_size = 1e3\nepochs = 2\nepochs_for_convergency = 100000\nconvergency_atol = 1e10\nseed = 42\n\
    weights_decay = 0.01\ninteraction_strength = -0.05\nmemory_factor = 0.9\np = 4\ndelta = 0.3\nk = 3\n\
    activation = Logistic\noptimizer = adam\nlearning_rate = 2e-2\nmomentum = 0.9\ndecay = 0\nB1 = 0.8\nB2 = 0.99\n\
    rho = 0.0\nweights = normal\nmean = 0.5\nstd = 0.1\nscale = 1.0\nweights_seed = 7\n";

#[test]
fn a_file_of_the_plasticity_package_works_unchanged() {
    let desk = Desk::new();
    desk.write("images", [0, 0, 8, 3, 0, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 2, 0, 9, 200, 0]);
    desk.write("labels", [0, 0, 8, 1, 0, 0, 0, 2, 3, 4]);
    desk.write("old.cfg", PACKAGE);
    desk.ok("train --config old.cfg --out m");
    let config = &desk.json("info m --json")["config"];
    let layer = json!({
        "rule": "hopfield", "inputs": 2, "units": 6, "p": 4.0, "k": 3, "delta": 0.3, "weight_decay": 0.01, "output": "current",
        "initializer": { "name": "normal", "mean": 0.5, "std": 0.1 }, "seed": 7, "precision": null,
    });
    assert_eq!(config["layer"], layer);
    assert_eq!(config["preprocess"], json!([{ "divide_by": 255.0 }, "binarize"]));
    assert_eq!(
        config["fit"]["optimizer"],
        json!({ "name": "adam", "beta_1": 0.8, "beta_2": 0.99, "epsilon": 1e-8 })
    );
    assert_eq!(
        json!(["batch_size", "seed", "schedule"].map(|key| &config["fit"][key])),
        json!([1000, 42, "constant"])
    );

    desk.ok("train --config old.cfg --rule bcm --no-normalize --out m");
    let config = &desk.json("info m --json")["config"];
    assert_eq!(
        json!(["activation", "interaction", "memory_factor"].map(|key| &config["layer"][key])),
        json!(["logistic", -0.05, 0.9])
    );
    assert_eq!(config["preprocess"], json!([]));
}

#[test]
fn toml_equals_flags_and_flags_win() {
    let desk = Desk::new();
    let toml = "data = 'flowers.csv'\nlabel_column = \"kind\"\nunits = 99\nepochs = 5\nno-shuffle = true\nreadout = false\npreprocess = ['scale', 'centre']\n";
    desk.write("run.toml", format!("\u{feff}{}", toml.replace('\n', "\r\n")));
    desk.ok("train --units 12 --config run.toml --out from_file");
    desk.ok(&format!("{TRAIN} --no-shuffle --preprocess scale,centre --out from_flags"));
    assert_eq!(desk.read("from_file"), desk.read("from_flags"));
}

#[test]
fn a_mistake_names_the_file_the_line_and_the_fix() {
    let desk = Desk::new();
    for (name, content, words) in [
        ("a.toml", "units = 5\nepocs = 3", ["line 2", "did you mean `epochs`"]),
        ("a.cfg", "\nlearning_rat = 3", ["line 2", "did you mean `learning_rate`"]),
        ("a.cfg", "optimizer = adem", ["line 1", "adam"]),
        ("a.cfg", "outputs = 1.5", ["line 1", "`outputs` cannot be `1.5`"]),
        ("a.cfg", "outputs = 5\nunits = 6", ["line 2", "contradicts line 1"]),
        ("a.cfg", "activation =", ["line 1", "no value"]),
        ("a.toml", "rule = bcm", ["line 1", "quotes"]),
    ] {
        desk.write(name, content);
        desk.fails(&format!("{TRAIN} --config {name} --out m"), 1, &[name, words[0], words[1]]);
    }
}

#[test]
fn only_the_packages_files_may_have_an_interaction_that_acts_against_its_sign() {
    let desk = Desk::new();
    for interaction in ["0.5", "-1.5"] {
        let line = format!("{TRAIN} --rule bcm --out model");
        desk.fails(&format!("{line} --interaction {interaction}"), 2, &["between -1 and"]);
        desk.write("old.cfg", format!("interaction_strength = {interaction}"));
        desk.ok(&format!("{line} --config old.cfg"));
        let layer = &desk.json("info model --json")["config"]["layer"];
        assert_eq!(
            (layer["interaction"].to_string(), &layer["threshold"]),
            (interaction.into(), &"batch".into())
        );
    }
}
