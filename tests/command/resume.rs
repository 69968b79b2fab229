//! Killing `train`, and going on.

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::common::*;

const LONG: &str = "train --data flowers.csv --label-column kind --units 70 --epochs 400 --optimizer adam --readout --readout-epochs 50";

/// Starts a resumed run, and waits until it has written a checkpoint of its own or has ended.
fn start(desk: &Desk) -> Child {
    let written = || std::fs::read(desk.path("m.checkpoint")).ok();
    let (before, mut command) =
        (written(), desk.command(&format!("{LONG} --out m --resume --checkpoint-every 0")));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    while written() == before && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

#[test]
fn a_run_killed_at_random_moments_ends_as_the_unbroken_one() {
    let (desk, mut random) = (Desk::new(), ChaCha8Rng::seed_from_u64(0));
    desk.ok(&format!("{LONG} --out unbroken"));
    let mut killed_midway = 0;
    for _ in 0..8 {
        for _ in 0..random.random_range(1..=3) {
            let mut child = start(&desk);
            std::thread::sleep(Duration::from_micros(random.random_range(0..60_000)));
            child.kill().unwrap();
            child.wait().unwrap();
        }
        killed_midway += usize::from(desk.path("m.checkpoint").exists());
        desk.ok(&format!("{LONG} --out m --resume"));
        assert!(desk.read("m") == desk.read("unbroken") && !desk.path("m.checkpoint").exists());
        std::fs::remove_file(desk.path("m")).unwrap();
    }
    assert!(killed_midway > 0, "no run was still going when it was killed");
}

#[test]
fn ctrl_c_saves_a_checkpoint_that_only_the_same_run_resumes() {
    let desk = Desk::new();
    desk.ok(&format!("{LONG} --out unbroken"));
    let child = start(&desk);
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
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
