//! Whitening of whole samples, against data whose components are known.

use std::f32::consts::PI;

use burn_plasticity::data::Labels;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::{Model, ModelConfig};
use burn_plasticity::prelude::*;

use crate::common::*;

const COUNT: usize = 120;

/// A value of the cosine basis, whose waves from 1 on have mean 0 and mean square 1.
fn wave(number: usize, at: usize, len: usize) -> f32 {
    2_f32.sqrt() * (PI * number as f32 * (at as f32 + 0.5) / len as f32).cos()
}

/// Samples whose component `n` is wave `n + 1`, with the spread `spreads[n]`, around a mean of 3.
fn known(spreads: &[f32], width: usize) -> Samples {
    let value = |at: usize| {
        let term = |(n, spread): (usize, &f32)| {
            spread * wave(n, at / width, COUNT) * wave(n, at % width, width)
        };
        3.0 + (1..).zip(spreads).map(term).sum::<f32>() / (width as f32).sqrt()
    };
    Samples::new((0..COUNT * width).map(value).collect(), &[width]).unwrap()
}

/// The documented spreads afterwards, of the first `kept` components.
fn whitened_spreads(spreads: &[f32], width: usize, degree: f32, kept: usize) -> Vec<f32> {
    let total = |spreads: &[f32]| spreads.iter().map(|spread| spread * spread).sum::<f32>();
    let floor = 0.1 * total(spreads) / width as f32;
    let after = Vec::from_iter(
        spreads[..kept].iter().map(|spread| spread * (spread * spread + floor).powf(-degree)),
    );
    after.iter().map(|spread| spread * (total(&spreads[..kept]) / total(&after)).sqrt()).collect()
}

fn whitened(step: &str, samples: Samples) -> Samples {
    Preprocessing::fit(&[step.parse().unwrap()], samples).unwrap().1
}

#[test]
fn without_a_cut_each_component_is_scaled_where_it_lies() {
    let spreads = [9.0, 4.0, 2.0, 1.0, 0.3];
    for degree in [0.0, 0.25, 0.5, 1.0] {
        let expected = known(&whitened_spreads(&spreads, 8, degree, 5), 8);
        let expected = Vec::from_iter(expected.values().iter().map(|value| value - 3.0));
        assert_close(
            whitened(&format!("whiten:{degree}"), known(&spreads, 8)).values(),
            &expected,
            1e-4,
            "ZCA",
        );
    }
}

#[test]
fn a_cut_keeps_the_leading_components_in_order() {
    let spreads = Vec::from_iter((0..40).map(|n| 10.0 * 0.7_f32.powi(n)));
    // The second takes the iteration, and the first all components.
    for (width, kept) in [(45, 25), (200, 6)] {
        let found = whitened(&format!("whiten:0.5:{kept}"), known(&spreads, width));
        assert_eq!(found.shape(), [kept]);
        for (n, spread) in
            whitened_spreads(&spreads, width, 0.5, kept).into_iter().enumerate().take(12)
        {
            let overlap: f32 =
                found.rows().zip(0..).map(|(row, at)| row[n] * wave(n + 1, at, COUNT)).sum();
            assert_close(&[overlap.abs() / COUNT as f32], &[spread], 1e-3, "a component");
        }
    }
}

#[test]
fn constant_few_huge_or_tiny_samples_stay_finite() {
    for step in ["whiten", "whiten:1:5", "whiten:0.5:70"] {
        assert!(whitened(step, known(&[], 60)).values().iter().all(|&value| value == 0.0));
        let (two, rest) = known(&[2.0, 1.0], 60).split_at(2).unwrap();
        let (steps, _) = Preprocessing::fit(&[step.parse().unwrap()], two).unwrap();
        assert!(steps.transform(rest).unwrap().values().iter().all(|value| value.abs() < 1e3));
        let plain = known(&[2.0, 1.0], 60);
        for factor in [1e-25, 1e25] {
            let scaled = Samples::new(plain.values().iter().map(|x| x * factor).collect(), &[60]);
            let sizes = |samples: Samples, factor: f32| {
                Vec::from_iter(samples.values().iter().map(|x| x.abs() / factor))
            };
            let expected = sizes(whitened(step, plain.clone()), 1.0);
            assert_close(&sizes(whitened(step, scaled.unwrap()), factor), &expected, 1e-3, step);
        }
    }
}

#[test]
fn bad_steps_are_refused_with_their_fix() {
    for text in ["whiten:", "whiten:much", "whiten:0.5:-1", "whiten:1:2:3", "scale:2"] {
        assert_fails(text.parse::<Preprocess>(), &[text, "whiten:0.5:400"]);
    }
    let fit = |steps: &[&str], width| {
        let steps = Vec::from_iter(steps.iter().map(|step| step.parse().unwrap()));
        Preprocessing::fit(&steps, known(&[1.0], width))
    };
    assert_fails(fit(&["whiten:NaN"], 4), &["degree", "from 0 to 1"]);
    assert_fails(fit(&["whiten:0.5:0"], 4), &["components is 0"]);
    assert_fails(fit(&["whiten"], 2049), &["at most 2048", "whiten:0.5:400"]);
    assert_fails(fit(&["whiten", "centre"], 4), &["before `whiten`"]);
    assert_eq!("Whiten: 0.25 :40".parse::<Preprocess>().unwrap().to_string(), "whiten:0.25:40");
}

fn model(rule: RuleName, step: &str, label_inputs: bool) -> (ModelConfig, Samples) {
    let samples = known(&[5.0, 3.0, 2.0, 1.0], 10)
        .with_labels(Labels::new((0..COUNT).map(|at| at / 40)))
        .unwrap();
    let mut config = ModelConfig::suggest(rule, &samples, Some(8)).with_label_inputs(label_inputs);
    (config.fit.epochs, config.readout_fit.epochs) = (Some(2), 50);
    config.linear_share = Some(0.0);
    (config.with_preprocess(vec![step.parse().unwrap()]), samples)
}

#[test]
fn a_folded_and_a_stored_model_give_the_same_outputs() {
    let cases = [(RuleName::Hopfield, "whiten:0.5:3", true), (RuleName::Bcm, "whiten:0.25", false)];
    for (device, (rule, step, label_inputs)) in
        devices().into_iter().flat_map(|device| cases.map(|case| (device.clone(), case)))
    {
        let ((config, samples), folder) = (model(rule, step, label_inputs), Folder::new());
        let mut model = config.init_for(&samples, &device).unwrap();
        model.fit(&samples).unwrap();
        let prepared =
            model.preprocessing().transform(samples.clone()).unwrap().into_tensor(&device);
        let prepared = prepared.pad(
            [(0, 0), (0, 3 * usize::from(label_inputs))],
            burn::tensor::ops::PadMode::Constant(0.0),
        );
        let expected = values(&model.layer().transform(&prepared).unwrap());
        let classes = model.classifier().unwrap().predict(&prepared).unwrap();

        let folded = model.fold_whitening().unwrap();
        assert_eq!(folded.preprocessing().steps(), [Preprocess::Centre]);
        for model in [model, folded] {
            model.save(folder.path("model")).unwrap();
            let loaded = Model::load(folder.path("model"), &device).unwrap();
            assert_close(loaded.transform(&samples).unwrap().values(), &expected, 1e-4, step);
            assert_eq!(loaded.predict(&samples).unwrap(), classes);
            let (fields, shape) = loaded.fields_of(loaded.layer());
            assert_eq!((fields.dims(), shape), ([8, 10], vec![10]));
        }
    }
}

#[test]
fn what_is_not_linear_is_not_folded() {
    let (mut config, samples) = model(RuleName::Hopfield, "whiten", false);
    config.readout = Some(ClassifierConfig::new(3));
    let mut scaling = config.init_for(&samples, &cpu()).unwrap();
    scaling.fit(&samples).unwrap();
    assert_fails(scaling.fold_whitening(), &["unit length"]);
    config.layer =
        HopfieldConfig::new(10, 8).with_p(3.0).with_output(HopfieldOutput::Current).into();
    assert_fails(config.init_for(&samples, &cpu()).unwrap().fold_whitening(), &["powered current"]);
}
