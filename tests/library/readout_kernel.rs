//! The readout's kernel, its memory budget and its copies.

use std::ops::ControlFlow;

use burn::prelude::*;
use burn_plasticity::prelude::*;
use proptest::prelude::*;

use crate::common::*;

/// The losses, the head and the features' statistics after a fit on random labels.
fn trained(
    ([samples, units], device): ([usize; 2], &Device),
    config: &ClassifierConfig,
    fit: &ReadoutFitConfig,
) -> [Vec<f32>; 5] {
    let labels = Vec::from_iter((0..samples).map(|at| at * at % 11 % config.classes));
    let mut classifier = config
        .init(OjaConfig::new(6, units).with_initializer(Initializer::LecunNormal).init(device));
    let report = classifier.fit(&(uniform([samples, 6], 1, &cpu()) - 0.5), &labels, fit).unwrap();
    let (head, features) = (classifier.head, classifier.features);
    [
        report.losses.iter().map(|&loss| loss as f32).collect(),
        values(&head.weight.val()),
        values(&head.bias.unwrap().val()),
        values(&features.mean.val()),
        values(&features.scale.val()),
    ]
}

/// Adam magnifies the rounding of a gradient that is nearly 0, so single weights may differ.
#[track_caller]
fn assert_same_training(found: &[Vec<f32>; 5], expected: &[Vec<f32>; 5], tolerance: f32) {
    let length = |values: &mut dyn Iterator<Item = f32>| values.map(|x| x * x).sum::<f32>().sqrt();
    for (part, (found, expected)) in found.iter().zip(expected).enumerate() {
        let error = length(&mut found.iter().zip(expected).map(|(a, b)| a - b));
        let size = length(&mut expected.iter().copied());
        assert!(
            found.len() == expected.len() && error <= tolerance * size,
            "part {part}: {error} of {size}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_kernel_takes_the_steps_of_autodiff(
        (units, classes, batch_size) in (prop::sample::select(vec![1, 31, 65, 1100]), 2..12_usize, 7..30_usize),
        power in prop::sample::select(vec![1.0, 1.5, 2.0, 2.3, 4.5, 7.0]),
        loss in prop::sample::select(vec![ReadoutLoss::CrossEntropy, ReadoutLoss::PAPER, ReadoutLoss::Smoothed { share: 0.1 }]),
        [leaks, standardize, drops, decays, balances]: [bool; 5],
    ) {
        // A class with just its share of the first batch has no gradient but its rounding.
        prop_assume!([batch_size, 53 % batch_size].iter().all(|size| size % classes != 0));
        let config = ClassifierConfig::new(classes)
            .with_power(power)
            .with_leak(0.4 * f64::from(leaks))
            .with_standardize(standardize)
            .with_loss(loss);
        let fit = ReadoutFitConfig::new()
            .with_epochs(3)
            .with_batch_size(batch_size)
            .with_dropout(0.3 * f64::from(drops))
            .with_weight_decay(0.5 * f64::from(decays))
            .with_class_weights(balances.then_some(burn_plasticity::readout::ClassWeights::Balanced));
                let on = |device: &Device, path| trained(([53, units], device), &config, &fit.clone().with_path(path));
        let expected = on(&cpu(), Some(ComputePath::Tensor));
        for device in &devices() {
            assert_same_training(&on(device, None), &expected, 2e-3);
        }
    }
}

#[test]
fn narrowed_and_spilled_features_train_the_same_readout() {
    for path in [ComputePath::Tuned, ComputePath::Tensor] {
        let fit = ReadoutFitConfig::new().with_epochs(3).with_batch_size(25).with_path(Some(path));
        let within = |memory| {
            trained(
                ([101, 75], &cpu()),
                &ClassifierConfig::new(3).with_power(2.0),
                &fit.clone().with_memory(memory),
            )
        };
        let [whole, exact, narrowed, partly, spilled] =
            [None, Some(101 * 75 * 4), Some(101 * 75 * 4 - 1), Some(9000), Some(0)].map(within);
        assert!(whole == exact && whole != narrowed && narrowed == partly && narrowed == spilled);
        assert_same_training(&narrowed, &whole, 2e-3);
    }
}

/// Signals with a bump at `place`, whose class says whether it points up.
fn bumps(place: usize, device: &Device) -> (Tensor<2>, Vec<usize>) {
    let value = |at: usize| f32::from(at % 12 == place) * [-1.0, 1.0][at / 12 % 2];
    let noise = uniform([40, 12], place as u64, device) * 0.1;
    (matrix((0..480).map(value).collect(), 12, device) + noise, (0..40).map(|at| at % 2).collect())
}

#[test]
fn copies_teach_a_readout_what_the_samples_alone_do_not() {
    let block = BlockConfig::new(ConvConfig::new(vec![1])).with_batch_norm(false);
    let config = StackConfig::new(vec![1, 12]).with_block(OjaConfig::new(1, 2), block);
    let fit = ReadoutFitConfig::new().with_batch_size(20).with_learning_rate(0.1);
    let (flip, shift) =
        (Augmentation::new().with_flip(true), Augmentation::new().with_shift(1).with_copies(3));
    for device in devices() {
        let stack = config.init_with_weights(vec![matrix(vec![1.0, -1.0], 1, &device)]).unwrap();
        let accuracy = |fit: ReadoutFitConfig, place| {
            let ((samples, labels), moved) = (bumps(3, &device), bumps(place, &device).0);
            let mut classifier =
                ClassifierConfig::new(2).with_standardize(false).init(stack.clone());
            classifier.fit(&samples, &labels, &fit).unwrap();
            classifier.accuracy(&moved, &labels).unwrap()
        };
        assert!(accuracy(fit.clone(), 8) < 0.8);
        assert_eq!(accuracy(fit.clone().with_augmentation(Some(flip)), 8), 1.0);
        assert_eq!(
            accuracy(fit.clone().with_augmentation(Some(flip)).with_fine_tune(true), 8),
            1.0
        );
        assert_eq!(accuracy(fit.clone().with_augmentation(Some(shift)), 4), 1.0);
    }
}

#[test]
fn copies_need_axes_and_must_differ() {
    let ((samples, labels), flip) = (bumps(3, &cpu()), Augmentation::new().with_flip(true));
    let mut dense = ClassifierConfig::new(2).init(OjaConfig::new(12, 2).init(&cpu()));
    let fit = ReadoutFitConfig::new().with_augmentation(Some(flip));
    assert_fails(
        dense.fit_with(&samples, &labels, &fit, |_| ControlFlow::Continue(())),
        &["use a stack"],
    );
    assert_fails(flip.with_copies(2).validate(), &["shift is 0", "repeat"]);
    assert_fails(flip.with_copies(0).validate(), &["copies is 0"]);
}
