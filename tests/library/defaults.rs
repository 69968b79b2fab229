//! With no setting but their sizes, layers learn.

use burn::prelude::*;
use burn_plasticity::hebbian::{AnyRule, RuleName};
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::{DiehlCookConfig, DiehlCookFitConfig};
use burn_plasticity::store::{load_module, save_module};

use crate::common::*;

/// Samples with their labels: to learn from, and to be scored on.
type Parts = [(Tensor<2>, Vec<usize>); 2];

fn digits() -> Parts {
    let Mnist { train, test, .. } = Mnist::sample();
    [train, test].map(|part| (part.to_tensor(&cpu()) / 255.0, part.label_indices().unwrap().into()))
}

/// What a random layer of ReLUs makes of them.
fn activations() -> Parts {
    let weights = Initializer::HeNormal.weights([256, 784], 1, &cpu()).unwrap().t();
    digits().map(|(images, labels)| (images.matmul(weights.clone()).clamp_min(0.0), labels))
}

/// Twenty overlapping groups in 40 standardized columns, two to a class.
fn table() -> Parts {
    let normal = |rows, seed| {
        Initializer::Normal { mean: 0.0, std: 1.0 }.weights([rows, 40], seed, &cpu()).unwrap()
    };
    let rows = normal(20, 1).repeat_dim(0, 300) + normal(6000, 2) * 1.5;
    let rows = rows.clone() - rows.mean_dim(0);
    let rows = rows.clone() / rows.square().mean_dim(0).sqrt();
    [(0, 5000), (5000, 1000)].map(|(first, len)| {
        (rows.clone().narrow(0, first, len), Vec::from_iter((0..len).map(|at| at % 10)))
    })
}

fn accuracy(layer: &AnyRule, [train, test]: &Parts) -> f64 {
    let mut classifier = ClassifierConfig::new(10).init(layer.clone());
    classifier.fit(&train.0, &train.1, &ReadoutFitConfig::new()).unwrap();
    classifier.accuracy(&test.0, &test.1).unwrap()
}

/// The mean share of a sample's squared length that lies along a unit.
fn captured(layer: &AnyRule, [_, (test, _)]: &Parts) -> f64 {
    let weights = layer.weight().val();
    let along = test.clone().matmul((weights.clone() / weights.square().sum_dim(1).sqrt()).t());
    (along.square().mean() / test.clone().square().sum_dim(1).mean()).into_scalar()
}

#[test]
fn on_the_digits_hopfield_reaches_87_percent_and_bcm_85() {
    let parts = digits();
    for (rule, least) in [(RuleName::Hopfield, 0.87), (RuleName::Bcm, 0.85)] {
        for seed in 0..3 {
            let mut layer = rule.config(784, 100).with_seed(seed).init(&cpu());
            let before = accuracy(&layer, &parts);
            let report = layer.fit(&parts[0].0, &FitConfig::new().with_seed(seed)).unwrap();
            let after = accuracy(&layer, &parts);
            let controls = [Initializer::Samples, Initializer::FromData].map(|start| {
                let config = rule.config(784, 100).with_seed(seed).with_initializer(start);
                accuracy(&config.init_for(&parts[0].0).unwrap(), &parts)
            });
            println!(
                "{rule}, seed {seed}: {before} to {after}; samples and its start: {controls:?}"
            );
            assert!(
                after >= least && report.health.warning().is_none(),
                "{rule}: {after}, {report:?}"
            );
        }
    }
}

#[test]
fn every_rule_ends_above_its_start_on_pixels_a_table_and_activations() {
    for (kind, parts) in [("pixels", digits()), ("table", table()), ("activations", activations())]
    {
        let train = &parts[0].0;
        for (rule, units) in
            [("hopfield", 24), ("bcm", 24), ("softhebb", 24), ("oja", 1), ("sanger", 5)]
        {
            // Oja's and Sanger's rules are there to find variance.
            let score = if units > 5 { accuracy } else { captured };
            let config = rule.parse::<RuleName>().unwrap().config(train.dims()[1], units);
            let mut layer = config.init(&cpu());
            let starts =
                [&layer, &config.init_for(train).unwrap()].map(|start| score(start, &parts));
            let health = layer.fit(train, &FitConfig::new()).unwrap().health;
            let learned = score(&layer, &parts);
            println!("{rule} on {kind}: {starts:.3?} to {learned:.3}");
            assert!(
                learned > 1.03 * starts[0].max(starts[1]),
                "{rule} on {kind}: {starts:?} to {learned}"
            );
            assert_eq!(health.warning(), None, "{rule} on {kind}");
        }
    }
}

#[test]
fn the_default_rate_follows_the_scale_of_the_data_and_the_optimizer() {
    let parts = digits();
    let bytes = parts.clone().map(|(images, labels)| (images * 255.0, labels));
    let runs = OPTIMIZERS
        .map(|optimizer| (optimizer, &parts))
        .into_iter()
        .chain([(Optimizer::Sgd, &bytes)]);
    for (optimizer, parts) in runs {
        for rule in [RuleName::Hopfield, RuleName::Bcm] {
            let mut layer = rule.config(784, 20).init(&cpu());
            let before = accuracy(&layer, parts);
            layer
                .fit(&parts[0].0, &FitConfig::new().with_epochs(10).with_optimizer(optimizer))
                .unwrap();
            let after = accuracy(&layer, parts);
            println!("{rule} under {optimizer}: {before} to {after}");
            assert!(after > before + 0.03, "{rule} under {optimizer}: {before} to {after}");
        }
    }
}

#[test]
fn a_loop_of_your_own_learns_from_one_sample_at_a_time() {
    let parts = digits();
    for (rule, rate) in
        [(RuleName::Hopfield, 0.01), (RuleName::SoftHebb, 0.01), (RuleName::Bcm, 1e-4)]
    {
        let (mut layer, mut learner) =
            (rule.config(784, 30).init(&cpu()), LearnerConfig::new().init());
        let before = accuracy(&layer, &parts);
        for sample in parts[0].0.clone().split(1, 0) {
            learner.step(rate, &mut layer, sample).unwrap();
        }
        let after = accuracy(&layer, &parts);
        assert!(after > before + 0.08, "{rule}: {before} to {after}");
    }
}

#[test]
fn weights_that_were_loaded_or_set_are_never_replaced_by_samples() {
    let (folder, samples) = (Folder::new(), uniform([40, 20], 0, &cpu()));
    let config = HopfieldConfig::new(20, 8);
    // Only the last weight differs from those that stand in.
    let stand_in = config.init(&cpu()).weight.val();
    let own = stand_in.clone().slice_fill([7..8, 19..20], 3.0);
    save_module(folder.path("own"), &config.init_with_weights(own.clone()).unwrap()).unwrap();
    let mut loaded = load_module(folder.path("own"), config.init(&cpu())).unwrap();
    loaded.fit(&samples, &FitConfig::new().with_epochs(0)).unwrap();
    assert_eq!(values(&loaded.weight), values(&own));

    let (mut layer, mut learner) = (config.init(&cpu()), LearnerConfig::new().init());
    for (step, sample) in samples.split(1, 0).into_iter().enumerate() {
        if step == 3 {
            assert_ne!(values(&layer.weight), values(&stand_in));
            layer.weight = loaded.weight.clone();
        }
        learner.step(0.0, &mut layer, sample).unwrap();
    }
    assert_eq!(values(&layer.weight), values(&own));
}

#[test]
fn a_loop_that_never_calibrates_gets_the_whitening_of_one_that_does() {
    let images = digits()[0].0.clone().narrow(0, 0, 255).reshape([255, 1, 28, 28]);
    let images = Tensor::cat(vec![Tensor::zeros([1, 1, 28, 28], &cpu()), images], 0);
    let config = ConvConfig::new(vec![5, 5]).with_whiten(true).with_patches_per_image(Some(10));
    let [mut looped, mut calibrated] =
        [0; 2].map(|_| config.init(HopfieldConfig::new(25, 8).init(&cpu())));
    calibrated.calibrate(&images).unwrap();
    let mut learner = LearnerConfig::new().init();
    for image in images.split(1, 0) {
        learner.step(0.01, &mut looped, image).unwrap();
    }
    let [found, expected] =
        [looped, calibrated].map(|conv| values(&conv.whitening.unwrap().matrix));
    assert_close(&found, &expected, 1e-5, "the whitening");
}

#[test]
fn a_stack_of_default_rules_learns_filters_that_differ() {
    let images = digits()[1].0.clone().narrow(0, 0, 200);
    let block = || BlockConfig::new(ConvConfig::new(vec![5, 5]).with_stride(vec![3]));
    let config = StackConfig::new(vec![1, 28, 28])
        .with_block(HopfieldConfig::new(0, 12), block())
        .with_block(SangerConfig::new(0, 4), block());
    let fit = FitConfig::new().with_epochs(30).with_batch_size(20);
    let mut stack = config.init(&cpu());
    assert_eq!(stack.fit(&images, &fit).unwrap().health.warning(), None);
    // Sanger's leading rows end at length 1, and diverge at a rate that suits only the first block.
    let lengths = stack.blocks[1].conv.rule.weight().val().square().sum_dim(1);
    assert_close(&values(&lengths)[..2], &[1.0; 2], 0.2, "the lengths");
}

#[test]
fn diehl_and_cooks_network_learns_on_small_and_large_images() {
    for (side, units) in [(7, 50), (14, 50), (28, 50), (56, 50), (14, 410)] {
        let [train, test] = digits().map(|(images, labels)| {
            let images = images.narrow(0, 0, 1000).reshape([1000, 28, 1, 28, 1]);
            let shrunk = 56 / side;
            let large = images.repeat(&[1, 1, 2, 1, 2]).reshape([1000, side, shrunk, side, shrunk]);
            (large.mean_dim(2).mean_dim(4).reshape([1000, side * side]), labels[..1000].to_vec())
        });
        let score = |fit| {
            let mut network = DiehlCookConfig::new(side * side, units).init(&cpu());
            network.fit(&train.0, &fit).unwrap();
            network.assign_classes(&train.0, &train.1).unwrap();
            let predicted = network.predict(&test.0).unwrap();
            predicted.iter().zip(&test.1).filter(|(found, label)| found == label).count() as f64
                / 1000.0
        };
        let [before, after] =
            [DiehlCookFitConfig::new().with_epochs(0), DiehlCookFitConfig::new()].map(score);
        println!("{side} x {side}, {units} units: {before} to {after}");
        assert!(
            after > (before + 0.2).max(0.5),
            "{side} x {side}, {units} units: {before} to {after}"
        );
    }
}
