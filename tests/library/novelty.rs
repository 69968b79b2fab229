//! Faults in rows, and across the sensors of a series.

use std::ops::Range;

use burn_plasticity::data::Rows;
use burn_plasticity::novelty::{FaultTally, Novelty};
use burn_plasticity::prelude::*;

use crate::common::*;

const SENSORS: usize = 4;

/// A speed that swings, a flow that follows it, and two sensors of noise. `change` gets each row's number and its readings.
fn pump(rows: Range<usize>, seed: u64, change: impl Fn(usize, &mut [f32])) -> Rows<'static> {
    let mut readings =
        values(&uniform([rows.end, SENSORS], seed, &cpu())).split_off(rows.start * SENSORS);
    for (row, own) in rows.zip(readings.chunks_mut(SENSORS)) {
        let speed = 3.0 * (row as f32 / 13.0).sin();
        (own[0], own[1]) = (own[0] + speed, own[1] + speed);
        change(row, own);
    }
    Rows::from_numbers(&readings, SENSORS).unwrap()
}

fn healthy(rows: Range<usize>, seed: u64) -> Rows<'static> {
    pump(rows, seed, |_, _| ())
}

fn series() -> NoveltyConfig {
    NoveltyConfig::new().with_series(true)
}

fn learned(config: NoveltyConfig, rows: Rows<'_>) -> NoveltyDetector {
    let mut detector = config.init();
    detector.learn(rows).unwrap();
    detector
}

fn alarms(found: &Novelty, rows: Range<usize>) -> f64 {
    found.faults().skip(rows.start).take(rows.len()).filter(|&is_fault| is_fault).count() as f64
        / rows.len() as f64
}

#[test]
fn healthy_rows_raise_the_share_of_alarms_that_was_asked_for() {
    for (config, rows) in [
        (NoveltyConfig::new(), 500),
        (NoveltyConfig::new(), 9000),
        (series(), 1500),
        (series(), 9000),
    ] {
        let shares = (0..4).map(|seed| {
            let detector = learned(config.clone().with_keep(0.95), healthy(0..rows, seed));
            alarms(&detector.score(healthy(rows..rows + 4000, seed)).unwrap(), 0..4000)
        });
        let share = shares.sum::<f64>() / 4.0;
        assert!((0.03..0.07).contains(&share), "{rows}, {}: {share}", config.series);
    }
}

#[test]
fn each_kind_of_fault_is_flagged_while_it_lasts_and_blamed_on_its_sensor() {
    let detector = learned(series(), healthy(0..2000, 0));
    type Fault = (&'static [usize], f64, fn(&mut [f32]));
    let faults: [Fault; 4] = [
        (&[2], 0.99, |own| own[2] += 0.9),
        // Both stay within their ranges.
        (&[0, 1], 0.75, |own| own[1] = 1.0 - own[1]),
        (&[3], 0.9, |own| own[3] = 4.0 * own[3] - 1.5),
        (&[2], 0.6, |own| own[2] = 0.5),
    ];
    for (number, (sensors, least, fault)) in faults.into_iter().enumerate() {
        let rows = pump(2000..3500, 0, |row, own| {
            if (2500..3000).contains(&row) {
                fault(own)
            }
        });
        let found = detector.score(rows).unwrap();
        let shares = [0..500, 510..1000, 1010..1500].map(|rows| alarms(&found, rows));
        assert!(shares[0] < 0.05 && shares[1] > least && shares[2] < 0.05, "{number}: {shares:?}");
        let blame = found
            .shares
            .rows()
            .skip(510)
            .take(490)
            .map(|row| sensors.iter().map(|&at| row[at]).sum::<f32>());
        assert!(blame.sum::<f32>() / 490.0 > 0.5, "{number}");
    }
}

#[test]
fn a_slow_drift_and_a_counter_raise_few_alarms_and_a_constant_that_moves_raises_all() {
    let drifting = |row: usize, own: &mut [f32]| {
        (own[2], own[3]) = (0.02 * own[2] + (row as f32 / 300.0).sin(), (7 * row) as f32)
    };
    let detector = learned(series(), pump(0..400, 0, drifting));
    assert!(alarms(&detector.score(pump(400..1200, 0, drifting)).unwrap(), 0..800) < 0.1);

    let valve = |row: usize, own: &mut [f32]| own[3] = if row < 500 { 100.0 } else { 101.0 };
    let found = learned(series(), pump(0..400, 0, valve)).score(pump(400..600, 0, valve)).unwrap();
    assert!(alarms(&found, 0..100) < 0.1 && alarms(&found, 110..200) == 1.0);
}

#[test]
fn a_series_gives_the_same_however_it_is_cut_and_saved() {
    let (rows, config) = (healthy(0..900, 0), series().with_units(200));
    let whole = learned(config.clone(), rows.part(..700).unwrap());
    let (mut cut, mut scores) = (config.init(), Vec::new());
    let again = |detector: &NoveltyDetector| {
        NoveltyDetector::from_bytes(&detector.to_bytes().unwrap()).unwrap()
    };
    for part in [0..1, 1..7, 7..300, 300..700] {
        cut.learn(rows.part(part).unwrap()).unwrap();
        cut = again(&cut);
    }
    assert!(cut.to_bytes().unwrap() == whole.to_bytes().unwrap());
    for part in [700..701, 701..705, 705..900] {
        scores.extend(cut.watch(rows.part(part).unwrap()).unwrap().familiarity);
        cut = again(&cut);
    }
    assert_eq!(scores, whole.score(rows.part(700..).unwrap()).unwrap().familiarity);
}

#[test]
fn later_dates_are_no_novelty_and_times_beside_numbers_make_a_series() {
    let (folder, noise) = (Folder::new(), values(&uniform([600, 1], 0, &cpu())));
    let rows = |name: &str, month: u32, more: &str| {
        let line = |(at, value): (usize, &f32)| {
            format!("2026-{month:02}-{:02} {:02}:00,{value}{more}\n", 1 + at / 24, at % 24)
        };
        let text = format!(
            "at,load{}\n{}",
            if more.is_empty() { "" } else { ",shop" },
            String::from_iter(noise.iter().enumerate().map(line))
        );
        let path = folder.write(name, text);
        ContinualConfig::new()
            .init()
            .open(path, &ReadConfig::new())
            .unwrap()
            .next()
            .unwrap()
            .unwrap()
    };
    assert!(NoveltyConfig::suited_to(&rows("plain.csv", 1, "")).unwrap().series);
    assert!(!NoveltyConfig::suited_to(&rows("shop.csv", 1, ",north")).unwrap().series);
    for config in [NoveltyConfig::new(), series()] {
        let detector = learned(config, rows("january.csv", 1, ""));
        assert!(alarms(&detector.score(rows("july.csv", 7, "")).unwrap(), 0..600) < 0.05);
    }
}

#[test]
fn too_little_and_the_wrong_settings_are_refused() {
    assert_fails(series().init().score(healthy(0..5, 0)), &["learn"]);
    assert_fails(learned(series(), healthy(0..30, 0)).threshold(), &["30", "at least 40"]);
    assert_fails(learned(series(), healthy(0..50, 0)).recall(healthy(0..5, 0), &[]), &["windows"]);
    assert_fails(
        learned(series(), healthy(0..50, 0)).score(Rows::from_numbers(&[1.0], 1).unwrap()),
        &["1 columns"],
    );
    assert_fails(series().with_window(1).try_init(), &["window", "2 to 200"]);
    assert_fails(series().with_keep(0.0).try_init(), &["keep"]);
}

#[test]
fn a_tally_counts_rows() {
    let mut tally = FaultTally::default();
    for (label, has_alarm) in [
        ("1", true),
        ("leak", true),
        ("1.0", false),
        ("0.0", true),
        ("OK", false),
        ("0", false),
        ("false", false),
    ] {
        tally.add(FaultTally::is_fault(label), has_alarm);
    }
    let found = [tally.f1(), tally.false_alarms(), tally.missed(), tally.f1_of_flagging_all()];
    assert_eq!(found, [2.0 / 3.0, 0.25, 1.0 / 3.0, 0.6].map(Some));
}
