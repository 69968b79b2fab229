//! A network of leaky integrate-and-fire neurons learns MNIST by surrogate gradients, or by STDP.
//!
//! `cargo run --example spiking_mnist`, and the same with `-- --conv` or `-- --rule stdp`

mod common;

use std::ops::ControlFlow;

use burn::module::Param;
use burn::prelude::*;
use burn_plasticity::backend::Selection;
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::{
    NeuronsConfig, SpikeDecoder, SpikeEncoder, SpikingConvConfig, SpikingLayerConfig,
    SpikingNetwork, SpikingNetworkConfig, SpikingPooling, StdpFitConfig, Surrogate,
};
use burn_plasticity::view::Chart;
use clap::{Parser, ValueEnum};
use common::{Data, Fallible, Flags, Meter, Report, Size, accuracy, progress, shuffled};
use serde_json::json;

/// Train a spiking network on MNIST, by backpropagation through time or by spike timing.
#[derive(Parser)]
struct Arguments {
    /// How large a network, trained for how long
    #[arg(long, value_enum, default_value = "default")]
    preset: Size,
    /// What it learns by
    #[arg(long, value_enum, default_value = "gradients", conflicts_with = "conv")]
    rule: RuleName,
    /// Two convolutions with pooling, in place of one dense hidden layer
    #[arg(long)]
    conv: bool,
    /// How pixels become input: poisson, latency or direct [default: poisson; with --conv, direct]
    #[arg(long)]
    encoder: Option<SpikeEncoder>,
    /// How the output is read: count, first-spike or potential [default: count; with --conv, potential]
    #[arg(long)]
    decoder: Option<SpikeDecoder>,
    /// The slope of a spike: arctan, sigmoid or fast-sigmoid
    #[arg(long, default_value = "arctan")]
    surrogate: Surrogate,
    /// The steps of 1 ms for which an image is shown [default: 16; with --conv, 4; by STDP, 24]
    #[arg(long)]
    steps: Option<usize>,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
enum RuleName {
    /// Surrogate gradients
    Gradients,
    /// Spike timing, with a teacher for the last layer
    Stdp,
    /// The same, but the hidden weights stay random, as a control
    Random,
    /// The same, but the hidden weights are training images, as a control
    Samples,
}

impl Arguments {
    fn network(&self, shape: &[usize], classes: usize) -> Fallible<SpikingNetworkConfig> {
        let (inputs, units) = (shape.iter().product(), |quick, default| {
            self.flags.units.unwrap_or(self.preset.pick(quick, default))
        });
        let neurons = NeuronsConfig::new()
            .with_time_step(1.0)
            .with_surrogate(self.surrogate)
            .with_refractory_steps(Some(0));
        let mut config = if self.rule != RuleName::Gradients {
            SpikingNetworkConfig::for_stdp(vec![inputs, units(200, 1000), classes])
        } else if self.conv {
            let &[.., height, width] = shape else { return Err("--conv needs images".into()) };
            let conv = |shape, filters| {
                SpikingConvConfig::new(shape, filters, [5, 5])
                    .with_pooling(Some(SpikingPooling::Max(2)))
            };
            let first = conv([1, height, width], units(8, 32));
            let second = conv(first.output_shape(), first.filters.saturating_mul(2));
            let [first, second] = [first, second].map(SpikingLayerConfig::for_convolution);
            let last = SpikingLayerConfig::new(second.units, classes);
            SpikingNetworkConfig::for_layers(
                [first, second, last].map(|layer| layer.with_neurons(neurons.clone())).into(),
            )
            .with_steps(4)
            .with_encoder(SpikeEncoder::Direct)
            .with_decoder(SpikeDecoder::Potential)
        } else {
            SpikingNetworkConfig::new(vec![inputs, units(64, 256), classes])
                .with_neurons(neurons)
                .with_steps(16)
        };
        config.steps = self.steps.unwrap_or(config.steps);
        config.encoder = self.encoder.unwrap_or(config.encoder);
        config.decoder = self.decoder.unwrap_or(config.decoder);
        Ok(config.with_seed(self.flags.seed))
    }
}

/// The spikes of the input and of every layer, for one image. An output that is read by its potentials shows those.
fn charts(network: &SpikingNetwork, image: Tensor<2>) -> Vec<Chart> {
    let config = network.config();
    let input = config.encoder.encode(image, config.steps, 1.0, 0);
    let (mut hidden, _) = network.forward(input.clone(), None);
    let output = hidden.pop().map(|layer| match config.decoder {
        SpikeDecoder::Potential => Chart::traces("Output", &layer.potentials.squeeze_dim(0), 1.0),
        _ => Chart::raster("Output", &layer.spikes.squeeze_dim(0), 1.0),
    });
    let hidden =
        hidden.into_iter().map(|layer| Chart::raster("Hidden", &layer.spikes.squeeze_dim(0), 1.0));
    let input = Chart::raster("Input", &input.squeeze_dim(0), 1.0);
    [input].into_iter().chain(hidden).chain(output).collect()
}

fn main() -> Fallible {
    let arguments @ Arguments { preset, rule, conv, .. } = &Arguments::parse();
    let (flags, facts) =
        (&arguments.flags, json!({ "preset": preset, "rule": rule, "conv": conv }));
    let mut report = Report::start(flags, "spiking_raster.png", facts)?;
    let Selection { device, host, .. } = report.backend(Backend::select(flags.backend)?);
    let Data { train, test, origin } = flags.mnist(preset.pick(Some(2000), None))?;
    let [images, test_images] = [&train, &test].map(|samples| samples.to_tensor(&host) / 255.0);
    let (labels, test_labels) = (train.label_indices()?, test.label_indices()?);

    let config =
        arguments.network(train.shape(), labels.iter().max().map_or(0, |last| last + 1))?;
    let mut network = config.try_init(&device)?;
    report.facts["untrained_accuracy"] =
        json!(accuracy(&network.predict(&test_images)?, test_labels));

    let epochs = flags.epochs.unwrap_or(if *rule == RuleName::Gradients {
        preset.pick(2, 6)
    } else {
        preset.pick(4, 1)
    });
    if *rule == RuleName::Gradients {
        let fit = BackpropConfig::new().with_epochs(epochs).with_seed(flags.seed);
        network.fit_with(&images, labels, &fit, progress::training())?;
    } else {
        let mut fit = StdpFitConfig::new().with_epochs(epochs).with_seed(flags.seed);
        if *rule != RuleName::Stdp {
            fit.learning_rate = 0.0;
        }
        if *rule == RuleName::Samples {
            let rows = shuffled(labels.len(), flags.seed).into_iter().cycle().take(config.sizes[1]);
            let rows =
                Tensor::from_data(Vec::from_iter(rows.map(|row| row as u32)).as_slice(), &host);
            network.layers[0].synapses.weight =
                Param::from_data(images.clone().select(0, rows).t().into_data(), &device);
        }
        let meter = Meter::new("Learning");
        network.fit_stdp_with(&images, labels, &fit, |at| {
            meter.show(at.step, at.steps, || {
                format!("layer {}, step {}/{}", at.layer + 1, at.step, at.steps)
            });
            ControlFlow::Continue(())
        })?;
    }

    report.score(&network.predict(&test_images)?, test_labels);
    network.save(flags.output("spiking_mnist.safetensors")?)?;
    let charts =
        charts(&network, Tensor::from_data(test_images.narrow(0, 0, 1).into_data(), &device));
    Chart::draw_grid(&charts, charts.len()).write_png(&report.picture)?;
    let units = network.layers[0].synapses.weight.dims()[1];
    (report.facts["path"], report.facts["steps"]) = (json!(network.path()?), json!(config.steps));
    (report.facts["encoder"], report.facts["decoder"]) =
        (json!(config.encoder), json!(config.decoder));
    (report.facts["units"], report.facts["epochs"]) = (json!(units), json!(epochs));
    report.print(&origin);
    Ok(())
}
