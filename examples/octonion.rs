//! An octonion hidden layer against a real one with as many parameters, on MNIST.
//!
//! `cargo run --example octonion`

mod common;

use std::process::ExitCode;

use burn::nn::Linear;
use burn::prelude::*;
use burn::tensor::activation::relu;
use burn::tensor::ops::PadMode;
use burn_plasticity::data::DeviceRows;
use burn_plasticity::nn::OctonionLinearConfig;
use burn_plasticity::prelude::*;
use burn_plasticity::view::Chart;
use clap::Parser;
use common::{Data, Descent, Fallible, Flags, Run, Size, accuracy, classify};
use serde_json::json;

/// Compare an octonion layer with a real one of as many parameters. --units counts octonions.
#[derive(Parser)]
struct Arguments {
    /// How much data, for how long
    #[arg(long, value_enum, default_value = "default")]
    preset: Size,
    #[command(flatten)]
    flags: Flags,
}

type Split<'a> = (&'a DeviceRows, &'a [usize]);

/// Trains a hidden layer under a real head. Returns the accuracy at the start and after each epoch.
fn curve<H: Module + burn::module::ModuleDisplay>(
    model: (H, Linear),
    hidden: fn(&H, Tensor<2>) -> Tensor<2>,
    descent: Descent,
    [train, test]: [Split; 2],
) -> Fallible<Vec<f64>> {
    let forward = |model: &(H, Linear), images| model.1.forward(relu(hidden(&model.0, images)));
    let score = |model: (H, Linear)| {
        classify(test.0, |images| forward(&model, images)).map(|classes| accuracy(&classes, test.1))
    };
    let (mut scores, mut model, mut adam) =
        (vec![score(model.clone())?], model.train(), Descent::adam());
    for batch in descent.batches(train.0, train.1) {
        let batch = batch?;
        let gradients = batch.gradients(forward(&model, batch.images.clone()), &model);
        model = adam.step(batch.rate, model, gradients);
        if (batch.step + 1) % train.1.len().div_ceil(descent.batch_size) == 0 {
            scores.push(score(model.valid())?);
        }
    }
    Ok(scores)
}

fn run(&Arguments { preset, ref flags }: &Arguments) -> Fallible {
    let mut run = Run::start(
        flags,
        "octonion.png",
        json!({ "preset": preset, "path": ComputePath::Tensor }),
    )?;
    let Data { train, test, origin } = flags.mnist(preset.pick(Some(3000), None))?;
    // Each eight neighbouring pixels are an octonion.
    let [images, test_images] = [&train, &test].map(|samples| {
        let pixels = samples.to_tensor(&run.host) / 255.0;
        let spare = pixels.dims()[1].next_multiple_of(8) - pixels.dims()[1];
        DeviceRows::new(&pixels.pad([(0, spare)], PadMode::Constant(0.0)), &run.device)
    });
    let (images, test_images) = (images?, test_images?);
    let splits = [(&images, train.label_indices()?), (&test_images, test.label_indices()?)];
    let (inputs, classes) = (images.dims()[1], splits[0].1.iter().max().map_or(0, |last| last + 1));
    let (units, epochs, seed) =
        (flags.units.unwrap_or(32), flags.epochs.unwrap_or(preset.pick(3, 10)), flags.seed);
    let descent = Descent { epochs, batch_size: 128, learning_rate: 4e-3, seed };
    let head =
        |width: usize| Initializer::LecunNormal.linear(width, classes, true, seed ^ 1, &run.device);

    let config = OctonionLinearConfig::new(inputs / 8, units)
        .with_activation(Activation::Relu)
        .with_seed(seed);
    config.validate()?;
    let octonion = (config.init(&run.device), head(8 * units));
    let width = (octonion.num_params() - classes).div_ceil(inputs + 1 + classes);
    let real = (Initializer::HeNormal.linear(inputs, width, true, seed, &run.device), head(width));
    let results = [
        (
            "octonion",
            8 * units,
            octonion.num_params(),
            curve(octonion, |layer, images| layer.forward(images), descent, splits)?,
        ),
        (
            "real",
            width,
            real.num_params(),
            curve(real, |layer, images| layer.forward(images), descent, splits)?,
        ),
    ];

    let mut chart =
        Chart::new("As many parameters, as octonions and as reals", "epochs", "accuracy, %");
    for (name, width, parameters, scores) in results {
        let (untrained, trained) = (scores[0], scores[scores.len() - 1]);
        if !flags.json {
            println!(
                "{name}: {:.2}% (untrained {:.2}%), with {width} hidden reals and {parameters} parameters",
                100.0 * trained,
                100.0 * untrained
            );
        }
        run.facts[name] = json!({ "parameters": parameters, "untrained_accuracy": untrained, format!("{}_accuracy", flags.split()): trained });
        chart = chart.with_line(
            name,
            (1..).zip(&scores[1..]).map(|(epoch, score)| [epoch.into(), 100.0 * score]),
        );
    }
    chart.draw().write_png(&run.picture)?;
    run.report(&origin);
    Ok(())
}

fn main() -> ExitCode {
    common::exit(run(&Arguments::parse()))
}
