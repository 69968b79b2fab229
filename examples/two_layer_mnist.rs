//! A layer learns digit features with no labels and no gradients; then a linear readout, trained
//! by backpropagation, classifies MNIST from them.
//!
//! `cargo run --example two_layer_mnist`

mod common;

use burn_plasticity::backend::Selection;
use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::model::ComparisonConfig;
use burn_plasticity::prelude::*;
use burn_plasticity::view::FieldsConfig;
use clap::{Parser, ValueEnum};
use common::{Compare, Data, Fallible, Flags, Report, progress, while_busy};
use serde_json::json;

/// Learn features of MNIST with a local rule, and classify the digits from them.
#[derive(Parser)]
struct Arguments {
    /// What the first layer learns by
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
    /// Nothing: random weights under Hopfield's readout
    Random,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
enum Preset {
    /// A small network on 5,000 images, to check a backend in seconds
    Quick,
    /// 98% in the least time, by starting the units from samples
    Fast,
    /// The paper's network, started from samples, with a shorter training
    Default,
    /// The paper's recipe in full
    Paper,
}

/// The first layer, and how it learns.
fn first_layer(
    Arguments { rule, preset, flags, .. }: &Arguments,
    inputs: usize,
) -> (RuleConfig, FitConfig) {
    let units = flags.units.unwrap_or(match (rule, preset) {
        (_, Preset::Quick) => 100,
        (RuleName::Hopfield | RuleName::Random, Preset::Fast) => 2560,
        _ => 2000,
    });
    let hopfield =
        HopfieldConfig::published(inputs, units).with_p(3.0).with_k(7).with_seed(flags.seed);
    let from_samples = hopfield.clone().with_initializer(Initializer::Samples);
    let sgd = |epochs, rate| FitConfig::new().with_epochs(epochs).with_learning_rate(rate);
    let (layer, fit) = match (rule, preset) {
        (RuleName::Random, _) => return (RuleConfig::Hopfield(hopfield), sgd(0, 0.0)),
        (RuleName::Bcm, _) => {
            let bcm = BcmConfig::new(inputs, units)
                .with_threshold(BcmThreshold::Batch)
                .with_initializer(Initializer::HeNormal)
                .with_seed(flags.seed);
            (RuleConfig::Bcm(bcm), sgd(3, 1e-4).with_optimizer(Optimizer::ADAM))
        }
        (_, Preset::Quick) => (RuleConfig::Hopfield(from_samples), sgd(2, 0.04)),
        (_, Preset::Fast) => (from_samples.with_delta(0.6).into(), sgd(3, 0.2)),
        (_, Preset::Default) => (from_samples.into(), sgd(60, 0.1).with_restarts(Some(3))),
        (_, Preset::Paper) => (RuleConfig::Hopfield(hopfield), sgd(1000, 0.04)),
    };
    (layer, flags.epochs.into_iter().fold(fit, FitConfig::with_epochs))
}

/// The readout, and how it learns.
fn readout(
    Arguments { rule, preset, .. }: &Arguments,
    classes: usize,
) -> (ClassifierConfig, ReadoutFitConfig) {
    let powered = |power| ClassifierConfig::new(classes).with_power(power);
    let papers = powered(4.5).with_loss(ReadoutLoss::PAPER);
    let adam = |epochs, rate| ReadoutFitConfig::new().with_epochs(epochs).with_learning_rate(rate);
    match (rule, preset) {
        (_, Preset::Quick) => (powered(2.0), adam(4, 5e-2)),
        (RuleName::Bcm, _) => (powered(2.0), adam(10, 3e-3)),
        // Within this memory the features are kept in 16 bits, which are quicker to read.
        (_, Preset::Fast) => (powered(7.0), adam(6, 7e-3).with_memory(Some(480 << 20))),
        (_, Preset::Default) => (papers, adam(100, 5e-3)),
        (_, Preset::Paper) => (papers.with_standardize(false), adam(300, 3e-3)),
    }
}

fn main() -> Fallible {
    let arguments = &Arguments::parse();
    let Arguments { rule, preset, flags, compare } = arguments;
    let mut report =
        Report::start(flags, "receptive_fields.png", json!({ "rule": rule, "preset": preset }))?;
    let Selection { device, host, .. } = report.backend(Backend::select(flags.backend)?);
    let Data { train, test, origin } = flags.mnist((*preset == Preset::Quick).then_some(5000))?;
    let (shape, labels) = (train.shape().to_vec(), train.labels().cloned().ok_or("no labels")?);
    let images = train.into_tensor(&host) / 255.0;

    // The first layer sees no labels, and no gradient is computed.
    let (config, fit) = first_layer(arguments, images.dims()[1]);
    let mut layer = config.init_on(&images, &device)?;
    let learned = layer.fit_with(&images, &fit.with_seed(flags.seed), progress::learning())?;
    report.learned(&learned, images.dims()[0]);
    FieldsConfig::new(shape).draw(&layer.weight().val())?.write_png(&report.picture)?;

    // The readout learns from the labels by backpropagation. The first layer stays frozen.
    let (readout, fit) = readout(arguments, labels.classes().len());
    let mut classifier = readout.try_init(layer)?;
    let fit = fit.with_seed(flags.seed);
    let trained = classifier.fit_with(&images, labels.indices(), &fit, progress::readout())?;
    report.facts["readout_seconds"] = json!(trained.duration.as_secs_f64());

    let test_images = test.to_tensor(&host) / 255.0;
    let predicted = while_busy("Scoring", || classifier.predict(&test_images))?;
    report.score(&predicted, test.label_indices()?);
    let controls = ComparisonConfig::new(config.into(), readout, fit);
    let parts = [(&images, labels.indices()), (&test_images, test.label_indices()?)];
    report.compare(
        compare.wanted(controls, *rule != RuleName::Random),
        parts,
        &predicted,
        &host,
    )?;
    report.print(&origin);
    Ok(())
}
