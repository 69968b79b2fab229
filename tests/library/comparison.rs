//! Controls, the comparison on held-out samples, and the search for settings.

use std::ops::ControlFlow;

use burn_plasticity::data::Labels;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::{
    Comparison, ComparisonConfig, Control, LayerConfig, ModelConfig, ModelSettings, Verdict,
};
use burn_plasticity::prelude::*;

use crate::common::*;

fn compared(config: &ModelConfig, samples: &Samples, device: &burn::tensor::Device) -> Comparison {
    let mut model = config.init_for(samples, device).unwrap();
    model.fit(samples).unwrap();
    model.compare(samples, None, |_| ControlFlow::Continue(())).unwrap().unwrap()
}

#[test]
fn learning_helps_a_narrow_layer_on_digits_and_its_start_is_no_better_than_its_control() {
    let digits = Mnist::sample().train;
    let mut config = ModelConfig::suggest(RuleName::Hopfield, &digits, Some(20));
    (config.fit.epochs, config.readout_fit.learning_rate) = (Some(10), 0.03);
    let learned = compared(&config, &digits, &cpu());
    assert_eq!(
        (learned.verdict, learned.scored_samples, learned.training_samples),
        (Verdict::Helped, 1666, 4167)
    );
    assert_eq!((learned.control.control, learned.control.is_start), (Control::Samples, true));
    assert!((0.87..0.93).contains(&learned.linear_accuracy), "{learned}");

    config.fit.epochs = Some(0);
    let start = compared(&config, &digits, &cpu());
    assert!(
        start.accuracy < learned.accuracy - 0.03 && start.control == learned.control,
        "{start}"
    );
}

#[test]
fn no_label_leaks_into_the_held_out_score() {
    let noise = Samples::from_tensor(uniform([240, 50], 0, &cpu()) - 0.5).unwrap();
    let noise = noise.with_labels(Labels::new((0..240).map(|at| at % 2))).unwrap();
    for label_inputs in [false, true] {
        let mut config = ModelConfig::suggest(RuleName::Hopfield, &noise, Some(240))
            .with_label_inputs(label_inputs);
        (config.fit.epochs, config.readout_fit.epochs) = (Some(10), 50);
        let found = compared(&config, &noise, &cpu());
        assert_eq!(found.scored_samples, 240);
        for accuracy in [found.accuracy, found.control.accuracy, found.linear_accuracy] {
            assert!((accuracy - 0.5).abs() < 0.12, "{found}");
        }
    }
}

#[test]
fn a_control_gets_the_readout_that_suits_it() {
    for device in cpus() {
        let (steps, train) =
            Preprocessing::fit(&[Preprocess::Standardize], flowers(90, 0)).unwrap();
        let test = steps.transform(flowers(60, 1)).unwrap();
        let [inputs, test_inputs] = [&train, &test].map(|samples| samples.to_tensor(&device));
        let [labels, test_labels] = [&train, &test].map(|samples| samples.label_indices().unwrap());
        // All units of the start are the same, and the readout's power is far too high.
        let layer = HopfieldConfig::new(4, 12).with_initializer(Initializer::Ones).into();
        let fit = ReadoutFitConfig::new().with_epochs(12).with_learning_rate(0.1);
        let config = ComparisonConfig::new(layer, ClassifierConfig::new(3).with_power(15.0), fit)
            .with_every_control(true);
        let found =
            config.run((&inputs, labels), (&test_inputs, test_labels), &[0; 60], &device).unwrap();
        assert_eq!(
            (found.verdict, found.controls.len(), found.controls[2].control),
            (Verdict::Hurt, 3, Control::Start)
        );
        assert!(
            found.accuracy == 20.0 / 60.0
                && found.control.accuracy > 0.9
                && found.linear_accuracy > 0.9,
            "{found}"
        );
        assert!(
            found.controls[..2].iter().all(|score| score.readout.unwrap().power < 15.0),
            "{found}"
        );

        assert_fails(
            config.run((&inputs, labels), (&test_inputs, test_labels), &[0; 5], &device),
            &["60 samples but 5"],
        );
        let stopped = config.run_with(
            (&inputs, labels),
            (&test_inputs, test_labels),
            &[0; 60],
            &device,
            |at| {
                if at.readout.is_some_and(|readout| readout.loss.is_some()) {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            },
        );
        assert_eq!(stopped.unwrap(), None);
    }
}

#[test]
fn a_control_changes_only_the_start() {
    let own = BcmConfig::new(5, 3).with_initializer(Initializer::HeNormal).with_seed(7);
    let layer = LayerConfig::from(own.clone());
    assert_eq!(
        [layer.control(Control::Random), layer.control(Control::Start)],
        [layer.clone(), layer.clone()]
    );
    assert_eq!(layer.control(Control::Samples), own.with_initializer(Initializer::Samples).into());
}

/// Images whose class is in two faint pixels, under patterns that are far stronger.
fn drowned() -> Samples {
    let patterns =
        (uniform([1500, 3], 1, &cpu()) - 0.5).matmul(uniform([3, 16], 2, &cpu()) - 0.5) * 8.0;
    let marks = (0..1500 * 16).map(|at| f32::from(at % 16 == at / 16 % 2));
    let images =
        patterns + matrix(marks.collect(), 16, &cpu()) + uniform([1500, 16], 3, &cpu()) * 0.3;
    let images = Samples::from_tensor(images.reshape([1500, 4, 4])).unwrap();
    images.with_labels(Labels::new((0..1500).map(|at| at % 2))).unwrap()
}

#[test]
fn a_search_finds_whitening_where_it_pays_and_changes_only_what_it_may() {
    let (samples, open) = (drowned(), ModelSettings::new().with_units(Some(8)).with_compare(false));
    let config = ModelConfig::suggest(RuleName::Hopfield, &samples, Some(8));
    let search = |settings: ModelSettings, samples: &Samples| {
        let (model, report) =
            Trainer::new().with_settings(settings).with_device(cpu()).fit(samples.clone()).unwrap();
        (model.config().clone().with_linear_share(None), report.search)
    };
    let (found, first) = search(open.clone(), &samples);
    assert!(matches!(found.preprocess[..], [_, _, Preprocess::Whiten { .. }]), "{found:?}");
    let accuracy = |config: &ModelConfig| compared(config, &samples, &cpu()).accuracy;
    let (chosen, plain) = (accuracy(&found), accuracy(&config));
    assert!(1.0 - chosen < 0.5 * (1.0 - plain), "{chosen} against {plain}");
    let again = first.unwrap().chosen.with_units(Some(8)).with_compare(false);
    assert_eq!(search(again, &samples), (found, None));

    let fixed = open
        .clone()
        .with_preprocess(Some(config.preprocess.clone()))
        .with_k(Some(2))
        .with_restarts(Some(0));
    let (fixed, tried) = search(fixed, &samples);
    assert_eq!((tried.unwrap().trials, &fixed.layer, &fixed.fit), (1, &config.layer, &config.fit));
    let (hurried, tried) = search(open.clone().with_search_seconds(1e-9), &samples);
    assert!(tried.unwrap().ran_out_of_time && hurried.preprocess == config.preprocess);
    assert_eq!(search(open, &samples.split_at(599).unwrap().0).1, None);
}

#[test]
#[cfg(feature = "_wgpu")]
fn a_gpu_scores_the_controls_as_the_cpu_does() {
    let samples = Preprocessing::fit(&[Preprocess::Standardize], flowers(36, 0)).unwrap().1;
    let both = (&samples.to_tensor(&cpu()), samples.label_indices().unwrap());
    let layer = HopfieldConfig::new(4, 8).into();
    let fit = ReadoutFitConfig::new().with_epochs(6).with_learning_rate(0.1);
    let config = ComparisonConfig::new(layer, ClassifierConfig::new(3), fit)
        .with_selection_samples(Some(30));
    let [found, expected] =
        [gpu(), cpu()].map(|device| config.run(both, both, both.1, &device).unwrap());
    assert_eq!((found.controls.len(), found.verdict), (expected.controls.len(), expected.verdict));
    assert!(
        found.control.accuracy > 0.8
            && (found.control.accuracy - expected.control.accuracy).abs() < 0.06
    );
}
