//! A layer with its preprocessing and readout.

use burn_plasticity::data::Labels;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::{Model, ModelConfig};
use burn_plasticity::prelude::*;

use crate::common::*;

pub fn small(rule: RuleName, samples: &Samples) -> ModelConfig {
    let mut config = ModelConfig::suggest(rule, samples, Some(12));
    (config.fit.epochs, config.readout_fit.epochs, config.readout_fit.learning_rate) =
        (Some(3), 40, 0.05);
    config
}

pub fn fitted(config: &ModelConfig, samples: &Samples) -> Model {
    let mut model = config.init_for(samples, &cpu()).unwrap();
    model.fit(samples).unwrap();
    model
}

#[test]
fn the_defaults_classify_a_table_of_mixed_scales() {
    for rule in [RuleName::Hopfield, RuleName::Bcm] {
        let model = fitted(&ModelConfig::suggest(rule, &flowers(90, 0), None), &flowers(90, 0));
        assert_eq!(model.config().preprocess, [Preprocess::Standardize]);
        assert_eq!(
            model.evaluate(&flowers(60, 1)).unwrap().confusion,
            [[20, 0, 0], [0, 20, 0], [0, 0, 20]]
        );
    }
}

#[test]
fn the_defaults_of_soft_hebb_and_sanger_beat_random_weights_on_digits() {
    let (train, held_out) = Mnist::sample().train.split_at(3000).unwrap();
    for (rule, units) in [(RuleName::SoftHebb, 200), (RuleName::Sanger, 30)] {
        let mut config =
            ModelConfig::suggest(rule, &train, Some(units)).with_linear_share(Some(0.0));
        let learned = fitted(&config, &train).evaluate(&held_out).unwrap().accuracy();
        config = config.control(burn_plasticity::model::Control::Random);
        let control = fitted(&config, &train).evaluate(&held_out).unwrap().accuracy();
        assert!(learned > 0.8 && learned > control + 0.02, "{rule}: {learned} against {control}");
    }
}

#[test]
fn pixels_in_a_table_are_treated_as_pixels() {
    let table = Samples::from_rows(&Mnist::sample().test.to_rows()).unwrap();
    assert_eq!(
        ModelConfig::suggest(RuleName::Hopfield, &table, None).preprocess,
        [Preprocess::Scale, Preprocess::Centre]
    );
}

#[test]
fn a_samples_features_do_not_depend_on_its_companions_or_the_column_order() {
    let samples = flowers(30, 0);
    let mut model = small(RuleName::Hopfield, &samples).init_for(&samples, &cpu()).unwrap();
    model.fit(&samples).unwrap();
    let features = model.transform(&samples).unwrap();
    let reversed: Vec<f32> = samples.values()[..4].iter().rev().copied().collect();
    let alone = Samples::new(reversed, &[4])
        .unwrap()
        .with_columns(["D", "c", "b", "a"].map(String::from).into())
        .unwrap();
    assert_close(
        model.transform(&alone).unwrap().values(),
        &features.values()[..12],
        1e-6,
        "features",
    );
    assert_fails(model.transform(&Samples::new(vec![0.0; 5], &[5]).unwrap()), &["[5]", "[4]"]);
}

#[test]
fn label_inputs_are_learned_from_but_never_seen_afterwards() {
    let (training, test) = (flowers(90, 0), flowers(30, 1));
    let mislabelled = test.clone().with_labels(Labels::new(["rose"; 30])).unwrap();
    let config = ModelConfig::suggest(RuleName::Hopfield, &training, None).with_label_inputs(true);
    for config in [config.clone().with_readout(None), config] {
        let model = fitted(&config, &training);
        assert_eq!(model.layer().weights()[0].dims()[1], 4 + 3);
        assert!(model.evaluate(&test).unwrap().accuracy() > 0.9);
        assert_eq!(model.predict(&mislabelled).unwrap(), model.predict(&test).unwrap());
        assert_eq!(model.transform(&mislabelled).unwrap(), model.transform(&test).unwrap());
    }
}

#[test]
fn fitting_again_goes_on_from_the_weights() {
    let samples = flowers(30, 0);
    let plain = |epochs| {
        let fit = FitConfig::new()
            .with_epochs(epochs)
            .with_shuffle(false)
            .with_schedule(Schedule::Constant);
        small(RuleName::Bcm, &samples).with_fit(fit).with_readout(None)
    };
    let (first, more) = (fitted(&plain(2), &samples), plain(3));
    let (model, _) = trainer_of(&more).with_resume(Some(first)).fit(samples.clone()).unwrap();
    assert_eq!(
        values(&model.layer().weights()[0]),
        values(&fitted(&plain(5), &samples).layer().weights()[0])
    );
    assert_fails(model.predict(&samples), &["no trained readout"]);
}

#[test]
fn a_class_that_the_model_never_saw_counts_as_wrong() {
    let model = fitted(&small(RuleName::Hopfield, &flowers(90, 0)), &flowers(90, 0));
    let evaluation = model
        .evaluate(&flowers(3, 1).with_labels(Labels::new(["daisy", "aster", "rose"])).unwrap())
        .unwrap();
    assert_eq!(
        (evaluation.correct(), evaluation.classes[3].as_str(), evaluation.confusion[3][1]),
        (2, "aster", 1)
    );
    assert_fails(
        model.evaluate(&flowers(3, 1).with_labels(Labels::new(0..3)).unwrap()),
        &["not the model's classes"],
    );
}

#[test]
fn signals_longer_than_any_image_are_read_for_a_model() {
    let (folder, signals) = (Folder::new(), Samples::new(vec![1.0; 20_000], &[2, 5000]).unwrap());
    signals.write_npy(folder.path("signals.npy")).unwrap();
    let model = ModelConfig::new(OjaConfig::new(1, 1).into()).init_for(&signals, &cpu()).unwrap();
    let config = burn_plasticity::data::ReadConfig::new();
    assert_eq!(model.schema().read(folder.path("signals.npy"), &config, drop).unwrap(), signals);
}
