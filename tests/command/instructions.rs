//! The variable that holds a whole program to one instruction set.

use std::process::Command;

#[test]
fn the_variable_chooses_the_instructions_and_a_wrong_name_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let train = |set: &str| {
        let (model, digits) = (folder.path().join(format!("model{set}")), "data/mnist-sample");
        let mut command = Command::new(env!("CARGO_BIN_EXE_plasticity"));
        command.args([
            "train",
            "--backend",
            "flex",
            "--rule",
            "bcm",
            "--units",
            "9",
            "--epochs",
            "1",
        ]);
        command.args(["--data", digits, "--out"]).arg(&model).env("PLASTICITY_INSTRUCTIONS", set);
        let stderr = String::from_utf8(command.output().unwrap().stderr).unwrap();
        std::fs::read(model).map_err(|_| stderr)
    };
    // Plain Rust rounds each product, where the other sets fuse it with its sum.
    assert!(train("portable").unwrap() != train("").unwrap());
    let error = train("sse9").unwrap_err();
    assert!(
        error.contains("PLASTICITY_INSTRUCTIONS is sse9") && error.contains("portable"),
        "{error}"
    );
}
