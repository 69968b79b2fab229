//! A network of leaky integrate-and-fire neurons learns MNIST by surrogate gradients.
//!
//! `cargo run --example spiking_mnist`

mod common;

use burn::nn::loss::CrossEntropyLossConfig;
use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;
use burn_plasticity::backend::{Backend, Selection};
use burn_plasticity::data::{DeviceRows, Samples};
use burn_plasticity::learn::StepPlan;
use burn_plasticity::spiking::{
    NeuronsConfig, SpikeDecoder, SpikeEncoder, SpikingNetwork, SpikingNetworkConfig, Surrogate,
};
use burn_plasticity::view::Chart;
use clap::Parser;
use common::{Data, Fallible, Flags, Report, Size, accuracy, progress};
use serde_json::json;

/// Train a spiking network on MNIST by backpropagation through time.
#[derive(Parser)]
struct Arguments {
    /// How large a network, trained for how long
    #[arg(long, value_enum, default_value = "default")]
    preset: Size,
    /// How pixels become input: poisson, latency or direct
    #[arg(long, default_value = "poisson")]
    encoder: SpikeEncoder,
    /// How the output is read: count, first-spike or potential
    #[arg(long, default_value = "count")]
    decoder: SpikeDecoder,
    /// The slope of a spike: arctan, sigmoid or fast-sigmoid
    #[arg(long, default_value = "arctan")]
    surrogate: Surrogate,
    /// The steps of 1 ms for which an image is shown
    #[arg(long, default_value_t = 16)]
    steps: usize,
    #[command(flatten)]
    flags: Flags,
}

/// The spikes of every layer for one image.
fn rasters(network: &SpikingNetwork, image: Tensor<2>) -> Vec<Chart> {
    let config = network.config();
    let input = config.encoder.encode(image, config.steps, config.neurons.time_step, 0);
    let (layers, _) = network.forward(input.clone(), None);
    let spikes = [
        ("Input", input),
        ("Hidden", layers[0].spikes.clone()),
        ("Output", layers[1].spikes.clone()),
    ];
    spikes
        .map(|(name, spikes)| Chart::raster(name, &spikes.squeeze_dim(0), config.neurons.time_step))
        .into()
}

fn main() -> Fallible {
    let Arguments { preset, encoder, decoder, surrogate, steps, ref flags } = Arguments::parse();
    let facts = json!({ "preset": preset, "encoder": encoder, "decoder": decoder, "steps": steps });
    let mut report = Report::start(flags, "spiking_raster.png", facts)?;
    let Selection { device, host, .. } = report.backend(Backend::select(flags.backend)?);
    let Data { train, test, origin } = flags.mnist(preset.pick(Some(2000), None))?;
    let on_device =
        |samples: &Samples| DeviceRows::new(&(samples.to_tensor(&host) / 255.0), &device);
    let (images, test_images) = (on_device(&train)?, on_device(&test)?);
    let (labels, test_labels) = (train.label_indices()?, test.label_indices()?);

    let units = flags.units.unwrap_or(preset.pick(64, 256));
    let classes = labels.iter().max().map_or(0, |last| last + 1);
    let config = SpikingNetworkConfig::new(vec![images.dims()[1], units, classes])
        .with_neurons(
            NeuronsConfig::new()
                .with_time_step(1.0)
                .with_surrogate(surrogate)
                .with_refractory_steps(Some(0)),
        )
        .with_steps(steps)
        .with_encoder(encoder)
        .with_decoder(decoder)
        .with_seed(flags.seed);
    let network = config.try_init(&device)?;
    let predict =
        |network: &SpikingNetwork| test_images.classify(|batch| network.scores(batch, flags.seed));
    report.facts["untrained_accuracy"] = json!(accuracy(&predict(&network)?, test_labels));

    let epochs = flags.epochs.unwrap_or(preset.pick(2, 6));
    let plan = StepPlan::new(epochs, 64, 4e-3).with_seed(flags.seed);
    let (mut network, mut adam) = (network.train(), AdamConfig::new().with_epsilon(1e-8).init());
    for step in plan.steps(labels.len())?.inspect(progress::training()) {
        // Halving softens the loss, so that it asks for a lead of several spikes.
        let scores = network.scores(images.select(&step.rows)?.autodiff(), step.index) * 0.5;
        let cross_entropy = CrossEntropyLossConfig::new().init(&scores.device());
        let loss = cross_entropy.forward(scores, step.labels(labels, &device));
        let gradients = GradientsParams::from_grads(loss.backward(), &network);
        network = adam.step(step.learning_rate, network, gradients);
    }

    let network = network.valid();
    report.score(&predict(&network)?, test_labels);
    network.save(flags.output("spiking_mnist.safetensors")?)?;
    Chart::draw_grid(&rasters(&network, test_images.select(&[0])?), 3)
        .write_png(&report.picture)?;
    report.facts["path"] = json!(network.layers[0].neurons.path()?);
    (report.facts["units"], report.facts["epochs"]) = (json!(units), json!(epochs));
    report.print(&origin);
    Ok(())
}
