mod incidents;
mod made_up;

use burn_plasticity::htm::*;
use burn_plasticity::store::Contents;

use self::made_up::*;
use crate::common::*;

/// Half-hourly rows whose range grows, so that the network learns again. It has incidents of three kinds.
fn eventful(seed: u64) -> Series {
    let wave = Series::noise(Noise::Normal, 2400, 30.0 * MINUTE, seed).plus(weekly);
    wave.stuck(700..760).changed(1100..2400, |value| 9.0 * value).without(2000..2050)
}

#[test]
fn saving_anywhere_changes_no_verdict() {
    let (series, new) = (eventful(0), AnomalyDetectorConfig::new().init(&cpu()));
    let (mut resumed, mut found) = (new.clone(), Vec::new());
    for part in series.0.chunks(73) {
        resumed = AnomalyDetector::from_bytes(&resumed.to_bytes().unwrap(), &cpu()).unwrap();
        found.extend(Series(part.into()).shown_to(&mut resumed));
    }
    assert!(found.iter().filter(|verdict| verdict.is_alarm()).count() >= 3);
    assert!(found == series.shown_to(&mut new.clone()));
}

#[test]
fn each_series_of_a_set_is_scored_as_if_alone() {
    let (config, all) =
        (AnomalyDetectorConfig::new(), [eventful(1), eventful(2).scaled(SCALES[2])]);
    let (mut set, mut found) =
        (AnomalyDetectorSet::new(config.clone(), &cpu()).unwrap(), [Vec::new(), Vec::new()]);
    for row in 0..all[0].0.len() {
        for (index, name) in ["pump", "a.b \"ü\""].into_iter().enumerate() {
            let [time, value] = all[index].0[row];
            found[index].push(set.learn(name, time, value).unwrap());
        }
        if row == 720 {
            set = AnomalyDetectorSet::from_bytes(&set.to_bytes().unwrap(), &cpu()).unwrap();
        }
    }
    assert!(found == all.map(|series| series.shown_to(&mut config.init(&cpu()))));
    assert_fails(set.learn("new", 0.0, f64::NAN), &["finite"]);
    assert_eq!(set.iter().len(), 2);
}

#[test]
fn extreme_and_constant_streams_keep_scores_in_range() {
    let constant = Series::noise(Noise::Rare(0.0), 600, HOUR, 0);
    assert_eq!(constant.clone().scaled([1.0, 7.0]).alarms(), [0; 0]);
    let mut extremes = constant;
    for (row, value) in extremes.0[550..].iter_mut().zip([3e38, 5e-324, -3e38, 3.4e38, 1e-300]) {
        *row = [value, value];
    }
    assert!(extremes.alarms().contains(&550));
    let mut detector = AnomalyDetectorConfig::new().init(&cpu());
    extremes.shown_to(&mut detector);
    detector.to_bytes().unwrap();
    assert_fails(detector.learn(0.0, f64::NAN), &["value", "finite"]);
}

/// An hourly load with quiet weekends and no noise. The stored detectors have seen its first four weeks.
fn stored_load() -> Series {
    let wobble = |seconds: f64| (seconds / HOUR * 7.0) % 11.0 / 5.0;
    Series::noise(Noise::Rare(0.0), 35 * 24, HOUR, 0).plus(weekly).plus(wobble)
}

#[test]
fn a_stored_detector_knows_the_weeks_that_it_has_seen() {
    let dead_wednesday = stored_load().changed(30 * 24..31 * 24, |value| value % 2.0);
    let fifth_week = |series: &Series| Series(series.0[28 * 24..].into());
    let set = AnomalyDetectorSet::load(v2_fixture("detectors.safetensors"), &cpu()).unwrap();
    assert_eq!(Vec::from_iter(set.iter().map(|(name, _)| name)), ["load", "new"]);
    let load = |path: String| AnomalyDetector::load(path, &cpu()).unwrap();
    // The first release wrote its stream. Its network is cut down, to keep the file small.
    let first_version =
        format!("{}/tests/fixtures/migration/detector.safetensors", env!("CARGO_MANIFEST_DIR"));
    assert_eq!(Contents::read(&first_version).unwrap().format_version, 1);
    let migrated = load(first_version);
    let saved_again = AnomalyDetector::from_bytes(&migrated.to_bytes().unwrap(), &cpu()).unwrap();
    let stored = [load(v2_fixture("detector.safetensors")), set.get("load").unwrap().clone()];
    for detector in [migrated, saved_again].into_iter().chain(stored) {
        assert_eq!(detector.rows(), 28 * 24);
        let alarms = |series| {
            let verdicts = fifth_week(series).shown_to(&mut detector.clone());
            Vec::from_iter((0..).zip(verdicts).filter(|row| row.1.is_alarm()).map(|row| row.0 / 24))
        };
        assert_eq!([alarms(&stored_load()), alarms(&dead_wednesday)], [vec![], vec![2]]);
    }
    // Without those weeks, the day falls into the warm-up.
    assert!(fifth_week(&dead_wednesday).alarms().iter().all(|row| row / 24 != 2));
}
