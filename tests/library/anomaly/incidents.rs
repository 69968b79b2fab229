//! Each kind of incident raises one alarm, and what is no incident raises next to none.

use std::ops::Range;

use burn_plasticity::htm::{AnomalyDetectorConfig, Evidence, Incident};

use super::made_up::*;

const STEP: f64 = 5.0 * MINUTE;

/// For each seed and scale, there is one alarm in each of `places`, and none after `from` elsewhere.
/// Returns the incidents of the last place.
#[track_caller]
fn expect(from: usize, places: &[Range<usize>], series: impl Fn(u64) -> Series) -> Vec<Incident> {
    let last_incident = |(seed, scale)| {
        let mut alarms = series(seed).scaled(scale).alarms_with(&AnomalyDetectorConfig::new());
        alarms.retain(|&(row, _)| row >= from);
        let rows = Vec::from_iter(alarms.iter().map(|&(row, _)| row));
        let are_in_place = rows.iter().zip(places).all(|(row, place)| place.contains(row));
        assert!(rows.len() == places.len() && are_in_place, "seed {seed}: {rows:?} for {places:?}");
        alarms.last()?.1.incident
    };
    (0..).zip(SCALES).filter_map(last_incident).collect()
}

#[track_caller]
fn expect_one(place: Range<usize>, evidence: Evidence, series: impl Fn(u64) -> Series) {
    for incident in expect(0, std::slice::from_ref(&place), series) {
        assert_eq!(incident.evidence, evidence);
    }
}

fn normal(rows: usize, seed: u64) -> Series {
    Series::noise(Noise::Normal, rows, STEP, seed)
}

#[test]
fn a_wild_reading_does_not_hide_the_next_spike() {
    for wild in [65_535.0, -1e25] {
        expect(0, &[400..401, 1300..1301], |seed| {
            normal(1500, seed).changed(400..401, |_| wild).changed(1300..1301, |_| 9.0)
        });
    }
}

#[test]
fn a_loud_past_is_forgotten() {
    expect(1100, std::slice::from_ref(&(4500..4501)), |seed| {
        normal(4600, seed).changed(0..1000, |value| 50.0 * value).changed(4500..4501, |_| 15.0)
    });
}

#[test]
fn a_shift_of_the_level_raises_one_alarm() {
    expect_one(1500..1501, Evidence::Range, |seed| {
        normal(2200, seed).changed(1500..2200, |value| value + 15.0)
    });
}

#[test]
fn a_stuck_sensor_raises_one_alarm() {
    expect_one(1500..1530, Evidence::Flat, |seed| normal(2000, seed).stuck(1500..1800));
}

#[test]
fn a_stalled_counter_raises_one_alarm() {
    expect(0, std::slice::from_ref(&(1500..1530)), |seed| {
        let counts = Series::noise(Noise::Poisson(20.0), 1800, STEP, seed);
        counts.changed(1500..1800, |_| 0.0).counted()
    });
}

#[test]
fn a_pulse_that_ends_raises_one_alarm() {
    // Its period of 17 rows fits neither a day nor an hour.
    let pulse = |seconds: f64| {
        let row = (seconds / STEP) as usize;
        if row.is_multiple_of(17) && row < 1500 { 30.0 } else { 0.0 }
    };
    expect(0, std::slice::from_ref(&(1500..1560)), |seed| normal(1800, seed).plus(pulse));
}

#[test]
fn a_gap_raises_one_alarm_that_spans_it() {
    let gap = |seed| normal(1500, seed).without(1200..1260);
    for incident in expect(0, std::slice::from_ref(&(1200..1201)), gap) {
        let length = incident.times[1] - incident.times[0];
        assert_eq!((incident.evidence, length), (Evidence::Gap, 61.0 * STEP));
    }
    expect(0, &[], |seed| normal(1500, seed).without(1200..1202));
}

#[test]
fn a_quiet_wednesday_is_an_alarm_and_a_quiet_weekend_is_not() {
    for step in [10.0 * MINUTE, 25.0 * MINUTE, HOUR] {
        let row = |day: f64| (day * DAY / step).ceil() as usize;
        let load = |seconds: f64| if (seconds / DAY) as u32 == 30 { 0.0 } else { weekly(seconds) };
        let series = |seed| Series::noise(Noise::Normal, row(36.0), step, seed).plus(load);
        for incident in expect(row(14.0), std::slice::from_ref(&(row(30.0)..row(31.0))), series) {
            assert_eq!(incident.evidence, Evidence::Pattern);
        }
    }
}

#[test]
fn usual_values_at_the_wrong_time_raise_one_alarm() {
    expect(0, std::slice::from_ref(&(972..980)), |seed| {
        let wave = Series::noise(Noise::Normal, 1200, 30.0 * MINUTE, seed).plus(daily);
        wave.changed(972..994, |value| 40.0 - value)
    });
}

fn alarms_in_10_000_rows(series: impl Fn(u64) -> Series) -> f64 {
    let all = (0..).zip(SCALES).map(|(seed, scale)| series(seed).scaled(scale));
    let (alarms, rows) =
        all.fold((0, 0), |sum, one| (sum.0 + one.alarms().len(), sum.1 + one.0.len()));
    1e4 * alarms as f64 / rows as f64
}

#[test]
fn noise_raises_at_most_one_alarm_in_10_000_rows() {
    for noise in [Noise::Normal, Noise::Uniform, Noise::Poisson(0.3), Noise::Poisson(20.0)] {
        let steps = [1.0, MINUTE, STEP, HOUR];
        let rate =
            alarms_in_10_000_rows(|seed| Series::noise(noise, 10_000, steps[seed as usize], seed));
        assert!(rate <= 1.0, "{noise:?}: {rate}");
    }
}

#[test]
fn zeros_heavy_tails_and_trends_raise_few_alarms() {
    for noise in [Noise::Rare(0.03), Noise::LogNormal] {
        let rate = alarms_in_10_000_rows(|seed| Series::noise(noise, 5000, STEP, seed));
        assert!(rate <= 5.0, "{noise:?}: {rate}");
    }
    expect(0, &[], |seed| normal(4000, seed).plus(|seconds| 3.0 * seconds / DAY));
    expect(0, &[], |seed| normal(4000, seed).plus(|seconds| daily(seconds) + seconds / DAY));
}

#[test]
fn ignored_evidence_raises_no_alarm() {
    let series = normal(1500, 0).without(1200..1260);
    let config = AnomalyDetectorConfig::new().with_ignored(Some(vec![Evidence::Gap]));
    assert_eq!((series.alarms().len(), series.alarms_with(&config).len()), (1, 0));
}

#[test]
fn usual_values_in_a_changed_order_are_novel() {
    let others = Evidence::all().filter(|&kind| kind != Evidence::Novelty);
    let config = AnomalyDetectorConfig::new().with_ignored(Some(others.collect()));
    let order = |seconds: f64| {
        let row = (seconds / STEP) as usize;
        100.0 * (if row < 2000 { row } else { 3 * row } % 7) as f64
    };
    let alarms = normal(2100, 0).plus(order).alarms_with(&config.with_time_of_day(false));
    assert!(matches!(alarms[..], [(2000..2030, _)]), "{alarms:?}");
}
