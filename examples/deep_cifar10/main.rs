//! Two convolutional blocks learn from CIFAR-10 with no labels and no gradients; then a linear
//! readout classifies the images from their outputs.
//!
//! `cargo run --example deep_cifar10 -- --data cifar-10-batches-bin`

#[path = "../common/mod.rs"]
mod common;
mod presets;

use burn_plasticity::backend::Selection;
use burn_plasticity::data::{Format, ReadConfig, Split};
use burn_plasticity::model::{ComparisonConfig, Control, Layer};
use burn_plasticity::prelude::*;
use burn_plasticity::view::FieldsConfig;
use clap::{Parser, ValueEnum};
use common::{Compare, Data, Fallible, Flags, Report, progress, while_busy};
use presets::{Preset, SHAPE};
use serde_json::json;

/// Learn features of CIFAR-10 with local rules, and classify from them. --data is the folder of
/// the official binary batches.
#[derive(Parser)]
struct Arguments {
    /// Whether the network learns
    #[arg(long, value_enum, default_value = "preset")]
    rule: RuleName,
    /// Which network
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
    /// The preset's own rule
    Preset,
    /// Nothing: random weights in the same network
    Random,
    /// Nothing: units that are samples, or patches of them
    Samples,
}

fn main() -> Fallible {
    let Arguments { rule, preset, flags, compare } = &Arguments::parse();
    let missing = "--data is required: the folder with data_batch_1.bin, from https://www.cs.toronto.edu/~kriz/cifar.html";
    let folder = flags.data.as_ref().ok_or(missing)?;
    let mut report =
        Report::start(flags, "filters.png", json!({ "rule": rule, "preset": preset }))?;
    let Selection { device, host, .. } = report.backend(Backend::select(flags.backend)?);
    let read =
        |split| ReadConfig::new().with_format(Some(Format::Cifar10)).with_split(split).read(folder);
    let origin = format!("CIFAR-10 in {}", folder.display());
    let data = Data { train: read(Split::Train)?, test: read(Split::Test)?, origin };
    let Data { train, test, origin } =
        flags.parts(data, (*preset == Preset::Quick).then_some(2000))?;

    // A stack normalizes its own input. A dense layer collapses unless its input is centred.
    let steps: &[_] = match preset {
        Preset::Dense => &[Preprocess::Scale, Preprocess::Centre],
        _ => &[Preprocess::Scale],
    };
    let (preprocessing, train) = Preprocessing::fit(steps, train)?;
    let (labels, test) = (train.label_indices()?.to_vec(), preprocessing.transform(test)?);
    let (images, test_images) = (train.into_tensor(&host), test.to_tensor(&host));

    let (mut config, mut fit) = presets::network(*preset, flags);
    match rule {
        RuleName::Preset => {}
        RuleName::Random => (config, fit.epochs) = (config.control(Control::Random), Some(0)),
        RuleName::Samples => (config, fit.epochs) = (config.control(Control::Samples), Some(0)),
    }
    let mut layer = config.init_on(&images, &device)?;
    let learned = layer.fit_with(&images, &fit.with_seed(flags.seed), progress::learning())?;
    report.learned(&learned, images.dims()[0]);
    let (rule, shape) = match &layer {
        Layer::Stack(stack) => (&stack.blocks[0].conv.rule, stack.blocks[0].conv.filter_shape()),
        Layer::Dense(rule) => (rule, SHAPE.into()),
        _ => unreachable!("no preset has another kind of layer"),
    };
    FieldsConfig::new(shape).draw(&rule.weight().val())?.write_png(&report.picture)?;

    let (readout, fit) = presets::readout(*preset, config.widths()?[1]);
    let mut classifier = readout.try_init(layer)?;
    let fit = fit.with_seed(flags.seed);
    let trained = classifier.fit_with(&images, &labels, &fit, progress::readout())?;
    report.facts["readout_seconds"] = json!(trained.duration.as_secs_f64());

    let predicted = while_busy("Scoring", || classifier.predict(&test_images))?;
    report.score(&predicted, test.label_indices()?);
    let controls = compare.wanted(ComparisonConfig::new(config, readout, fit), false);
    let parts = [(&images, &labels[..]), (&test_images, test.label_indices()?)];
    report.compare(controls, parts, &predicted, &device)?;
    report.print(&origin);
    Ok(())
}
