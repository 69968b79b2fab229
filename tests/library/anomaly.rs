use burn_plasticity::htm::*;

use crate::common::*;

/// A daily wave with a little noise, in rows of half an hour.
fn wave(rows: usize) -> Vec<f64> {
    let level = |(row, noise): (usize, f32)| {
        (row as f64 * std::f64::consts::TAU / 48.0).sin() + 0.02 * f64::from(noise)
    };
    values(&uniform([rows, 1], 0, &cpu())).into_iter().enumerate().map(level).collect()
}

fn scores(detector: &mut AnomalyDetector, series: &[f64]) -> Vec<f64> {
    series
        .iter()
        .map(|&value| detector.learn(1800.0 * detector.rows() as f64, value).unwrap().score)
        .collect()
}

fn alarms(config: AnomalyDetectorConfig, series: &[f64]) -> Vec<usize> {
    let scores = scores(&mut config.init(&cpu()), series);
    assert!(scores.iter().all(|score| (0.0..=1.0).contains(score)));
    (500..series.len()).filter(|&row| scores[row] >= 0.5).collect()
}

#[test]
fn the_likelihood_is_the_normal_distribution_of_earlier_scores() {
    let mut likelihood =
        AnomalyLikelihoodConfig::new().with_recent(1).with_window(4).with_tolerance(0.05).init();
    assert_eq!(likelihood.learn(0.9).probability, 0.5);
    for score in [0.1, 0.3, 0.1, 0.3] {
        likelihood.learn(score);
    }
    let Likelihood { deviations, probability, .. } = likelihood.learn(0.5);
    assert!((deviations - 2.0).abs() < 1e-9 && (probability - 0.977_249_868).abs() < 1e-8);
}

#[test]
fn a_spike_raises_one_alarm_at_any_scale() {
    for (scale, offset) in [(1.0, 0.0), (1e-9, 0.0), (1e20, -1e22)] {
        let mut series = wave(1500);
        series[1200] = 3.0;
        let series: Vec<f64> = series.iter().map(|value| value * scale + offset).collect();
        assert_eq!(alarms(AnomalyDetectorConfig::new(), &series), [1200]);
    }
}

#[test]
fn only_the_sequence_memory_notices_usual_values_at_the_wrong_time() {
    let mut series = wave(2500);
    series[2268..2290].iter_mut().for_each(|value| *value = -*value);
    let found = alarms(AnomalyDetectorConfig::new(), &series);
    assert!(!found.is_empty() && found.iter().all(|row| (2268..2295).contains(row)), "{found:?}");
    assert_eq!(
        alarms(AnomalyDetectorConfig::new().with_sequence(false).with_novelty(false), &series),
        [0; 0]
    );
}

#[test]
fn saving_in_mid_stream_changes_no_score() {
    // The range grows after each stop, so what was remembered is learned again.
    let series: Vec<f64> = (0..)
        .zip(wave(4600))
        .map(|(row, value)| value * (1.0 + f64::from(row / 1100)).powi(2))
        .collect();
    let (folder, mut resumed, mut found) =
        (Folder::new(), AnomalyDetectorConfig::new().init(&cpu()), Vec::new());
    for part in series.chunks(1050) {
        resumed.save(folder.path("state")).unwrap();
        resumed = AnomalyDetector::load(folder.path("state"), &cpu()).unwrap();
        found.extend(scores(&mut resumed, part));
    }
    assert!(found.iter().any(|&score| score > 0.5));
    assert!(found == scores(&mut AnomalyDetectorConfig::new().init(&cpu()), &series));
}

#[test]
fn extreme_and_constant_streams_keep_scores_in_range() {
    assert_eq!(alarms(AnomalyDetectorConfig::new(), &[7.0; 600]), [0; 0]);
    let extremes = [vec![0.0; 550], vec![5e-324, 3e38, -3e38, 1e-300]].concat();
    assert!(alarms(AnomalyDetectorConfig::new(), &extremes).contains(&550));
    assert_fails(
        AnomalyDetectorConfig::new().init(&cpu()).learn(0.0, f64::NAN),
        &["value", "finite"],
    );
}
