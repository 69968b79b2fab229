//! An octonion hidden layer against a real one with as many parameters, on MNIST.
//!
//! `cargo run --example octonion`

mod common;

use burn::nn::Linear;
use burn::nn::loss::CrossEntropyLossConfig;
use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;
use burn::tensor::activation::relu;
use burn::tensor::ops::PadMode;
use burn_plasticity::backend::Selection;
use burn_plasticity::data::DeviceRows;
use burn_plasticity::learn::StepPlan;
use burn_plasticity::nn::OctonionLinearConfig;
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

type Split<'a> = (&'a DeviceRows, &'a [usize]);

/// Trains a hidden layer under a real head. Returns the accuracy at the start and after each epoch.
fn curve<H: Module + burn::module::ModuleDisplay>(
    model: (H, Linear),
    hidden: fn(&H, Tensor<2>) -> Tensor<2>,
    plan: StepPlan,
    [train, test]: [Split; 2],
) -> Fallible<Vec<f64>> {
    let forward = |model: &(H, Linear), images| model.1.forward(relu(hidden(&model.0, images)));
    let score = |model: (H, Linear)| {
        test.0.classify(|images| forward(&model, images)).map(|classes| accuracy(&classes, test.1))
    };
    let (mut scores, mut model, mut adam) =
        (vec![score(model.clone())?], model.train(), AdamConfig::new().with_epsilon(1e-8).init());
    for step in plan.steps(train.1.len())?.inspect(progress::training()) {
        let output = forward(&model, train.0.select(&step.rows)?.autodiff());
        let cross_entropy = CrossEntropyLossConfig::new().init(&output.device());
        let loss = cross_entropy.forward(output, step.labels(train.1, train.0.device()));
        let gradients = GradientsParams::from_grads(loss.backward(), &model);
        model = adam.step(step.learning_rate, model, gradients);
        if step.ends_epoch {
            scores.push(score(model.valid())?);
        }
    }
    Ok(scores)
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
        DeviceRows::new(&pixels.pad([(0, spare)], PadMode::Constant(0.0)), &device)
    });
    let (images, test_images) = (images?, test_images?);
    let splits = [(&images, train.label_indices()?), (&test_images, test.label_indices()?)];
    let (inputs, classes) = (images.dims()[1], splits[0].1.iter().max().map_or(0, |last| last + 1));
    let (units, epochs, seed) =
        (flags.units.unwrap_or(32), flags.epochs.unwrap_or(preset.pick(3, 10)), flags.seed);
    let plan = StepPlan::new(epochs, 128, 4e-3).with_seed(seed);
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
        curve(octonion, |layer, images| layer.forward(images), plan, splits)?,
        curve(real, |layer, images| layer.forward(images), plan, splits)?,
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
