//! A 784-300-100-10 network learns MNIST with most of its weights missing.
//!
//! `cargo run --example sparse_mnist -- --method rigl --sparsity 0.9`

#[path = "../common/mod.rs"]
mod common;
mod methods;

use std::process::ExitCode;

use burn_plasticity::data::{DeviceRows, Samples};
use burn_plasticity::sparse::{SparseNetwork, SparseNetworkConfig};
use burn_plasticity::view::{Chart, FieldsConfig};
use clap::Parser;
use common::{Data, Descent, Fallible, Flags, Run, Size, accuracy, classify};
use methods::{Method, Task};
use serde_json::json;

const SWEPT: [f64; 5] = [0.5, 0.8, 0.9, 0.96, 0.99];

/// Train a sparse network on MNIST, by pruning or by regrowth.
#[derive(Parser)]
struct Arguments {
    /// How the network becomes sparse
    #[arg(long, value_enum, default_value = "magnitude")]
    method: Method,
    /// The share of the weights to do without, below 1
    #[arg(long, default_value_t = 0.9)]
    sparsity: f64,
    /// Train every method at sparsities from 50 to 99%, and chart their accuracies
    #[arg(long, conflicts_with_all = ["method", "sparsity"])]
    sweep: bool,
    /// How much data, for how long
    #[arg(long, value_enum, default_value = "default")]
    preset: Size,
    #[command(flatten)]
    flags: Flags,
}

/// Accuracy against sparsity for each method, and the same as JSON.
fn sweep(
    task: &Task,
    score: impl Fn(&SparseNetwork) -> Fallible<f64>,
) -> Fallible<(Chart, serde_json::Value)> {
    // Each halving of the weights that are left takes the same room.
    let place = |sparsity: f64| -(1.0 - sparsity).ln();
    let dense = score(&task.train(Method::Dense, 0.0)?)?;
    let mut chart = Chart::new("MNIST, with fewer and fewer weights", "sparsity", "accuracy, %")
        .with_x_ticks(SWEPT.map(|sparsity| (place(sparsity), format!("{}%", 100.0 * sparsity))))
        .with_line("dense", SWEPT.map(|sparsity| [place(sparsity), 100.0 * dense]));
    let mut facts = json!({ "dense": dense, "sparsities": SWEPT });
    for method in [Method::Magnitude, Method::Lottery, Method::Set, Method::Rigl] {
        let (name, mut scores) = (format!("{method:?}").to_lowercase(), Vec::new());
        for sparsity in SWEPT {
            scores.push(score(&task.train(method, sparsity)?)?);
            eprintln!("{name} at {sparsity}: {:.2}%", 100.0 * scores[scores.len() - 1]);
        }
        chart = chart.with_line(
            &name,
            SWEPT.iter().zip(&scores).map(|(&sparsity, score)| [place(sparsity), 100.0 * score]),
        );
        facts[name] = json!(scores);
    }
    Ok((chart, facts))
}

fn run(
    &Arguments { method, sparsity, sweep: sweeping, preset, ref flags }: &Arguments,
) -> Fallible {
    let picture = if sweeping { "sparsity.png" } else { "sparse_fields.png" };
    let mut run = Run::start(flags, picture, json!({ "preset": preset }))?;
    let Data { train, test, origin } = flags.mnist(preset.pick(Some(3000), None))?;
    let on_device =
        |samples: &Samples| DeviceRows::new(&(samples.to_tensor(&run.host) / 255.0), &run.device);
    let (images, test_images) = (on_device(&train)?, on_device(&test)?);
    let (labels, test_labels) = (train.label_indices()?, test.label_indices()?);
    let predict = |network: &SparseNetwork| classify(&test_images, |batch| network.forward(batch));

    let classes = labels.iter().max().map_or(0, |last| last + 1);
    let sizes = [images.dims()[1], flags.units.unwrap_or(300), 100, classes];
    let untrained =
        SparseNetworkConfig::new(sizes.into()).with_sparsity(sparsity).with_seed(flags.seed);
    untrained.validate()?;
    let untrained = untrained.init(&run.device);
    run.facts["path"] = json!(untrained.layers[0].path()?);
    run.facts["untrained_accuracy"] = json!(accuracy(&predict(&untrained)?, test_labels));

    let epochs = flags.epochs.unwrap_or(preset.pick(5, 12));
    let task = Task {
        sizes,
        images: &images,
        labels,
        descent: Descent { epochs, batch_size: 128, learning_rate: 4e-3, seed: flags.seed },
    };
    (run.facts["units"], run.facts["epochs"]) = (json!(sizes[1]), json!(epochs));
    if sweeping {
        let (chart, accuracies) =
            sweep(&task, |network| Ok(accuracy(&predict(network)?, test_labels)))?;
        chart.draw().write_png(&run.picture)?;
        run.facts["accuracies"] = accuracies;
    } else {
        let network = task.train(method, sparsity)?;
        run.score(&predict(&network)?, test_labels);
        network.save(flags.output("sparse_mnist.safetensors")?)?;
        let weights = network.layers[0].to_matrix()?.to_dense(&run.device)?;
        FieldsConfig::new(train.shape().to_vec()).draw(&weights)?.write_png(&run.picture)?;
        let nonzero: i64 = network
            .layers
            .iter()
            .map(|layer| layer.values.val().not_equal_elem(0.0).int().sum().into_scalar::<i64>())
            .sum();
        let possible: usize = sizes.windows(2).map(|sizes| sizes[0] * sizes[1]).sum();
        run.facts["method"] = json!(method);
        run.facts["nonzero_weights"] = json!(nonzero);
        run.facts["sparsity"] = json!(1.0 - nonzero as f64 / possible as f64);
        eprintln!("Weights: {nonzero} of {possible} are not 0");
    }
    run.report(&origin);
    Ok(())
}

fn main() -> ExitCode {
    common::exit(run(&Arguments::parse()))
}
