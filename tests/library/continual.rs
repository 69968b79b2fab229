//! The classifier that never stops learning, on arrays.

use burn_plasticity::ErrorKind;
use burn_plasticity::continual::Scaling;
use burn_plasticity::data::{Labels, Rows};
use burn_plasticity::prelude::*;
use proptest::prelude::*;

use crate::common::*;

fn small() -> ContinualConfig {
    ContinualConfig::new().with_units(40)
}

fn learned(config: &ContinualConfig, samples: &Samples) -> ContinualClassifier {
    let mut model = config.init();
    model.learn(samples).unwrap();
    model
}

fn part(samples: &Samples, is_kept: impl Fn(usize, usize) -> bool) -> Samples {
    let labels = samples.label_indices().unwrap();
    samples
        .select(&Vec::from_iter((0..samples.len()).filter(|&row| is_kept(row, labels[row]))))
        .unwrap()
}

fn accuracy(model: &ContinualClassifier, test: &Samples) -> f64 {
    model.evaluate(test).unwrap().accuracy()
}

fn labelled(
    values: Vec<f32>,
    width: usize,
    labels: impl IntoIterator<Item = impl ToString>,
) -> Samples {
    Samples::new(values, &[width]).unwrap().with_labels(Labels::new(labels)).unwrap()
}

#[test]
fn digits_that_come_two_at_a_time_are_all_kept_in_any_order() {
    let Mnist { train, test, .. } = Mnist::sample();
    let (config, mut sorted) =
        (ContinualConfig::new().with_units(100), ContinualConfig::new().with_units(100).init());
    for pair in [3, 0, 4, 1, 2] {
        sorted.learn(part(&train, |_, digit| digit / 2 == pair)).unwrap();
    }
    let mixed = learned(&config, &train);
    assert_eq!(sorted.scaling(), Some(Scaling::Roots));
    assert_eq!(sorted.units(100).unwrap(), mixed.units(100).unwrap());
    // scikit-learn's nearest neighbour among all 5,000 has 90.2%.
    assert!(accuracy(&sorted, &test) > 0.94 && accuracy(&mixed, &test) > 0.94);
    assert!(sorted.summary().iter().all(|class| class.units <= 100 && class.rows > 400));

    let mut merged = config.init();
    for quarter in 0..4 {
        merged.merge(&learned(&config, &part(&train, |row, _| row % 4 == quarter))).unwrap();
    }
    assert!(accuracy(&merged, &test) > 0.93);
    assert_eq!(merged.summary().iter().map(|class| class.rows).sum::<u64>(), 5000);
}

#[test]
fn a_class_keeps_what_came_early_and_finds_room_for_what_comes_late() {
    let Mnist { train, test, .. } = Mnist::sample();
    let by_parity = |digits: Samples| {
        let parities = Labels::new(digits.label_indices().unwrap().iter().map(|digit| digit % 2));
        digits.with_labels(parities).unwrap()
    };
    let (mut sorted, test) = (ContinualConfig::new().with_units(200).init(), by_parity(test));
    for digit in 0..10 {
        sorted.learn(by_parity(part(&train, |_, own| own == digit))).unwrap();
    }
    let mixed = learned(sorted.config(), &by_parity(train));
    assert!(
        accuracy(&sorted, &test) > accuracy(&mixed, &test) - 0.02,
        "{} {}",
        accuracy(&sorted, &test),
        accuracy(&mixed, &test)
    );
}

#[test]
fn probabilities_approach_the_true_ones() {
    // A row is of class 1 with the probability of the logistic function of `3 x - 1`.
    let truth = |x: f32| 1.0 / (1.0 + (1.0 - 3.0 * x).exp());
    let misses = [0, 1, 2, 3].map(|seed| {
        let noise = values(&uniform([6000, 3], seed, &cpu()));
        let rows = noise.chunks(3).flat_map(|row| [2.0 * row[0] - 1.0, 1000.0 * row[1]]).collect();
        let samples = labelled(
            rows,
            2,
            noise.chunks(3).map(|row| u8::from(row[2] < truth(2.0 * row[0] - 1.0))),
        );
        let (train, test) = samples.split_at(5000).unwrap();
        let found = learned(&ContinualConfig::new(), &train).probabilities(&test).unwrap();
        found
            .rows()
            .zip(test.rows())
            .map(|(found, row)| (found[1] - truth(row[0])).abs())
            .sum::<f32>()
            / 1000.0
    });
    // The classes' shares alone would miss by 0.26, and certainty by 0.2.
    assert!(misses.iter().sum::<f32>() / 4.0 < 0.07, "{misses:?}");
}

#[test]
fn labels_of_pure_noise_give_no_confidence() {
    let samples =
        labelled(values(&(uniform([400, 300], 0, &cpu()) - 0.5)), 300, (0..400).map(|row| row % 2));
    let (train, test) = samples.split_at(200).unwrap();
    let found = learned(&ContinualConfig::new(), &train).probabilities(&test).unwrap();
    let confidence = found.rows().map(|row| row[0].max(row[1])).sum::<f32>() / 200.0;
    assert!(confidence < 0.6, "{confidence}");
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn cuts_tests_and_files_leave_the_same_bytes(
        width in prop::sample::select(vec![3_usize, 210]), step in 1..90_usize, fades: bool, seed in 0..99_u64,
    ) {
        let samples = labelled(values(&uniform([260, width], seed, &cpu())), width, (0..260).map(|row| row * row % 7 + row / 200 * 9));
        let config = small().with_half_life(fades.then_some(70.0));
        let mut model = config.init();
        for (number, rows) in Vec::from_iter(0..260).chunks(step).enumerate() {
            let rows = samples.select(rows).unwrap();
            if number % 2 == 0 { model.learn(rows) } else { model.test_and_learn(rows) }.unwrap();
            model = ContinualClassifier::from_bytes(&model.to_bytes().unwrap()).unwrap();
        }
        prop_assert!(model.to_bytes().unwrap() == learned(&config, &samples).to_bytes().unwrap());
    }
}

#[test]
fn a_head_that_learns_from_the_units_is_stored_and_lets_later_classes_in() {
    // Each class is a blob, and every second one is three times as wide, which a shared covariance misjudges.
    let blobs = |count: usize, first: usize, classes: usize, seed| {
        let (centres, noise) =
            (values(&uniform([24, 40], 0, &cpu())), values(&uniform([count, 40], seed, &cpu())));
        let class = |row: usize| first + row % classes;
        let value = |at: usize| {
            centres[class(at / 40) * 40 + at % 40] - 0.5
                + (noise[at] - 0.5) * [0.7, 2.1][class(at / 40) % 2]
        };
        labelled((0..40 * count).map(value).collect(), 40, (0..count).map(class))
    };
    let (config, early) =
        (ContinualConfig::new().with_scaling(Some(Scaling::Length)), blobs(6000, 0, 20, 1));
    let (first, rest) = early.clone().split_at(5500).unwrap();
    let bytes = learned(&config, &first).to_bytes().unwrap();
    assert!(String::from_utf8_lossy(&bytes).contains("class.19.correction"));
    let mut model = ContinualClassifier::from_bytes(&bytes).unwrap();
    model.learn(rest).unwrap();
    let (unbroken, test) = (learned(&config, &early), blobs(400, 0, 20, 2));
    assert!(model.probabilities(&test).unwrap() == unbroken.probabilities(&test).unwrap());
    model.learn(blobs(120, 20, 4, 3)).unwrap();
    // A late wide class has a tenth of the rows, so it rightly loses most close calls. Never finding one gives 0.5.
    let found = [accuracy(&model, &test), accuracy(&model, &blobs(400, 20, 4, 4))];
    assert!(found[0] > 0.9 && found[1] > 0.58, "{found:?}");
}

#[test]
fn the_threads_change_no_bit() {
    let train = Mnist::sample().test;
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| learned(&small(), &train).to_bytes().unwrap())
    });
    assert!(one == three);
}

#[test]
fn each_row_is_tested_before_it_is_learned() {
    let (samples, mut by_hand) = (flowers(90, 0), small().init());
    let expected = samples.rows().zip(samples.labels().unwrap().names()).map(|(row, class)| {
        let is_correct = by_hand.predict_row(row).is_ok_and(|found| found.class == class);
        by_hand.learn_row(row, class).unwrap();
        is_correct
    });
    let (expected, found) =
        (Vec::from_iter(expected), small().init().test_and_learn(&samples).unwrap().correct);
    assert_eq!(found, expected);
    assert!(found[..3] == [false; 3] && found[30..] == [true; 60]);
}

#[test]
fn a_forgotten_class_leaves_no_trace() {
    for width in [4, 250] {
        let of = |seed, count, labels: &[&str]| {
            labelled(
                values(&uniform([count, width], seed, &cpu())),
                width,
                labels.iter().cycle().take(count),
            )
        };
        // The other rows keep their numbers, so both have as many rows to forget.
        let [one, other] = [1, 2].map(|seed| {
            let mut model = learned(&small(), &of(seed, 130, &["secret"]));
            model.learn(of(0, 240, &["a", "z"])).unwrap();
            model.forget("secret").unwrap();
            model.to_bytes().unwrap()
        });
        assert!(one == other && !String::from_utf8_lossy(&one).contains("secret"));
    }
    let mut model = learned(&small(), &labelled(vec![1.0], 1, ["only"]));
    assert_fails(model.forget("other"), &["`other`", "`only`"]);
    model.forget("only").unwrap();
    assert!(model.to_bytes().unwrap() == small().init().to_bytes().unwrap());
    assert_eq!(model.predict_row(&[1.0]).unwrap_err().kind(), ErrorKind::NotTrained);
}

#[test]
fn a_half_life_follows_labels_that_swap() {
    let noise = values(&uniform([1500, 2], 0, &cpu()));
    let samples = labelled(
        noise.clone(),
        2,
        noise.chunks(2).enumerate().map(|(row, x)| (x[0] > 0.5) != (row >= 1000)),
    );
    let [kept, faded] = [None, Some(60.0)].map(|half_life| {
        let report = ContinualConfig::new()
            .with_half_life(half_life)
            .init()
            .test_and_learn(&samples)
            .unwrap();
        report.correct[1250..].iter().filter(|&&is_correct| is_correct).count()
    });
    assert!(kept < 150 && faded > 230, "{kept} and {faded} of 250");
}

#[test]
fn weights_count_and_rows_of_no_weight_or_label_are_not_there() {
    let (samples, mut model) = (flowers(120, 0), small().init());
    let labels = samples
        .labels()
        .unwrap()
        .names()
        .enumerate()
        .map(|(row, name)| (row % 5 != 1).then_some(name));
    let weights = (0..120).map(|row| f32::from(row % 5 != 0)).collect();
    let report = model
        .learn(Rows::from(&samples).with_labels(labels).unwrap().with_weights(weights).unwrap())
        .unwrap();
    assert_eq!((report.rows, report.skipped), (72, 48));
    let without = learned(&small(), &part(&samples, |row, _| row % 5 > 1));
    assert_eq!(model.units(40).unwrap(), without.units(40).unwrap());
    assert_eq!(model.probabilities(&samples).unwrap(), without.probabilities(&samples).unwrap());

    let alike = labelled(vec![1.0; 400], 1, (0..400).map(|row| row % 2));
    let weighted = alike.with_weights((0..400).map(|row| [1.0, 4.0][row % 2]).collect()).unwrap();
    let found =
        learned(&ContinualConfig::new(), &weighted).predict_row(&[1.0]).unwrap().probabilities;
    assert_within(&found, &[0.2, 0.8], 0.02, "the probabilities");
}

#[test]
fn a_class_from_three_rows_is_known_at_once_by_a_column_that_had_never_varied() {
    let noise = values(&uniform([5000, 1], 0, &cpu()));
    let old =
        labelled(noise.iter().flat_map(|&x| [x, 0.0]).collect(), 2, noise.iter().map(|&x| x > 0.5));
    let mut model = learned(&ContinualConfig::new(), &old);
    model.learn(labelled(vec![0.2, 3.0, 0.5, 4.0, 0.8, 3.5], 2, ["new"; 3])).unwrap();
    assert_eq!(
        [[0.3, 3.2], [0.3, 0.0]].map(|row| model.predict_row(&row).unwrap().class),
        ["new", "false"]
    );
}

#[test]
fn the_first_row_decides_the_scaling() {
    let noise = values(&uniform([1, 300], 0, &cpu()));
    let scaling = |row: Vec<f32>| {
        learned(&small(), &labelled(row.clone(), row.len(), ["a"])).scaling().unwrap()
    };
    assert_eq!(scaling(noise[..200].to_vec()), Scaling::Columns);
    assert_eq!(scaling(noise.clone()), Scaling::Roots);
    assert_eq!(scaling(noise.iter().map(|x| x - 0.5).collect()), Scaling::Length);
    assert_eq!(scaling([&noise[..], &[52_000.0]].concat()), Scaling::Columns);
}

#[test]
fn extreme_and_constant_rows_give_finite_probabilities() {
    for (width, scaling) in
        [(2, Scaling::Columns), (80, Scaling::Columns), (80, Scaling::Length), (2, Scaling::Roots)]
    {
        let cycle = [0.0, f32::MAX, f32::MIN, 1e-42, 1.0, 0.0, 0.0];
        let samples = labelled(
            (0..150 * width).map(|at| cycle[at / width % 7]).collect(),
            width,
            (0..150).map(|row| row % 2),
        );
        let mut model = small().with_scaling(Some(scaling)).init();
        model.test_and_learn(&samples).unwrap();
        let found = ContinualClassifier::from_bytes(&model.to_bytes().unwrap())
            .unwrap()
            .probabilities(&samples)
            .unwrap();
        assert!(found.rows().all(|row| (row[0] + row[1] - 1.0).abs() < 1e-5));
    }
}

#[test]
fn bad_input_is_refused_and_changes_nothing() {
    let digits = Mnist::sample().test.split_at(50).unwrap().0;
    for samples in [flowers(30, 0), digits.clone()] {
        let (mut model, width) = (learned(&small(), &samples), samples.width());
        let before = model.to_bytes().unwrap();
        assert!(model.learn_row(&vec![1.0; width + 1], "new").is_err());
        assert_fails(model.learn_row(&vec![f32::INFINITY; width], "new"), &["inf"]);
        assert_fails(
            model.learn(Samples::new(vec![1.0; width], &[width]).unwrap()),
            &["no labels"],
        );
        assert_fails(
            model.learn(labelled(vec![1.0; 5001 * width], width, 0..5001)),
            &["5000 classes"],
        );
        assert_fails(Rows::from(&samples).with_weights(vec![-1.0; samples.len()]), &["weight -1"]);
        let other =
            learned(&small().with_scaling(model.scaling()), &labelled(vec![1.0; 300], 300, ["a"]));
        assert_fails(model.merge(&other), &["different kinds of data"]);
        assert!(model.to_bytes().unwrap() == before);
    }
    let other = learned(&small().with_scaling(Some(Scaling::Length)), &digits);
    assert_fails(learned(&small(), &digits).merge(&other), &["roots", "length"]);
    assert_fails(small().with_units(3).try_init(), &["units"]);
    assert_fails(small().with_half_life(Some(0.0)).try_init(), &["half_life"]);
}

#[test]
fn a_readout_follows_the_weights_of_its_samples() {
    let alike = labelled([1.0, 2.0].repeat(300), 2, (0..300).map(|row| ["a", "b", "c"][row % 3]));
    let weighted =
        alike.with_weights((0..300).map(|row| [1.0, 4.0, 0.0][row % 3]).collect()).unwrap();
    for path in [ComputePath::Tensor, ComputePath::Tuned] {
        let trainer = plain_trainer().with_adjustment(|config| {
            config.readout_fit = ReadoutFitConfig::new()
                .with_epochs(200)
                .with_learning_rate(0.05)
                .with_path(Some(path));
            config.linear_share = Some(0.0);
        });
        let (model, _) = trainer.fit(weighted.clone()).unwrap();
        assert_within(
            &model.probabilities(&weighted).unwrap().values()[..2],
            &[0.2, 0.8],
            0.02,
            "the probabilities",
        );
        assert_eq!(model.schema().classes, ["a", "b"]);
    }
}
