//! A dense layer's step, as `plasticity train` takes it.

use std::process::Command;

use crate::common::{Case, Data, Kind, take_turns, time_python};
use crate::{Times, json_of};

/// The mean milliseconds a step over the command's whole fit, with its own start and preprocessing.
fn time_command(case: &Case) -> f64 {
    let (out, files) = (tempfile::tempdir().unwrap(), case.data.files().unwrap());
    let mut command = Command::new(env!("CARGO_BIN_EXE_plasticity"));
    command
        .args(["train", "--backend", "flex", "--json", "--data"])
        .arg(files[0].parent().unwrap());
    command.arg("--out").arg(out.path().join("model.safetensors"));
    command.args([format!("--units={}", case.units), format!("--batch={}", case.batch_size())]);
    match case.kind {
        Kind::Hopfield { p, k } => {
            command.args(["--optimizer=sgd".into(), format!("--p={p}"), format!("--k={k}")])
        }
        Kind::Bcm => command.args(["--rule=bcm", "--optimizer=sgd"]),
        Kind::BcmWithAdam => command.args(["--rule=bcm", "--optimizer=adam"]),
    };
    if case.data == Data::Cifar10 {
        command.arg("--epochs=5");
    }
    let result = json_of(&mut command);
    let figure = |key: &str| result[key].as_f64().unwrap();
    let steps = figure("epochs") * (figure("samples") / case.batch_size() as f64).ceil();
    1e3 * figure("learning_seconds") / steps
}

pub fn time(case: &Case) -> Option<Times> {
    case.data.files()?;
    let peer = |library: &str| match (library, case.kind) {
        ("numpy", Kind::BcmWithAdam) => f64::INFINITY,
        _ => time_python(case.peer(library, if case.data == Data::Cifar10 { 15 } else { 300 })),
    };
    let [ours, numpy, torch] =
        take_turns([&|| time_command(case), &|| peer("numpy"), &|| peer("torch")]);
    Some(Times { ours, peers: vec![("NumPy", numpy), ("PyTorch", torch)] })
}
