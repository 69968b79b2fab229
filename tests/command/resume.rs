//! Killing `train`, and going on.

use std::collections::BTreeSet;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::common::*;

const LONG: &str = "train --data flowers.csv --label-column kind --units 70 --epochs 400 --optimizer adam --readout --readout-epochs 50";
const LONG_READOUT: &str = "train --data flowers.csv --label-column kind --units 70 --epochs 1 --readout --readout-epochs 3000";

/// Starts a resumed run, and waits until it has written a checkpoint of its own or has ended.
fn start(desk: &Desk, line: &str) -> Child {
    let written = || std::fs::read(desk.path("m.checkpoint")).ok();
    let (before, mut command) =
        (written(), desk.command(&format!("{line} --out m --resume --checkpoint-every 0")));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    while written() == before && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

#[test]
fn a_run_killed_at_random_moments_ends_as_the_unbroken_one() {
    let (desk, mut random) = (Desk::new(), ChaCha8Rng::seed_from_u64(0));
    let mut hits = BTreeSet::new();
    for line in [LONG, LONG_READOUT] {
        desk.ok(&format!("{line} --out unbroken"));
        for _ in 0..4 {
            for name in ["KILL", "TERM", "KILL", "TERM"] {
                let mut child = start(&desk, line);
                std::thread::sleep(Duration::from_micros(random.random_range(0..60_000)));
                if child.try_wait().unwrap().is_none() {
                    signal(&child, name);
                }
                let code = child.wait().unwrap().code();
                assert!(name == "KILL" || matches!(code, Some(0 | 143)), "{code:?}");
                if desk.path("m.checkpoint").exists() {
                    let in_readout =
                        desk.json("info m.checkpoint --json")["checkpoint_readout_steps"].as_u64()
                            > Some(0);
                    hits.insert((name, in_readout));
                }
            }
            desk.ok(&format!("{line} --out m --resume"));
            assert!(desk.read("m") == desk.read("unbroken") && !desk.path("m.checkpoint").exists());
            std::fs::remove_file(desk.path("m")).unwrap();
        }
    }
    assert_eq!(hits.len(), 4, "both signals must hit the layer and the readout: {hits:?}");
}

#[test]
fn each_signal_saves_the_readouts_step_and_has_its_own_exit_code() {
    let desk = Desk::new();
    for (name, code) in SIGNALS {
        let child = start(&desk, LONG_READOUT);
        while desk.json("info m.checkpoint --json")["checkpoint_readout_steps"].is_null() {}
        signal(&child, name);
        let output = child.wait_with_output().unwrap();
        let steps = desk.json("info m.checkpoint --json")["checkpoint_readout_steps"].clone();
        assert_eq!(output.status.code(), Some(code));
        assert!(
            String::from_utf8_lossy(&output.stderr)
                .contains(&format!("after step {steps} of the readout"))
        );
        std::fs::remove_file(desk.path("m.checkpoint")).unwrap();
    }
}

#[test]
fn under_nohup_a_hangup_does_not_stop_the_run() {
    let desk = Desk::new();
    let mut command = Command::new("nohup");
    command.arg(env!("CARGO_BIN_EXE_plasticity")).args(LONG.split(' ')).args([
        "--out",
        "m",
        "--checkpoint-every",
        "0",
    ]);
    let mut child = command
        .current_dir(desk.path(""))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while !desk.path("m.checkpoint").exists() {
        assert!(child.try_wait().unwrap().is_none());
    }
    signal(&child, "HUP");
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[test]
fn ctrl_c_saves_a_checkpoint_that_only_the_same_run_resumes() {
    let desk = Desk::new();
    desk.ok(&format!("{LONG} --out unbroken"));
    let child = start(&desk, LONG);
    signal(&child, "INT");
    let output = child.wait_with_output().unwrap();
    let steps = desk.json("info m.checkpoint --json")["checkpoint_steps"].clone();
    assert_eq!(output.status.code(), Some(130));
    assert!(
        String::from_utf8_lossy(&output.stderr)
            .contains(&format!("Interrupted after step {steps},"))
    );
    assert!(!desk.path("m").exists());

    desk.fails(&format!("{LONG} --out m --resume --lr 0.5"), 1, &["other settings"]);
    desk.write("other.csv", FLOWERS.replace("rose", "lily"));
    desk.fails(&format!("{LONG} --out m --resume --data other.csv"), 1, &["other data"]);
    desk.ok("train --data flowers.csv --label-column kind --out m --resume m.checkpoint");
    assert_eq!(desk.read("m"), desk.read("unbroken"));
}
