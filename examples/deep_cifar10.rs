//! Three convolutional blocks learn from CIFAR-10 with no labels and no gradients; then a linear
//! readout classifies the images from the last block's output.
//!
//! `cargo run --example deep_cifar10 -- --data cifar-10-batches-bin`

mod common;

use std::process::ExitCode;

use burn_plasticity::data::{Format, ReadConfig, Split};
use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::model::{Layer, LayerConfig};
use burn_plasticity::prelude::*;
use clap::{Parser, ValueEnum};
use common::{Data, Fallible, Flags, Run};
use serde_json::json;

const SHAPE: [usize; 3] = [3, 32, 32];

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
}

#[derive(Clone, Copy, PartialEq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
enum RuleName {
    /// The preset's own rule
    Preset,
    /// Nothing: random weights in the same network, as a control
    Random,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
enum Preset {
    /// The default network, narrowed, on 2,000 images, to check a backend
    Quick,
    /// 96 whitened Hopfield filters, then SoftHebb blocks of 384 and 1536
    Default,
    /// SoftHebb's published network
    Softhebb,
    /// One layer of 400 whitened Hopfield filters
    OneLayer,
    /// Krotov and Hopfield's dense recipe: 2000 units for 1000 epochs
    Dense,
}

/// SoftHebb's network with `units` filters in its first block, and four times as many in each next.
fn soft_hebb(units: usize, seed: u64) -> StackConfig {
    let mut stack = StackConfig::new(SHAPE.into());
    for (depth, (rule, block)) in (0..).zip(StackConfig::soft_hebb(SHAPE, seed).blocks) {
        stack =
            stack.with_block(rule.with_shape([units.saturating_mul(1 << (2 * depth)), 0]), block);
    }
    stack
}

/// The same with Hopfield's rule on whitened patches in the first block, where SoftHebb would
/// leave most filters as noise.
fn hopfield_then_soft_hebb(units: usize, seed: u64) -> StackConfig {
    let mut stack = soft_hebb(units, seed);
    let (rule, block) = &mut stack.blocks[0];
    *rule = HopfieldConfig::new(rule.shape()[1], units).with_delta(0.2).with_seed(seed).into();
    (block.conv.whiten, block.conv.patches_per_image, block.conv.seed) = (true, Some(100), seed);
    for ((_, block), factor) in stack.blocks.iter_mut().zip([1.0, 0.5, 1.0]) {
        block.rate_factor = factor;
    }
    stack
}

/// The network, and how it learns.
fn network(Arguments { rule, preset, flags }: &Arguments) -> (LayerConfig, FitConfig) {
    let (units, seed) = (|usual| flags.units.unwrap_or(usual), flags.seed);
    let sgd = |epochs, batch_size, rate| {
        let epochs = if *rule == RuleName::Random { 0 } else { flags.epochs.unwrap_or(epochs) };
        FitConfig::new().with_epochs(epochs).with_batch_size(batch_size).with_learning_rate(rate)
    };
    match preset {
        Preset::Quick => (hopfield_then_soft_hebb(units(8), seed).into(), sgd(1, 10, 0.02)),
        Preset::Default => (hopfield_then_soft_hebb(units(96), seed).into(), sgd(1, 10, 0.02)),
        Preset::Softhebb => {
            (soft_hebb(units(96), seed).into(), sgd(1, 10, 0.08).with_schedule(Schedule::Constant))
        }
        Preset::OneLayer => {
            let conv = ConvConfig::new(vec![5, 5]).with_patches_per_image(Some(50)).with_seed(seed);
            let conv = conv.with_centre(true).with_normalize(true).with_whiten(true);
            let hopfield =
                HopfieldConfig::new(conv.inputs(3), units(400)).with_delta(0.2).with_seed(seed);
            let block = BlockConfig::new(conv).with_pooling(Some(Pooling::Grid { size: 4 }));
            (StackConfig::new(SHAPE.into()).with_block(hopfield, block).into(), sgd(2, 10, 0.05))
        }
        Preset::Dense => {
            let hopfield = HopfieldConfig::new(3072, units(2000)).with_p(4.0).with_delta(0.3);
            (RuleConfig::from(hopfield).with_seed(seed).into(), sgd(1000, 1000, 0.02))
        }
    }
}

/// The readout, and how it learns.
fn readout(preset: Preset) -> (ClassifierConfig, ReadoutFitConfig) {
    let (plain, adam) = (ClassifierConfig::new(10), ReadoutFitConfig::new().with_batch_size(100));
    match preset {
        Preset::Dense => (plain.with_power(10.0), adam),
        Preset::Quick | Preset::OneLayer => (
            plain.with_unit_length(false),
            adam.with_epochs(30).with_learning_rate(1e-3).with_dropout(0.2),
        ),
        Preset::Default | Preset::Softhebb => {
            (plain.with_unit_length(false), adam.with_learning_rate(1e-4).with_dropout(0.5))
        }
    }
}

fn run(arguments: &Arguments) -> Fallible {
    let Arguments { rule, preset, flags } = arguments;
    let missing = "--data is required: the folder with data_batch_1.bin, from https://www.cs.toronto.edu/~kriz/cifar.html";
    let folder = flags.data.as_ref().ok_or(missing)?;
    let mut run = Run::start(flags, "filters.png", json!({ "rule": rule, "preset": preset }))?;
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
    let (images, test_images) = (train.into_tensor(&run.host), test.to_tensor(&run.host));

    let (config, fit) = network(arguments);
    let mut layer = config.init_on(&images, &run.device)?;
    run.learn(&mut layer, &images, fit)?;
    match &layer {
        Layer::Stack(stack) => {
            run.draw(&stack.blocks[0].conv.rule, stack.blocks[0].conv.filter_shape())?
        }
        Layer::Dense(rule) => run.draw(rule, SHAPE.into())?,
        _ => {}
    }

    let (config, fit) = readout(*preset);
    run.read_out(
        config.init(layer),
        fit,
        [(&images, &labels), (&test_images, test.label_indices()?)],
    )?;
    run.report(&origin);
    Ok(())
}

fn main() -> ExitCode {
    common::exit(run(&Arguments::parse()))
}
