//! Filters learn from patches of digits with no labels and no gradients; then a linear readout
//! classifies MNIST from their pooled outputs.
//!
//! `cargo run --example conv_mnist`

mod common;

use std::process::ExitCode;

use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::prelude::*;
use clap::{Parser, ValueEnum};
use common::{Data, Fallible, Flags, Run};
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
    /// Nothing: random filters in the same network, as a control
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

/// The rule, with its learning rate.
fn rule(name: RuleName, inputs: usize, units: usize) -> (RuleConfig, f64) {
    let hopfield = HopfieldConfig::new(inputs, units).with_delta(0.2);
    match name {
        RuleName::Hopfield => (hopfield.with_initializer(Initializer::Samples).into(), 0.02),
        RuleName::Bcm => (BcmConfig::new(inputs, units).with_interaction(-0.5).into(), 0.001),
        RuleName::Softhebb => (SoftHebbConfig::new(inputs, units).into(), 0.08),
        RuleName::Random => (hopfield.into(), 0.0),
    }
}

fn run(Arguments { rule: name, preset, flags }: &Arguments) -> Fallible {
    let mut run = Run::start(flags, "filters.png", json!({ "rule": name, "preset": preset }))?;
    let quick = *preset == Preset::Quick;
    let Data { train, test, origin } = flags.mnist(quick.then_some(1000))?;
    let (shape, labels) = (train.shape().to_vec(), train.labels().cloned().ok_or("no labels")?);
    let images = train.into_tensor(&run.host) / 255.0;

    let conv = ConvConfig::new(vec![9, 9])
        .with_padding(Padding::Same)
        .with_patches_per_image(Some(50))
        .with_centre(true)
        .with_normalize(true)
        .with_seed(flags.seed);
    let (config, rate) =
        rule(*name, conv.inputs(1), flags.units.unwrap_or(if quick { 16 } else { 512 }));
    let pooling = Pooling::Max { size: 8, stride: 5, padding: 0 };
    let block = BlockConfig::new(conv).with_pooling(Some(pooling));
    let mut stack = StackConfig::new([&[1], &shape[..]].concat())
        .with_block(config.with_seed(flags.seed), block)
        .init_on(&images, &run.device)?;

    let epochs = if *name == RuleName::Random { 0 } else { flags.epochs.unwrap_or(1) };
    let fit = FitConfig::new().with_epochs(epochs).with_batch_size(10).with_learning_rate(rate);
    run.learn(&mut stack, &images, fit)?;
    run.draw(&stack.blocks[0].conv.rule, stack.blocks[0].conv.filter_shape())?;

    let readout = ClassifierConfig::new(labels.classes().len()).with_unit_length(false);
    readout.validate()?;
    let fit =
        ReadoutFitConfig::new().with_batch_size(100).with_learning_rate(5e-4).with_dropout(0.5);
    let test_images = test.to_tensor(&run.host) / 255.0;
    let sets = [(&images, labels.indices()), (&test_images, test.label_indices()?)];
    run.read_out(readout.init(stack), fit, sets)?;
    run.report(&origin);
    Ok(())
}

fn main() -> ExitCode {
    common::exit(run(&Arguments::parse()))
}
