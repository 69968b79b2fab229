//! A 784-300-100-10 network learns MNIST with most of its weights missing.
//!
//! `cargo run --example sparse_mnist -- --method rigl --sparsity 0.9`

#[path = "../common/mod.rs"]
mod common;
mod methods;
mod sweep;

use burn_plasticity::backend::Selection;
use burn_plasticity::backprop::Classification;
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::{SparseNetwork, SparseNetworkConfig};
use burn_plasticity::view::FieldsConfig;
use clap::Parser;
use common::{Data, Fallible, Flags, Report, Size, accuracy};
use methods::{Method, Setup};
use serde_json::json;
use sweep::sweep;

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

fn main() -> Fallible {
    let Arguments { method, sparsity, sweep: sweeping, preset, ref flags } = Arguments::parse();
    let picture = if sweeping { "sparsity.png" } else { "sparse_fields.png" };
    let mut report = Report::start(flags, picture, json!({ "preset": preset }))?;
    let Selection { device, host, .. } = report.backend(Backend::select(flags.backend)?);
    let Data { train, test, origin } = flags.mnist(preset.pick(Some(3000), None))?;
    let [images, test_images] = [&train, &test].map(|samples| samples.to_tensor(&host) / 255.0);
    let (labels, test_labels) = (train.label_indices()?, test.label_indices()?);
    let predict = |network: &SparseNetwork| network.predict(&test_images);

    let classes = labels.iter().max().map_or(0, |last| last + 1);
    let sizes = [images.dims()[1], flags.units.unwrap_or(300), 100, classes];
    let untrained =
        SparseNetworkConfig::new(sizes.into()).with_sparsity(sparsity).with_seed(flags.seed);
    let untrained = untrained.try_init(&device)?;
    report.facts["path"] = json!(untrained.layers[0].path()?);
    report.facts["untrained_accuracy"] = json!(accuracy(&predict(&untrained)?, test_labels));

    let epochs = flags.epochs.unwrap_or(preset.pick(5, 12));
    let fit = BackpropConfig::new().with_epochs(epochs).with_batch_size(128).with_seed(flags.seed);
    let digits = Classification::new(&images, labels, &device)?;
    let setup = Setup { sizes, digits, steps: fit.step_count(labels.len()), fit, device: &device };
    (report.facts["units"], report.facts["epochs"]) = (json!(sizes[1]), json!(epochs));
    if sweeping {
        let (chart, accuracies) =
            sweep(&setup, |network| Ok(accuracy(&predict(network)?, test_labels)))?;
        chart.draw().write_png(&report.picture)?;
        report.facts["accuracies"] = accuracies;
    } else {
        let network = setup.train(method, sparsity)?;
        report.score(&predict(&network)?, test_labels);
        network.save(flags.output("sparse_mnist.safetensors")?)?;
        let weights = network.layers[0].to_matrix()?.to_dense(&device)?;
        FieldsConfig::new(train.shape().to_vec()).draw(&weights)?.write_png(&report.picture)?;
        let nonzero: i64 = network
            .layers
            .iter()
            .map(|layer| layer.values.val().not_equal_elem(0.0).int().sum().into_scalar::<i64>())
            .sum();
        let possible: usize = sizes.windows(2).map(|sizes| sizes[0] * sizes[1]).sum();
        report.facts["method"] = json!(method);
        report.facts["nonzero_weights"] = json!(nonzero);
        report.facts["sparsity"] = json!(1.0 - nonzero as f64 / possible as f64);
        eprintln!("Weights: {nonzero} of {possible} are not 0");
    }
    report.print(&origin);
    Ok(())
}
