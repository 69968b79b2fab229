//! An octonion hidden layer against a real one with as many parameters, on MNIST.
//!
//! `cargo run --example octonion`

mod common;

use burn::nn::Linear;
use burn::prelude::*;
use burn::tensor::activation::relu;
use burn::tensor::ops::PadMode;
use burn_plasticity::backend::Selection;
use burn_plasticity::nn::{OctonionLinear, OctonionLinearConfig};
use burn_plasticity::prelude::*;
use burn_plasticity::view::Chart;
use clap::Parser;
use common::{Data, Fallible, Flags, Report, Size, accuracy, progress};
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

type Split<'a> = (&'a Tensor<2>, &'a [usize]);

/// A hidden layer of either kind, under a real head.
#[derive(Module, Debug)]
enum Perceptron {
    Octonion((OctonionLinear, Linear)),
    Real((Linear, Linear)),
}

impl Classify for Perceptron {
    fn logits(&self, images: Tensor<2>, _seed: u64) -> Tensor<2> {
        match self {
            Self::Octonion((hidden, head)) => head.forward(relu(hidden.forward(images))),
            Self::Real((hidden, head)) => head.forward(relu(hidden.forward(images))),
        }
    }
}

/// Trains `model`, and returns its accuracy at the start and after each epoch.
fn curve(
    mut model: Perceptron,
    fit: &BackpropConfig,
    [train, test]: [Split; 2],
) -> Fallible<Vec<f64>> {
    let score =
        |model: &Perceptron| model.predict(test.0).map(|classes| accuracy(&classes, test.1));
    let (mut scores, mut show) = (vec![score(&model)], progress::training());
    model.fit_with(train.0, train.1, fit, |at| {
        scores.extend(at.ends_epoch.then(|| score(at.model)));
        show(at)
    })?;
    Ok(scores.into_iter().collect::<Result<_, _>>()?)
}

fn main() -> Fallible {
    let Arguments { preset, ref flags } = Arguments::parse();
    let mut report = Report::start(
        flags,
        "octonion.png",
        json!({ "preset": preset, "path": ComputePath::Tensor }),
    )?;
    let Selection { device, host, .. } = report.backend(Backend::select(flags.backend)?);
    let Data { train, test, origin } = flags.mnist(preset.pick(Some(3000), None))?;
    // Each eight neighbouring pixels are an octonion.
    let [images, test_images] = [&train, &test].map(|samples| {
        let pixels = samples.to_tensor(&host) / 255.0;
        let spare = pixels.dims()[1].next_multiple_of(8) - pixels.dims()[1];
        pixels.pad([(0, spare)], PadMode::Constant(0.0))
    });
    let splits = [(&images, train.label_indices()?), (&test_images, test.label_indices()?)];
    let (inputs, classes) = (images.dims()[1], splits[0].1.iter().max().map_or(0, |last| last + 1));
    let (units, epochs, seed) =
        (flags.units.unwrap_or(32), flags.epochs.unwrap_or(preset.pick(3, 10)), flags.seed);
    let fit = BackpropConfig::new().with_epochs(epochs).with_batch_size(128).with_seed(seed);
    let head =
        |width: usize| Initializer::LecunNormal.linear(width, classes, true, seed ^ 1, &device);

    let config = OctonionLinearConfig::new(inputs / 8, units)
        .with_activation(Activation::Relu)
        .with_seed(seed);
    let octonion = (config.try_init(&device)?, head(8 * units));
    let width = (octonion.num_params() - classes).div_ceil(inputs + 1 + classes);
    let real = (Initializer::HeNormal.linear(inputs, width, true, seed, &device), head(width));
    let (parameters, widths) = ([octonion.num_params(), real.num_params()], [8 * units, width]);
    let curves = [
        curve(Perceptron::Octonion(octonion), &fit, splits)?,
        curve(Perceptron::Real(real), &fit, splits)?,
    ];

    let mut chart =
        Chart::new("As many parameters, as octonions and as reals", "epochs", "accuracy, %");
    for (at, name) in ["octonion", "real"].into_iter().enumerate() {
        let (width, parameters, scores) = (widths[at], parameters[at], &curves[at]);
        let (untrained, trained) = (scores[0], scores[scores.len() - 1]);
        if !flags.json {
            println!(
                "{name}: {:.2}%, with {width} hidden reals and {parameters} parameters",
                100.0 * trained
            );
        }
        report.facts[name] = json!({ "parameters": parameters, "untrained_accuracy": untrained, format!("{}_accuracy", flags.split()): trained });
        chart = chart.with_line(
            name,
            (1..).zip(&scores[1..]).map(|(epoch, score)| [epoch.into(), 100.0 * score]),
        );
    }
    chart.draw().write_png(&report.picture)?;
    report.print(&origin);
    Ok(())
}
