//! Our speed beside NumPy, PyTorch and snnTorch, timed in the same run. See `docs/performance.md`.

#[path = "../common/mod.rs"]
mod common;
mod dense;
mod race;
mod spiking;
mod stack;
mod unet;

use std::process::Command;

use common::{CASES, is_selected, print_machine};
use serde_json::Value;

/// The median milliseconds of some work here, and those of each peer.
struct Times {
    ours: f64,
    peers: Vec<(&'static str, f64)>,
}

/// Prints the row called `name`, if it was asked for. `time` gives `None` if it lacks CIFAR-10.
fn row(name: &str, time: impl FnOnce() -> Option<Times>) {
    if !is_selected(name) {
        return;
    }
    let Some(Times { ours, peers }) = time() else {
        return eprintln!("Skipping {name}: set CIFAR10_DIR to the folder of the binary batches");
    };
    let (peer, theirs) = peers.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    let decimals = (2.0 - ours.log10().floor()).max(0.0) as usize;
    println!(
        "| {name} | {ours:.decimals$} | {peer} | {theirs:.decimals$} | **{:.1}** |",
        theirs / ours
    );
}

/// What `command` prints.
fn json_of(command: &mut Command) -> Value {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn main() {
    print_machine();
    println!("| Work | Ours, ms | Fastest peer | Its ms | Times as fast |\n|---|--:|---|--:|--:|");
    let mut accuracies = Vec::new();
    for (name, example) in [
        ("The race on MNIST", &["two_layer_mnist", "--preset", "fast"][..]),
        ("The race in one pass", &["continual"]),
    ] {
        row(name, || {
            let (times, scored) = race::time(example);
            accuracies.push((name, scored));
            Some(times)
        });
    }
    for case in CASES {
        row(&case.name(), || dense::time(&case));
    }
    row("The three-block stack", stack::time);
    for steps in [25, 100] {
        row(&format!("Spiking network, {steps} time steps"), || Some(spiking::time(steps)));
    }
    for filters in [16, 32] {
        row(&format!("U-Net, {filters} filters"), || Some(unet::time(filters)));
    }
    for (name, [ours, theirs]) in accuracies {
        println!("\n{name}: the mean accuracy is {ours:.2}%, and its peer's {theirs:.2}%.");
    }
}
