//! Models that learn from few labels.

use std::f32::consts::PI;
use std::ops::ControlFlow;

use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::{
    BlockOutline, Control, Model, ModelConfig, ReadoutLabels, TrialProgress,
};
use burn_plasticity::prelude::*;

use crate::common::*;

fn go_on(_: TrialProgress<'_>) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

/// `samples` with only the first `count(class)` labels of each class.
fn keeping(samples: &Samples, count: impl Fn(usize) -> usize) -> Samples {
    let mut seen = vec![0; samples.classes().len()];
    let names = samples.label_indices().unwrap().iter().map(|&class| {
        seen[class] += 1;
        (seen[class] <= count(class)).then(|| &samples.classes()[class])
    });
    samples.clone().with_known_labels(names).unwrap()
}

fn fitted(config: &ModelConfig, samples: &Samples) -> Model {
    let mut model = config.init_for(samples, &cpu()).unwrap();
    model.fit(samples).unwrap();
    model
}

fn made(model: &Model, samples: &Samples) -> ReadoutLabels {
    trainer_of(&model.config().clone().with_linear_share(None))
        .fit(samples.clone())
        .unwrap()
        .1
        .labels
        .unwrap()
}

#[test]
fn fifty_labels_of_digits_go_much_further_when_they_are_spread() {
    let (Mnist { train, test, .. }, folder) = (Mnist::sample(), Folder::new());
    let train = keeping(&train, |_| 5);
    let config = ModelConfig::suggest(RuleName::Hopfield, &train, Some(500));
    let model = fitted(&config, &train);
    model.save(folder.path("model")).unwrap();
    let accuracy = |model: &Model| model.evaluate(&test).unwrap().accuracy();
    let spread = accuracy(&Model::load(folder.path("model"), &cpu()).unwrap());
    let alone = accuracy(&fitted(&config.clone().with_spread(Some(false)), &train));
    let control = accuracy(&fitted(&config.control(Control::Samples), &train));
    assert!(
        spread > 0.8 && spread > alone + 0.08 && spread > control + 0.03,
        "{spread} {alone} {control}"
    );
    assert!(alone > 0.6, "{alone}");

    let comparison = model.compare(&train, None, go_on).unwrap().unwrap();
    let [low, high] = comparison.accuracy_interval;
    assert_eq!((comparison.scored_samples, comparison.controls.len()), (50, 2));
    assert!(low < spread && spread < high && high - low > 0.15, "{comparison}");
}

#[test]
fn a_stacks_features_spread_labels_too() {
    let Mnist { train, test, .. } = Mnist::sample();
    let train = keeping(&train.split_at(2500).unwrap().0, |_| 5);
    let block = BlockOutline::new(RuleName::Hopfield, vec![7]).with_units(Some(16));
    let mut config = ModelConfig::suggest_stack(&[block], &train, None).with_spread(Some(true));
    config.fit.epochs = Some(1);
    let accuracy = fitted(&config, &train).evaluate(&test).unwrap().accuracy();
    assert!(accuracy > 0.8, "{accuracy}");
}

/// Two rings around one centre, which differ only in their samples' lengths. The inner has a tenth of them.
#[test]
fn a_small_class_with_one_label_is_found_in_a_table() {
    let noise = values(&uniform([2000, 2], 1, &cpu()));
    let points = noise.chunks(2).enumerate().flat_map(|(at, noise)| {
        let (radius, angle) =
            (if at % 10 == 0 { 0.5 } else { 3.0 } + 0.2 * noise[0], 2.0 * PI * noise[1]);
        [radius * angle.cos(), radius * angle.sin()]
    });
    let rings = Samples::new(points.collect(), &[2]).unwrap();
    let rings =
        rings.with_known_labels((0..2000).map(|at| Some(usize::from(at % 10 == 0)))).unwrap();
    let train = keeping(&rings, |class| [15, 1][class]);
    for rule in [RuleName::Hopfield, RuleName::Bcm] {
        let model = fitted(&ModelConfig::suggest(rule, &train, Some(50)), &train);
        let made = made(&model, &train);
        assert_eq!(made.classes, rings.known_labels());
        assert_eq!(made.cross_validation.unwrap().scored_samples, 15);
        assert!(model.evaluate(&rings).unwrap().accuracy() > 0.99, "{rule}");
    }
}

/// One column of 30 decides the class, so neighbours say little about it.
#[test]
fn cross_validation_turns_spreading_off_where_it_does_harm() {
    let table = Samples::from_tensor(uniform([3000, 30], 2, &cpu())).unwrap();
    let middle = table.values().iter().sum::<f32>() / table.values().len() as f32;
    let classes = Vec::from_iter(table.rows().map(|row| Some(row[0] > middle)));
    let table = table.with_known_labels(classes).unwrap();
    let train = keeping(&table, |_| 200);
    let settings = burn_plasticity::model::ModelSettings::new()
        .with_units(Some(100))
        .with_linear_share(Some(0.0));
    let (model, report) =
        Trainer::new().with_settings(settings).with_device(cpu()).fit(train).unwrap();
    let made = report.labels.unwrap();
    assert!(
        !made.is_spread && made.classes.iter().flatten().count() == 400,
        "{:?}",
        made.cross_validation
    );
    assert!(model.evaluate(&table).unwrap().accuracy() > 0.88);
    let comparison = report.comparison.unwrap();
    assert_eq!(comparison.accuracy, made.cross_validation.unwrap().unspread_accuracy);
}

#[test]
fn with_most_labels_nothing_is_spread_and_evaluation_skips_the_rest() {
    let train = keeping(&flowers(90, 1), |_| 25);
    let model = fitted(&ModelConfig::suggest(RuleName::Hopfield, &train, Some(20)), &train);
    assert!(!made(&model, &train).is_spread);
    let evaluation = model.evaluate(&train).unwrap();
    assert_eq!([evaluation.correct(), evaluation.samples(), evaluation.unlabelled], [75, 75, 15]);
}

#[test]
fn one_label_a_class_trains_but_cannot_be_compared() {
    let (all, train) = (flowers(90, 1), keeping(&flowers(90, 1), |_| 1));
    let model = fitted(&ModelConfig::suggest(RuleName::Hopfield, &train, None), &train);
    assert!(model.evaluate(&all).unwrap().accuracy() > 0.9);
    assert_fails(model.compare(&train, None, go_on), &["class's only one", "at least 12"]);
    assert!(model.compare(&train, None, |_| ControlFlow::Break(())).unwrap().is_none());
}
