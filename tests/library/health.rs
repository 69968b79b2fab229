use burn::prelude::*;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::learn::Health;
use burn_plasticity::model::{BlockOutline, LayerConfig, ModelConfig};
use burn_plasticity::prelude::*;

use crate::common::*;

#[test]
fn dead_and_duplicate_units_are_counted() {
    for device in devices() {
        let distinct = uniform([5, 40], 0, &device);
        let twins = distinct.clone().narrow(0, 0, 3) * 7.0 + uniform([3, 40], 1, &device) * 0.05;
        let weights = Tensor::cat(vec![distinct, twins, -uniform([2, 40], 2, &device)], 0);
        let layer = HopfieldConfig::new(40, 10).init_with_weights(weights).unwrap();
        let health = Health::of(&layer, &uniform([50, 40], 3, &device)).unwrap();
        assert_eq!((health.dead, health.duplicate, health.warning()), (2, 3, None));
    }
}

#[test]
fn dense_positive_images_collapse_the_mnist_recipe_but_not_the_defaults() {
    let digits = Mnist::sample().test;
    let dark_on_light = Samples::new(
        digits.values().iter().map(|pixel| 1.0 - pixel / 255.0).collect(),
        digits.shape(),
    )
    .unwrap();
    let fit = |config: &ModelConfig| {
        config.init_for(&dark_on_light, &cpu()).unwrap().fit(&dark_on_light).unwrap().health
    };

    let recipe = ModelConfig::new(LayerConfig::from(
        HopfieldConfig::published(784, 100).with_p(3.0).with_k(7),
    ));
    let warning = fit(&recipe.with_fit(FitConfig::new().with_epochs(300).with_learning_rate(0.04)))
        .warning()
        .unwrap();
    assert!(warning.contains("collapsed") && warning.contains("centre the inputs"), "{warning}");

    let health = fit(&ModelConfig::suggest(RuleName::Hopfield, &dark_on_light, Some(100)));
    assert!(health.dead + health.duplicate < 5, "{health:?}");
}

#[test]
fn a_layer_that_hardly_moved_and_units_that_answer_alike_are_told() {
    let images = Mnist::sample().train.to_tensor(&cpu()) / 255.0;
    let brief = FitConfig::new().with_epochs(10).with_learning_rate(0.02);
    for (config, fit) in [
        (HopfieldConfig::published(784, 100), brief.clone()),
        (HopfieldConfig::new(784, 100), brief.clone().with_learning_rate(1e-6)),
    ] {
        let health = config.init(&cpu()).fit(&images, &fit).unwrap().health;
        assert!(health.warning().is_some_and(|text| text.contains("hardly left")), "{health:?}");
    }
    let alone = BcmConfig::new(784, 100).with_interaction(0.0).with_threshold(BcmThreshold::Batch);
    let health = alone.init(&cpu()).fit(&images, &brief).unwrap().health;
    assert!(health.warning().is_some_and(|text| text.contains("alike")), "{health:?}");
}

#[test]
fn default_models_raise_no_warning() {
    let (digits, table) = (Mnist::sample().test, flowers(300, 0));
    let wide = Samples::from_tensor(digits.to_tensor(&cpu()).narrow(1, 368, 64)).unwrap();
    for rule in [RuleName::Hopfield, RuleName::Bcm] {
        // Most patches of a digit are blank, and so is the same place in every image.
        let filters = ModelConfig::suggest_stack(
            &[BlockOutline::new(rule, vec![5]).with_units(Some(24))],
            &digits,
            None,
        );

        let dense =
            [&digits, &table, &wide].map(|data| (ModelConfig::suggest(rule, data, None), data));
        for (config, data) in dense.into_iter().chain([(filters, &digits)]) {
            let mut model = config.with_readout(None).init_for(data, &cpu()).unwrap();
            let warning = model.fit(data).unwrap().health.warning();
            assert_eq!(warning, None, "{rule} on {:?}", data.shape());
        }
    }
}
