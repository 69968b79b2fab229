//! BCM among competing units.

use std::collections::HashSet;

use burn::prelude::*;
use burn_plasticity::hebbian::{RuleConfig, RuleName};
use burn_plasticity::model::{LayerConfig, Model, ModelSettings};
use burn_plasticity::prelude::*;

use crate::common::*;

#[test]
fn a_response_above_the_threshold_pulls_and_one_below_it_pushes() {
    for (device, path) in routes() {
        let weights = matrix(vec![1.0, 0.0, 0.0, 1.0, -1.0, 0.0], 2, &device);
        let config = BcmConfig::competing(2, 3).with_threshold(BcmThreshold::Batch);
        let mut layer = config.with_memory_factor(0.0).init_with_weights(weights).unwrap();
        let mut learner = LearnerConfig::new().with_path(Some(path)).init();
        learner.step(0.1, &mut layer, matrix(vec![2.0, -1.0], 2, &device)).unwrap();
        // The drives are 2, -1 and -2, so the leads are 4 and 1, and the responses 1.92 and 0.48.
        assert_close(&values(&layer.moving_threshold), &[3.6864, 0.2304, 0.0], 1e-5, "thresholds");
        // The sample counts `1 - y` times: -0.92 for the first unit, and 0.52 for the second.
        let expected = [1.0, 0.1 * 0.92 / 1.04, 0.1, 1.0, -1.0, 0.0];
        assert_close(&values(&layer.weight), &expected, 1e-5, "weights");
    }
}

/// Forty patterns that overlap, each with noise.
#[test]
fn competing_units_select_more_patterns_and_keep_their_length() {
    let patterns = uniform([40, 60], 0, &cpu()).lower_elem(0.3).float();
    let samples = patterns.clone().repeat_dim(0, 100) + uniform([4000, 60], 1, &cpu()) * 0.5;
    let selected = |config: BcmConfig| {
        let mut layer = config.init(&cpu());
        layer.fit(&samples, &FitConfig::new().with_epochs(30)).unwrap();
        let best = layer.forward(patterns.clone()).argmax(0).into_data();
        let lengths = values(&layer.weight.val().square().sum_dim(1).sqrt());
        (best.iter::<i64>().collect::<HashSet<_>>().len(), lengths)
    };
    let ((many, lengths), (few, _)) =
        (selected(BcmConfig::competing(60, 40)), selected(BcmConfig::new(60, 40)));
    assert!(many >= 30 && many > few, "{many} and {few}");
    assert_within(&lengths, &[1.0; 40], 0.15, "lengths");
}

#[test]
fn parts_of_a_batch_add_up_and_a_third_factor_scales_the_change() {
    let (layer, batch) =
        (BcmConfig::competing(9, 7).init(&cpu()), uniform([12, 9], 0, &cpu()) - 0.5);
    let whole = layer.clone().update(batch.clone()).change;
    let [first, second] = [0, 6].map(|at| layer.sums(batch.clone().narrow(0, at, 6)));
    let sums = first.into_iter().zip(second).map(|(one, other)| one + other).collect();
    assert_close(
        &values(&layer.clone().update_from(sums, 12).change),
        &values(&whole),
        1e-4,
        "the sum",
    );
    let halved = layer.clone().modulated_update(batch, Tensor::full([12, 7], 0.5, &cpu())).change;
    assert_close(&values(&halved), &values(&(whole * 0.5)), 1e-5, "half the change");
}

#[test]
fn competition_is_the_default_under_a_readout_on_images_unless_the_rule_is_set_otherwise() {
    let digits = Mnist::sample().train.split_at(200).unwrap().0;
    let competitors = |settings: ModelSettings, samples: &Samples| {
        let settings =
            settings.with_rule(Some(RuleName::Bcm)).with_epochs(Some(1)).with_compare(false);
        let (model, _) = plain_trainer().with_settings(settings).fit(samples.clone()).unwrap();
        let model = Model::from_bytes(&model.to_bytes().unwrap(), &cpu()).unwrap();
        let LayerConfig::Dense(RuleConfig::Bcm(rule)) = &model.config().layer else { panic!() };
        rule.competitors
    };
    let open = ModelSettings::new();
    assert_eq!(competitors(open.clone(), &digits), Some(6));
    assert_eq!(competitors(open.clone(), &flowers(60, 0)), None);
    assert_eq!(competitors(open.clone().with_readout(Some(false)), &digits), None);
    assert_eq!(competitors(open.with_optimizer(Some(Optimizer::ADAM)), &digits), None);
    assert_fails(
        BcmConfig::new(4, 3).with_competitors(Some(4)).validate(),
        &["competitors", "from 2"],
    );
}
