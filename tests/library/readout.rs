use burn::prelude::*;
use burn_plasticity::prelude::*;

use crate::common::*;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::ModelConfig;

/// Points in four dimensions, whose class is the larger of their first two coordinates.
fn problem(device: &Device) -> (Tensor<2>, Vec<usize>) {
    let samples = uniform([120, 4], 0, device);
    let labels = values(&samples).chunks(4).map(|row| usize::from(row[0] < row[1])).collect();
    (samples, labels)
}

fn training() -> ReadoutFitConfig {
    ReadoutFitConfig::new().with_epochs(30).with_batch_size(50).with_learning_rate(0.1)
}

#[test]
fn both_losses_learn_on_every_backend_and_leave_the_layer_alone() {
    for device in devices() {
        let ((samples, labels), layer) =
            (problem(&device), HopfieldConfig::new(4, 30).init(&device));
        for loss in [ReadoutLoss::CrossEntropy, ReadoutLoss::PAPER] {
            let mut classifier =
                ClassifierConfig::new(2).with_power(2.5).with_loss(loss).init(layer.clone());
            classifier.fit(&samples, &labels, &training()).unwrap();
            assert!(classifier.accuracy(&samples, &labels).unwrap() > 0.93);
            assert_eq!(values(&classifier.layer.weight), values(&layer.weight));
            let from_forward: Vec<usize> =
                values(&classifier.forward(samples.clone()).argmax(1).float())
                    .iter()
                    .map(|&class| class as usize)
                    .collect();
            assert_eq!(classifier.predict(&samples).unwrap(), from_forward);
        }
    }
}

#[test]
fn fine_tuning_moves_the_layer_and_freezes_it_again() {
    for device in [cpu(), cpu().autodiff()] {
        let ((samples, labels), layer) =
            (problem(&device), HopfieldConfig::new(4, 30).init(&device));
        let mut classifier = ClassifierConfig::new(2).with_power(4.5).init(layer.clone());
        let losses = classifier
            .fit(&samples, &labels, &training().with_learning_rate(0.01).with_fine_tune(true))
            .unwrap()
            .losses;
        assert!(losses[29] < 0.5 * losses[0], "{losses:?}");
        assert_ne!(values(&classifier.layer.weight), values(&layer.weight));
        assert!(!classifier.layer.weight.is_require_grad());
        assert_eq!(classifier.head.weight.is_autodiff(), device.is_autodiff());
    }
}

#[test]
fn the_losses_match_their_formulas() {
    let scores = || matrix(vec![2.0, -1.0, 0.5, 3.0], 2, &cpu());
    let loss =
        |loss: ReadoutLoss| values(&loss.forward(scores(), Tensor::from_ints([0, 0], &cpu())));
    let cross_entropy = ((-3.0_f32).exp().ln_1p() + 2.5_f32.exp().ln_1p()) / 2.0;
    assert_close(&loss(ReadoutLoss::CrossEntropy), &[cross_entropy], 1e-6, "cross-entropy");
    // The second class is 3 behind and then 2.5 ahead, and has a tenth of each target.
    let smoothed = cross_entropy + 0.1 * (3.0 - 2.5) / 2.0;
    assert_close(&loss(ReadoutLoss::Smoothed { share: 0.2 }), &[smoothed], 1e-6, "smoothed");
    let misses = [(0.2_f32, 1.0), (-0.1, -1.0), (0.05, 1.0), (0.3, -1.0)]
        .map(|(score, target)| (score.tanh() - target).powi(6));
    assert_close(&loss(ReadoutLoss::PAPER), &[misses.iter().sum::<f32>() / 2.0], 1e-6, "tanh");
}

#[test]
fn features_are_the_rectified_power_and_standardize_to_mean_0_variance_1() {
    let ((samples, labels), layer) = (
        problem(&cpu()),
        HopfieldConfig::new(4, 3).with_initializer(Initializer::Ones).init(&cpu()),
    );
    let config = ClassifierConfig::new(2).with_power(4.5).with_unit_length(false);
    let plain = config.clone().with_standardize(false).init(layer.clone());
    assert_close(
        &values(&plain.features.forward(matrix(vec![-1.0, 1.0, 4.0], 3, &cpu()))),
        &[0.0, 1.0, 512.0],
        1e-6,
        "power",
    );

    let leaky = config.clone().with_standardize(false).with_leak(0.25).init(layer.clone());
    assert_close(
        &values(&leaky.features.forward(matrix(vec![-4.0, 0.0, 1.0], 3, &cpu()))),
        &[-128.0, 0.0, 1.0],
        1e-6,
        "leak",
    );

    let mut classifier = config.init(layer);
    classifier.fit(&samples, &labels, &training().with_epochs(1)).unwrap();
    let (variance, mean) =
        classifier.features.forward(classifier.layer.forward(samples)).var_mean_bias(0);
    assert_within(&values(&mean), &[0.0; 3], 1e-5, "mean");
    assert_close(&values(&variance), &[1.0; 3], 0.03, "variance");
}

#[test]
fn features_cannot_overflow() {
    let (samples, labels) = problem(&cpu());
    let huge =
        HopfieldConfig::new(4, 30).with_initializer(Initializer::Normal { mean: 0.0, std: 1e6 });
    let mut classifier =
        ClassifierConfig::new(2).with_power(10.0).with_unit_length(false).init(huge.init(&cpu()));
    classifier.fit(&(samples.clone() * 255.0), &labels, &training()).unwrap();
    assert!(classifier.accuracy(&(samples.clone() * 255.0), &labels).unwrap() > 0.7);
    assert!(values(&classifier.forward(samples * 1e20)).iter().all(|score| score.is_finite()));
}

#[test]
fn labels_must_match_the_samples_and_the_classes() {
    let (samples, mut labels) = problem(&cpu());
    let mut classifier = ClassifierConfig::new(2).init(HopfieldConfig::new(4, 3).init(&cpu()));
    assert_fails(
        classifier.fit(&samples, &labels[1..], &training()),
        &["120 samples but 119 labels"],
    );
    labels[7] = 2;
    assert_fails(classifier.fit(&samples, &labels, &training()), &["sample 7 has the label 2"]);
}

#[test]
fn a_readout_broken_after_every_step_ends_as_the_unbroken_one() {
    let samples = flowers(50, 0);
    for (device, fine_tune) in
        devices().into_iter().flat_map(|device| [(device.clone(), false), (device, true)])
    {
        let mut config =
            ModelConfig::suggest(RuleName::Bcm, &samples, Some(6)).with_linear_share(Some(0.0));
        let fit = ReadoutFitConfig::new().with_epochs(3).with_batch_size(20).with_dropout(0.2);
        (config.fit.epochs, config.readout_fit) = (Some(0), fit.with_fine_tune(fine_tune));
        // Three batches of features, and nine steps.
        assert_eq!(assert_every_checkpoint_resumes(&config, &samples, &device), 12);
    }
}
