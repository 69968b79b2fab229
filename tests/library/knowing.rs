//! What both classifiers know besides a class: "unknown", "why", and recall.

use burn_plasticity::continual::Scaling;
use burn_plasticity::data::{Labels, Rows, Table, TableColumn};
use burn_plasticity::model::Model;
use burn_plasticity::prelude::*;
use proptest::prelude::*;

use crate::common::*;

/// Uniform noise in six columns. The class, `row % 2`, shows in the third alone.
fn two_boxes(count: usize, seed: u64) -> Samples {
    let mut noise = values(&uniform([count, 6], seed, &cpu()));
    noise.chunks_mut(12).for_each(|pair| pair[8] += 2.0);
    let labels = Labels::new((0..count).map(|row| row % 2));
    Samples::new(noise, &[6]).unwrap().with_labels(labels).unwrap()
}

fn learned(units: usize, samples: &Samples) -> ContinualClassifier {
    let mut model = ContinualConfig::new().with_units(units).init();
    model.learn(samples).unwrap();
    model
}

fn trained(samples: &Samples) -> Model {
    plain_trainer().fit(samples.clone()).unwrap().0
}

fn kept(classes: Vec<Option<usize>>) -> f64 {
    classes.iter().flatten().count() as f64 / classes.len() as f64
}

#[test]
fn the_share_that_was_asked_for_is_kept_whether_units_are_samples_or_means() {
    let test = two_boxes(4000, 9);
    for rows in [1000, 20_000] {
        let training = two_boxes(rows, 1);
        let (continual, model) = (learned(600, &training), trained(&training));
        for keep in [0.8, 0.95] {
            let found = [continual.predict_known(&test, keep), model.predict_known(&test, keep)];
            let found = found.map(|classes| kept(classes.unwrap()));
            // Three standard errors of a quantile from 1000 rows.
            let slack = 3.0 * (keep * (1.0 - keep) / 1000.0_f64).sqrt();
            assert!(
                found.iter().all(|share| (share - keep).abs() < slack),
                "{rows}, {keep}: {found:?}"
            );
        }
        let far = Samples::new(vec![4.0; 6], &[6]).unwrap();
        assert_eq!(continual.predict_known(&far, 0.999).unwrap(), [None]);
        assert_eq!(model.predict_known(&far, 0.999).unwrap(), [None]);
        assert!(continual.predict_known(&far, 1.0).unwrap()[0].is_some());
    }
}

#[test]
fn a_digit_that_was_never_learned_is_mostly_unknown() {
    let Mnist { train, test, .. } = Mnist::sample();
    let part = |samples: &Samples, are_zeros: bool| {
        let labels = samples.label_indices().unwrap();
        let rows = (0..samples.len()).filter(|&row| (labels[row] == 0) == are_zeros);
        samples.select(&Vec::from_iter(rows)).unwrap()
    };
    let model = learned(200, &part(&train, false));
    let [zeros, others] =
        [true, false].map(|own| kept(model.predict_known(part(&test, own), 0.9).unwrap()));
    assert!(zeros < 0.5 && others > 0.85, "{zeros} {others}");
}

#[test]
fn a_threshold_survives_a_file_and_follows_a_merge() {
    let [one, other] = [1, 2].map(|seed| learned(200, &two_boxes(3000, seed)));
    let loaded = |model: &ContinualClassifier| {
        ContinualClassifier::from_bytes(&model.to_bytes().unwrap()).unwrap()
    };
    assert_eq!(loaded(&one).threshold(0.9).unwrap(), one.threshold(0.9).unwrap());
    let mut merged = loaded(&one);
    merged.merge(&other).unwrap();
    let share = kept(merged.predict_known(two_boxes(4000, 9), 0.9).unwrap());
    assert!((0.85..0.95).contains(&share), "{share}");
    for keep in [0.0, 95.0, f64::NAN] {
        assert_fails(one.threshold(keep), &["keep", "0.95"]);
    }
}

#[test]
fn a_trained_models_file_holds_no_sample_and_an_old_one_says_what_it_lacks() {
    let samples = two_boxes(300, 1);
    let model = trained(&samples);
    let bytes = model.to_bytes().unwrap();
    for row in samples.rows() {
        let own = Vec::from_iter(row.iter().flat_map(|value| value.to_le_bytes()));
        assert!(!bytes.windows(own.len()).any(|stretch| stretch == own));
    }
    let loaded = Model::from_bytes(&bytes, &cpu()).unwrap();
    assert_eq!(loaded.familiarity(&samples).unwrap(), model.familiarity(&samples).unwrap());
    let old = Model::load(v1_fixture("hopfield.safetensors"), &cpu()).unwrap();
    assert_fails(old.threshold(0.95), &["older release", "train it again"]);
}

#[test]
fn an_explanation_names_the_column_that_decides_and_rows_of_the_class() {
    let (training, test) = (two_boxes(2000, 1), two_boxes(20, 2));
    let all = [learned(100, &training).explain(&test), trained(&training).explain(&test)];
    for explanations in all.map(Result::unwrap) {
        for (row, why) in explanations.iter().enumerate() {
            assert_eq!((why.class, why.rival), (row % 2, Some(1 - row % 2)));
            assert!(why.shares[2] > 0.5, "{:?}", why.shares);
            assert_within(
                &[why.shares.iter().map(|share| share.abs()).sum()],
                &[1.0],
                1e-4,
                "the shares",
            );
            assert_within(
                &[why.units.iter().map(|unit| unit.share).sum()],
                &[1.0],
                1e-4,
                "the units",
            );
            assert!(why.units.iter().all(|unit| unit.row as usize % 2 == row % 2));
            // Two rows of a class are about 1 apart.
            let typical = training.rows().nth(why.units[0].row as usize).unwrap();
            let squares = typical.iter().zip(&why.units[0].values).map(|(a, b)| (a - b) * (a - b));
            assert!(squares.sum::<f32>() < 0.4);
        }
    }
}

#[test]
fn rows_are_numbered_as_they_were_given_across_calls_skips_and_merges() {
    let rows = |values: &[f32], labels: &[Option<&str>]| {
        Rows::from_numbers(values, 1).unwrap().with_labels(labels.to_vec()).unwrap()
    };
    let [mut one, mut other] = [(); 2].map(|()| ContinualConfig::new().init());
    one.learn(rows(&[0.5], &[None])).unwrap();
    one.learn(rows(&[1.5, 20.5, 3.5], &[Some("a"), Some("b"), None])).unwrap();
    other.learn(rows(&[7.5, 40.5], &[None, Some("c")])).unwrap();
    one.merge(&other).unwrap();
    let found = one.explain(Rows::from_numbers(&[1.0, 21.0, 41.0], 1).unwrap()).unwrap();
    assert_eq!(Vec::from_iter(found.iter().map(|why| why.units[0].row)), [1, 2, 5]);
}

#[test]
fn hidden_halves_and_noise_are_mended() {
    let Mnist { train, test, .. } = Mnist::sample();
    let (model, test) = (learned(600, &train), test.split_at(200).unwrap().0);
    let error = |found: &[f32]| {
        found.iter().zip(test.values()).map(|(a, b)| f64::from(a - b).powi(2)).sum::<f64>()
    };
    let lower = Vec::from_iter((0..784).map(|pixel| pixel >= 392));
    let filled = model.fill(&test, &lower).unwrap();
    assert!(filled.rows().zip(test.rows()).all(|(found, own)| found[..392] == own[..392]));

    // What is hidden is not looked at.
    let mean = |pixel: usize| train.rows().map(|row| row[pixel]).sum::<f32>() / train.len() as f32;
    let means = Vec::from_iter((392..784).map(mean));
    let guessed = Vec::from_iter(test.rows().flat_map(|row| [&row[..392], &means].concat()));
    assert_eq!(
        model.fill(Samples::new(guessed.clone(), test.shape()).unwrap(), &lower).unwrap(),
        filled
    );
    assert!(error(filled.values()) < 0.75 * error(&guessed));

    let noise = values(&uniform([200, 784], 0, &cpu()));
    let noisy = Vec::from_iter(
        test.values().iter().zip(noise).map(|(value, noise)| value + 250.0 * (noise - 0.5)),
    );
    let cleaned = model.recall(Samples::new(noisy.clone(), test.shape()).unwrap(), &[]).unwrap();
    assert!(error(cleaned.values()) < 0.3 * error(&noisy));
    assert_fails(model.fill(&test, &[true; 3]), &["hidden", "784"]);
}

#[test]
fn a_tables_gaps_are_filled_from_its_other_columns() {
    let table = |hours: Vec<f64>, pay: Vec<f64>| {
        Table::new(
            vec![TableColumn::Numbers(hours), TableColumn::Numbers(pay)],
            Some(vec!["hours".into(), "pay".into()]),
        )
        .unwrap()
    };
    let hours = Vec::from_iter((0..400).map(|row| f64::from(row * 37 % 400) / 10.0));
    let mut model = NoveltyConfig::new().init();
    model.learn(table(hours.clone(), hours.iter().map(|hours| 15.0 * hours).collect())).unwrap();
    let filled =
        model.fill(table(vec![10.0, f64::NAN, 5.0], vec![f64::NAN, 450.0, 1.0]), &[]).unwrap();
    assert_close(filled.values(), &[10.0, 150.0, 30.0, 450.0, 5.0, 1.0], 0.02, "the table");
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn every_answer_is_finite_whatever_the_values(
        cells in prop::collection::vec(prop_oneof![Just(0.0_f32), Just(1.0), -1e30_f32..1e30, -1e-20_f32..1e-20, -1.0_f32..1.0], 3..90),
        scaling in prop::sample::select(vec![Scaling::Columns, Scaling::Length, Scaling::Roots]),
    ) {
        let samples = Samples::new(cells[..cells.len() / 3 * 3].to_vec(), &[1, 3]).unwrap();
        let samples = samples.clone().with_labels(Labels::new((0..samples.len()).map(|row| row % 2))).unwrap();
        let mut model = ContinualConfig::new().with_units(5).with_scaling(Some(scaling)).init();
        model.learn(&samples).unwrap();
        // `Samples` refuses what is not finite.
        model.familiarity(&samples).unwrap();
        model.recall(&samples, &[false, true, false]).unwrap();
        model.recall(&samples, &[true; 3]).unwrap();
        prop_assert!(model.explain(&samples).unwrap().iter().flat_map(|why| &why.shares).all(|share| share.is_finite()));
        prop_assert!(model.threshold(0.99).unwrap() <= model.threshold(0.5).unwrap());
        ContinualClassifier::from_bytes(&model.to_bytes().unwrap()).unwrap();

        let mut clustering = ClusteringConfig::new().with_units(12).with_scaling(Some(scaling)).init();
        clustering.learn(&samples).unwrap();
        prop_assert_eq!(clustering.assign(&samples).unwrap().groups.len(), samples.len());
        prop_assert!(clustering.map().unwrap().iter().flat_map(|point| point.place).all(f32::is_finite));
        let mut detector = NoveltyConfig::new().with_series(true).with_window(2).with_units(8).init();
        (0..8).for_each(|_| drop(detector.learn(&samples).unwrap()));
        detector.score(&samples).unwrap();
        NoveltyDetector::from_bytes(&detector.to_bytes().unwrap()).unwrap();
    }
}
