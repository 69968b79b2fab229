//! The command on wgpu.

use crate::common::*;

const DIGITS: &str = "train --data mnist --offline --backend wgpu --units 9 --out m";

/// Runs `line` with these environment variables, and returns what it prints.
fn run_with(desk: &Desk, line: &str, variables: &[(&str, &str)]) -> (bool, String) {
    let output = desk.command(line).envs(variables.iter().copied()).output().unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// The launches of a step by CubeCL's own log: what ten more steps in the same epoch add.
fn launches_of_a_step(rule: &str) -> f64 {
    let [few, more] = [500, 250].map(|batch| {
        let desk = Desk::new();
        let line = format!("{DIGITS} --optimizer sgd --epochs 1 --batch {batch} {rule}");
        let variables = [
            ("CUBECL_DEBUG_LOG", "launches.log"),
            ("CUBECL_DEBUG_OPTION", "profile-medium"),
            // The 5,000 digits then lie in four pieces.
            ("PLASTICITY_BUFFER_LIMIT", "4M"),
        ];
        let (succeeded, printed) = run_with(&desk, &line, &variables);
        assert!(succeeded && printed.contains("on the tuned path"), "{printed}");
        let log = String::from_utf8(desk.read("launches.log")).unwrap();
        log.lines().filter(|line| line.starts_with('|')).count() as f64
    });
    (more - few) / 10.0
}

#[test]
fn a_step_with_its_gathering_is_five_launches_for_hopfield_and_six_for_bcm() {
    assert_eq!(launches_of_a_step("--p 3.3 --k 7"), 5.0);
    assert_eq!(launches_of_a_step("--rule bcm --interaction -0.5"), 6.0);
}

#[test]
fn the_limits_in_the_environment_change_no_byte_of_the_model() {
    let (desk, line) = (Desk::new(), format!("{DIGITS} --epochs 1 --readout --readout-epochs 1"));
    let limits = [
        &[][..],
        &[("PLASTICITY_BUFFER_LIMIT", "4M")],
        &[("PLASTICITY_BUFFER_LIMIT", "1 MiB"), ("PLASTICITY_DATA_BUDGET", "100k")],
    ];
    let models = limits.map(|variables| {
        let (succeeded, printed) = run_with(&desk, &line, variables);
        assert!(succeeded, "{printed}");
        desk.read("m")
    });
    assert!(models[0] == models[1] && models[0] == models[2]);
}

#[test]
fn what_cannot_fit_and_a_limit_that_is_no_size_are_named() {
    let refusals = [
        (
            "16KiB",
            "the weights, [9, 784], would take 27.6 KiB, but a buffer on this device holds at most 16.0 KiB",
        ),
        ("lots", "PLASTICITY_BUFFER_LIMIT is lots, but it must be"),
    ];
    for (limit, message) in refusals {
        let desk = Desk::new();
        let (succeeded, printed) = run_with(&desk, DIGITS, &[("PLASTICITY_BUFFER_LIMIT", limit)]);
        assert!(
            !succeeded && printed.contains(message) && !printed.contains("panicked"),
            "{printed}"
        );
        assert!(!desk.path("m").exists());
    }
}

#[test]
fn an_adapter_that_bench_lists_can_be_chosen_by_its_number() {
    let desk = Desk::new();
    assert!(desk.ok("bench --list").lines().any(|line| line.starts_with("wgpu:0")));
    assert!(desk.ok(&format!("{TRAIN} --backend wgpu:0 --out m")).contains("tuned path"));
    let forced = desk.ok(&format!("{TRAIN} --backend wgpu:0 --path tensor --out m"));
    assert!(forced.contains("tensor path"));
    desk.ok(&format!("{TRAIN} --backend flex --device wgpu:0 --device-timeout 300 --out m"));
    desk.fails(&format!("{TRAIN} --backend wgpu:99 --out m"), 1, &["wgpu:99", "numbered from 0"]);
}
