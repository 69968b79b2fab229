//! From MNIST's files to its last prediction: an example against backpropagation.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::common::{median, mnist_folder, python};
use crate::{Times, json_of};

/// An example with its flags, in the profile that this benchmark was built in.
fn example(arguments: &[&str]) -> Command {
    let built_in = Path::new(env!("CARGO_BIN_EXE_plasticity")).parent().unwrap();
    let profile = if built_in.ends_with("release") { "release" } else { "dev" };
    let mut command = Command::new(env!("CARGO"));
    command
        .args(["run", "--profile", profile, "--example", arguments[0], "--"])
        .args(&arguments[1..]);
    command
}

/// The median times of three seeds, and the mean accuracies in percent, ours first.
pub fn time(arguments: &[&str]) -> (Times, [f64; 2]) {
    let out = tempfile::tempdir().unwrap();
    let runs = ["0", "1", "2"].map(|seed| {
        let mut ours = example(arguments);
        ours.args(["--backend", "flex", "--no-compare", "--json"]);
        ours.arg("--out").arg(out.path()).arg("--data");
        [ours, python("mlp.py")]
            .map(|mut command| json_of(command.arg(mnist_folder()).args(["--seed", seed])))
    });
    let figures = |key: &str| {
        [0, 1].map(|side| runs.each_ref().map(|run: &[Value; 2]| run[side][key].as_f64().unwrap()))
    };
    let [ours, theirs] = figures("seconds").map(|seconds| 1e3 * median(seconds));
    let accuracies =
        figures("test_accuracy").map(|shares| 100.0 * shares.iter().sum::<f64>() / 3.0);
    (Times { ours, peers: vec![("Backpropagation in PyTorch", theirs)] }, accuracies)
}
