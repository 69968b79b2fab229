//! A layer learns digit features with no labels and no gradients; then a linear readout, trained
//! by backpropagation, classifies MNIST from them.
//!
//! `cargo run --example two_layer_mnist`

mod common;

use burn_plasticity::backend::Selection;
use burn_plasticity::data::fragments;
use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::model::ComparisonConfig;
use burn_plasticity::prelude::*;
use burn_plasticity::view::FieldsConfig;
use clap::{Parser, ValueEnum};
use common::{Compare, Data, Fallible, Flags, Report, progress, while_busy};
use serde_json::json;

/// Learn features of MNIST with a local rule, and classify the digits from them.
#[derive(Parser)]
pub struct Arguments {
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
    /// BCM among competing units
    Bcm,
    /// Nothing: random weights under Hopfield's readout
    Random,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
enum Preset {
    /// A small network on 5,000 images, to check a backend in seconds
    Quick,
    /// 98% in the least time
    Fast,
    /// A wide layer, for the best score
    Default,
    /// The paper's recipe in full
    Paper,
}

/// From so many units on, a stronger push pays.
const WIDE: usize = 1500;

/// The first layer, and how it learns.
fn first_layer(
    Arguments { rule, preset, flags, .. }: &Arguments,
    inputs: usize,
) -> (RuleConfig, FitConfig) {
    let units = flags.units.unwrap_or(match preset {
        Preset::Quick => 100,
        Preset::Fast => 700,
        Preset::Default => 3500,
        Preset::Paper => 2000,
    });
    let hopfield = HopfieldConfig::published(inputs, units).with_k(7).with_seed(flags.seed);
    let sgd = |epochs, rate| FitConfig::new().with_epochs(epochs).with_learning_rate(rate);
    let usual = sgd(if *preset == Preset::Default { 6 } else { 2 }, 0.04);
    let delta = if units < WIDE { 0.4 } else { 0.65 };
    let (layer, fit): (RuleConfig, _) = match (rule, preset) {
        (RuleName::Random, _) => return (hopfield.into(), sgd(0, 0.0)),
        (RuleName::Bcm, _) => {
            let bcm = BcmConfig::competing(inputs, units).with_seed(flags.seed);
            (bcm.with_initializer(Initializer::Samples).into(), usual)
        }
        (_, Preset::Paper) => (hopfield.with_p(3.0).into(), sgd(1000, 0.04)),
        _ => (hopfield.with_delta(delta).with_initializer(Initializer::Samples).into(), usual),
    };
    (layer, flags.epochs.into_iter().fold(fit, FitConfig::with_epochs))
}

/// The readout, and how it learns.
fn readout(preset: Preset, classes: usize, units: usize) -> (ClassifierConfig, ReadoutFitConfig) {
    let powered = ClassifierConfig::new(classes).with_power(2.0);
    let adam = |epochs, rate| ReadoutFitConfig::new().with_epochs(epochs).with_learning_rate(rate);
    match preset {
        Preset::Quick => (powered, adam(4, 5e-2)),
        Preset::Fast => (powered, adam(5, 7e-3)),
        // Within this memory the features are kept in 16 bits, which are quicker to read.
        Preset::Default => (
            powered.with_loss(ReadoutLoss::Smoothed { share: 0.1 }),
            adam(12, 0.12 / (units as f64).sqrt()).with_memory(Some(480 << 20)),
        ),
        Preset::Paper => {
            let papers = powered.with_power(4.5).with_loss(ReadoutLoss::PAPER);
            (papers.with_standardize(false), adam(300, 3e-3))
        }
    }
}

/// The pixels' square roots, which lift faint strokes.
fn roots(digits: Samples) -> Result<Samples, burn_plasticity::Error> {
    let shape = digits.shape().to_vec();
    Samples::new(digits.into_values().into_iter().map(f32::sqrt).collect(), &shape)
}

fn main() -> Fallible {
    run(&Arguments::parse())
}

pub fn run(arguments: &Arguments) -> Fallible {
    let Arguments { rule, preset, flags, compare } = arguments;
    let mut report =
        Report::start(flags, "receptive_fields.png", json!({ "rule": rule, "preset": preset }))?;
    let Selection { device, host, .. } = report.backend(Backend::select(flags.backend)?);
    let Data { train, test, origin } = flags.mnist((*preset == Preset::Quick).then_some(5000))?;
    let (shape, labels) = (train.shape().to_vec(), train.labels().cloned().ok_or("no labels")?);
    let (is_papers, test_labels) = (*preset == Preset::Paper, test.label_indices()?.to_vec());
    let [images, test_images] = if is_papers {
        [train, test].map(|digits| digits.into_tensor(&host) / 255.0)
    } else {
        let steps = [Preprocess::UnitLength, Preprocess::Centre];
        let (preprocessing, train) = Preprocessing::fit(&steps, roots(train)?)?;
        [train, preprocessing.transform(roots(test)?)?].map(|digits| digits.into_tensor(&host))
    };

    // The first layer sees no labels, and no gradient is computed.
    let (config, fit) = first_layer(arguments, images.dims()[1]);
    let pieces = if is_papers { images.clone() } else { fragments(&images, flags.seed)? };
    let mut layer = config.init_on(&pieces, &device)?;
    let learned = layer.fit_with(&pieces, &fit.with_seed(flags.seed), progress::learning())?;
    report.learned(&learned, images.dims()[0]);
    FieldsConfig::new(shape).draw(&layer.weight().val())?.write_png(&report.picture)?;

    // The readout learns from the labels by backpropagation. The first layer stays frozen.
    let (readout, fit) = readout(*preset, labels.classes().len(), layer.units());
    let mut classifier = readout.try_init(layer)?;
    let fit = fit.with_seed(flags.seed);
    let trained = classifier.fit_with(&images, labels.indices(), &fit, progress::readout())?;
    report.facts["readout_seconds"] = json!(trained.duration.as_secs_f64());

    let predicted = while_busy("Scoring", || classifier.predict(&test_images))?;
    report.score(&predicted, &test_labels);
    let controls = ComparisonConfig::new(config.into(), readout, fit).with_fragments(!is_papers);
    let parts = [(&images, labels.indices()), (&test_images, &test_labels)];
    report.compare(
        compare.wanted(controls, *rule != RuleName::Random),
        parts,
        &predicted,
        &host,
    )?;
    report.print(&origin);
    Ok(())
}
