//! The defaults never lose clearly to a linear model or to no learning, and no choice reads a clock.

use std::f32::consts::PI;
use std::ops::ControlFlow::Continue;

use burn::prelude::*;
use burn_plasticity::data::Labels;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::{
    Control, Fallback, LayerConfig, Model, ModelConfig, ModelSettings, TrialProgress,
};
use burn_plasticity::prelude::*;
use burn_plasticity::train::Event;

use crate::common::*;

fn labelled(rows: Tensor<2>, label: impl Fn(&[f32]) -> i32) -> Samples {
    let samples = Samples::from_tensor(rows).unwrap();
    let labels = Labels::new(samples.rows().map(label));
    samples.with_labels(labels).unwrap()
}

fn fitted(config: &ModelConfig, samples: &Samples) -> Model {
    trainer_of(config).fit(samples.clone()).unwrap().0
}

fn by_default(samples: &Samples) -> Model {
    fitted(&ModelConfig::suggest(RuleName::Hopfield, samples, None), samples)
}

/// Each label is a linear function of the row, so a linear model can get them all.
#[test]
fn a_table_of_any_width_gets_the_linear_model_that_it_needs() {
    let flags = uniform([900, 150], 0, &cpu()).lower_elem(0.08).float();
    let answers = |width| (uniform([900, width], 1, &cpu()) * 5.0).floor();
    let agrees = |row: &[f32]| i32::from(row[..9].iter().sum::<f32>() > 18.5);
    let steps = uniform([900, 3], 2, &cpu()) * 8.0;
    for (name, samples) in [
        ("flags", labelled(flags, |row| i32::from(row[..6].contains(&1.0)))),
        ("47 answers", labelled(answers(47), agrees)),
        ("50 answers", labelled(answers(50), agrees)),
        ("steps of one column", labelled(steps, |row| row[0] as i32)),
    ] {
        let (train, test) = samples.split_at(550).unwrap();
        let accuracy = by_default(&train).evaluate(&test).unwrap().accuracy();
        // On the last, scikit-learn's `LogisticRegression` gets about 0.8.
        assert!(accuracy > 0.89, "{name}: {accuracy}");
    }
}

#[test]
fn a_linear_model_does_not_spoil_what_only_the_units_can_tell() {
    let inner = |row: &[f32]| i32::from(row[0] * row[1] > 0.0);
    let (train, test) = labelled(uniform([900, 2], 0, &cpu()) - 0.5, inner).split_at(550).unwrap();
    assert!(by_default(&train).evaluate(&test).unwrap().accuracy() > 0.93);
}

#[test]
fn labels_do_not_cross_a_narrow_gap_between_two_rings() {
    for count in [200, 1000] {
        let point = |at: usize| {
            let (radius, angle) = ([1.0, 0.8][at % 2], 2.0 * PI * at as f32 / count as f32);
            [radius * angle.cos(), radius * angle.sin()]
        };
        let rings = Samples::new((0..count).flat_map(point).collect(), &[2]).unwrap();
        // One label a ring, on opposite sides.
        let known = (0..count).map(|at| [0, count / 2 + 1].contains(&at).then_some(at % 2));
        let model = by_default(&rings.clone().with_known_labels(known).unwrap());
        let rings = rings.with_labels(Labels::new((0..count).map(|at| at % 2))).unwrap();
        assert!(model.evaluate(&rings).unwrap().accuracy() >= 0.95, "{count}");
    }
}

/// One sample in 30 lies three standard deviations off, and as large a share of the labels is of those.
#[test]
fn spreading_does_not_swallow_a_rare_class() {
    let mut recall = 0.0;
    for seed in 0..4 {
        let noise =
            Initializer::Normal { mean: 0.0, std: 1.0 }.weights([3000, 6], seed, &cpu()).unwrap();
        let shift = (0..3000 * 6).map(|at| if at / 6 % 30 == 0 && at % 6 < 2 { 2.1 } else { 0.0 });
        let rows = Samples::from_tensor(noise + matrix(shift.collect(), 6, &cpu())).unwrap();
        let labels = |known: usize| (0..3000).map(move |at| (at < known).then_some(at % 30 == 0));
        let train = rows.clone().with_known_labels(labels(90)).unwrap();
        let config =
            ModelConfig::suggest(RuleName::Hopfield, &train, Some(100)).with_spread(Some(true));
        let found = fitted(&config, &train)
            .evaluate(&rows.with_known_labels(labels(3000)).unwrap())
            .unwrap();
        assert!(found.accuracy() > 0.95, "{}", found.accuracy());
        recall += found.recall(1).unwrap() / 4.0;
    }
    // Knowing both densities and flagging one sample in 30 finds 69% of them.
    assert!(recall > 0.45, "{recall}");
}

/// Bright digits on a bright ground that varies from image to image.
fn dense_digits() -> Samples {
    let digits = Mnist::sample().train;
    let images = digits.to_tensor(&cpu()) / 255.0 + uniform([5000, 1], 0, &cpu()) * 1.5;
    let images = Samples::from_tensor(images.reshape([5000, 28, 28])).unwrap();
    images.with_labels(digits.labels().unwrap().clone()).unwrap()
}

fn pushed(samples: &Samples) -> ModelConfig {
    let mut config =
        ModelConfig::suggest(RuleName::Hopfield, samples, Some(30)).with_linear_share(Some(0.0));
    let rule = HopfieldConfig::published(784, 30).with_initializer(Initializer::Samples);
    (config.layer, config.readout_fit.learning_rate) = (LayerConfig::from(rule), 0.03);
    config
}

#[test]
fn a_ruined_layer_gives_way_to_its_control_unless_its_epochs_were_set() {
    let (train, test) = dense_digits().split_at(4000).unwrap();
    let mut config = pushed(&train);
    config.fit.learning_rate = Some(0.1);
    let open = ModelSettings::new().with_search_seconds(0.0).with_linear_share(Some(0.0));
    let [(better, replaced), (ruined, kept)] = [None, config.fit.epochs].map(|epochs| {
        trainer_of(&config)
            .with_settings(open.clone().with_epochs(epochs))
            .fit(train.clone())
            .unwrap()
    });
    assert_eq!(
        [replaced.fallback, kept.fallback],
        [Some(Fallback::Control(Control::Samples)), None]
    );
    let [before, after] = [&ruined, &better].map(|model| model.evaluate(&test).unwrap().accuracy());
    assert!(after > before + 0.05 && better.config().fit.epochs == Some(0), "{before} to {after}");
}

#[test]
fn a_search_leaves_out_a_push_that_does_harm_only_in_a_long_run() {
    let (train, test) = dense_digits().split_at(4000).unwrap();
    let mut config = pushed(&train);
    config.fit.epochs = Some(200);
    let settings =
        ModelSettings::new().with_preprocess(Some(config.preprocess.clone())).with_compare(false);
    let chosen =
        trainer_of(&config).with_settings(settings).fit(train.clone()).unwrap().0.config().clone();
    let [given, learned, start] = [&config, &chosen, &chosen.control(Control::Samples)]
        .map(|config| fitted(config, &train).evaluate(&test).unwrap().accuracy());
    assert!(given < start - 0.05 && learned > given + 0.15, "{given}, {learned} and {start}");
}

#[test]
fn a_search_that_is_held_up_makes_the_same_choice() {
    let samples = flowers(800, 0);
    let settings =
        ModelSettings::new().with_units(Some(50)).with_search_seconds(0.5).with_compare(false);
    let [free, held_up] = [0, 700].map(|millis| {
        let mut pause = Some(std::time::Duration::from_millis(millis));
        let wait = |_: Event<'_>| {
            pause.take().into_iter().for_each(std::thread::sleep);
            Continue(())
        };
        plain_trainer()
            .with_settings(settings.clone())
            .fit_with(samples.clone(), wait)
            .unwrap()
            .1
            .search
            .unwrap()
    });
    assert!(free == held_up && free.ran_out_of_time && free.trials > 1, "{free:?}");
}

#[test]
fn with_many_classes_a_comparison_takes_about_the_steps_of_one_readout() {
    let samples = Samples::from_tensor(uniform([3000, 20], 0, &cpu())).unwrap();
    let samples = samples.with_labels(Labels::new((0..3000).map(|at| at % 300))).unwrap();
    let config = ModelConfig::suggest(RuleName::Hopfield, &samples, None);
    let mut steps = 0;
    let count = |at: TrialProgress<'_>| {
        steps += usize::from(at.readout.is_some() && at.trial != "a linear model");
        Continue(())
    };
    config.init_for(&samples, &cpu()).unwrap().compare(&samples, None, count).unwrap().unwrap();
    // The model's own readout takes 1005.
    assert!((300..1500).contains(&steps), "{steps}");
}
