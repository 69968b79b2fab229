//! Filters learn from patches of digits with no labels and no gradients; then a linear readout
//! classifies MNIST from their pooled outputs.
//!
//! `cargo run --example conv_mnist`

mod common;

use burn_plasticity::backend::Selection;
use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::model::ComparisonConfig;
use burn_plasticity::prelude::*;
use burn_plasticity::view::FieldsConfig;
use clap::{Parser, ValueEnum};
use common::{Compare, Data, Fallible, Flags, Report, progress, while_busy};
use serde_json::json;

/// Learn filters from patches of MNIST with a local rule, and classify the digits from them.
#[derive(Parser)]
struct Arguments {
    /// What the filters learn by
    #[arg(long, value_enum, default_value = "hopfield")]
    rule: RuleName,
    /// How large a network, trained for how long
    #[arg(long, value_enum, default_value = "default")]
    preset: Preset,
    #[command(flatten)]
    flags: Flags,
    #[command(flatten)]
    compare: Compare,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
enum RuleName {
    /// Krotov and Hopfield's competing units
    Hopfield,
    /// BCM with lateral inhibition
    Bcm,
    /// Soft competition
    Softhebb,
    /// Nothing: random filters in the same network
    Random,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
enum Preset {
    /// 16 filters on 1,000 images, to check a backend in seconds
    Quick,
    /// 512 filters
    Default,
}

/// The rule, and how it learns.
fn rule(name: RuleName, inputs: usize, units: usize, epochs: usize) -> (RuleConfig, FitConfig) {
    let hopfield = HopfieldConfig::published(inputs, units).with_k((units / 40).max(2));
    let sgd =
        |rate| FitConfig::new().with_epochs(epochs).with_batch_size(10).with_learning_rate(rate);
    match name {
        RuleName::Hopfield => (
            hopfield.with_initializer(Initializer::Samples).into(),
            sgd(0.02).with_restarts(Some(3)),
        ),
        RuleName::Bcm => (
            BcmConfig::new(inputs, units)
                .with_threshold(BcmThreshold::Batch)
                .with_initializer(Initializer::HeNormal)
                .into(),
            sgd(0.001),
        ),
        RuleName::Softhebb => (SoftHebbConfig::published(inputs, units).into(), sgd(0.08)),
        RuleName::Random => (hopfield.into(), sgd(0.0).with_epochs(0)),
    }
}

fn main() -> Fallible {
    let Arguments { rule: name, preset, flags, compare } = &Arguments::parse();
    let mut report =
        Report::start(flags, "filters.png", json!({ "rule": name, "preset": preset }))?;
    let Selection { device, host, .. } = report.backend(Backend::select(flags.backend)?);
    let quick = *preset == Preset::Quick;
    let Data { train, test, origin } = flags.mnist(quick.then_some(1000))?;
    let (shape, labels) = (train.shape().to_vec(), train.labels().cloned().ok_or("no labels")?);
    let images = train.into_tensor(&host) / 255.0;

    let conv = ConvConfig::new(vec![7, 7])
        .with_padding(Padding::Same)
        .with_patches_per_image(Some(50))
        .with_centre(true)
        .with_normalize(true)
        .with_seed(flags.seed);
    let units = flags.units.unwrap_or(if quick { 16 } else { 512 });
    let (config, fit) = rule(*name, conv.inputs(1), units, flags.epochs.unwrap_or(1));
    let pooling = Pooling::Max { size: 8, stride: 5, padding: 0 };
    let block = BlockConfig::new(conv).with_pooling(Some(pooling));
    let config = StackConfig::new([&[1], &shape[..]].concat())
        .with_block(config.with_seed(flags.seed), block);
    let mut stack = config.init_on(&images, &device)?;

    let learned = stack.fit_with(&images, &fit.with_seed(flags.seed), progress::learning())?;
    report.learned(&learned, images.dims()[0]);
    let conv = &stack.blocks[0].conv;
    FieldsConfig::new(conv.filter_shape())
        .draw(&conv.rule.weight().val())?
        .write_png(&report.picture)?;

    let readout =
        ClassifierConfig::new(labels.classes().len()).with_unit_length(false).with_power(1.5);
    let fit = ReadoutFitConfig::new()
        .with_batch_size(100)
        .with_learning_rate(5e-4)
        .with_dropout(0.5)
        .with_augmentation(Some(Augmentation::new().with_shift(2)));
    let mut classifier = readout.try_init(stack)?;
    let fit = fit.with_seed(flags.seed);
    let trained = classifier.fit_with(&images, labels.indices(), &fit, progress::readout())?;
    report.facts["readout_seconds"] = json!(trained.duration.as_secs_f64());

    let test_images = test.to_tensor(&host) / 255.0;
    let predicted = while_busy("Scoring", || classifier.predict(&test_images))?;
    report.score(&predicted, test.label_indices()?);
    let controls = compare.wanted(ComparisonConfig::new(config.into(), readout, fit), false);
    let parts = [(&images, labels.indices()), (&test_images, test.label_indices()?)];
    report.compare(controls, parts, &predicted, &device)?;
    report.print(&origin);
    Ok(())
}
