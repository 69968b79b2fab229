//! Spiking layers in a row, between an encoder and a decoder.

use burn::prelude::*;

use super::coding::check_intensities;
use super::{
    Activity, Leaky, NeuronModel, NeuronState, NeuronsConfig, SpikeDecoder, SpikeEncoder,
    SpikingLayer, SpikingLayerConfig,
};
use crate::Error;
use crate::backend::ComputePath;
use crate::backend::host::{Values, check_finite, check_shape};
use crate::backend::param::replace;
use crate::backend::precision::{narrowed, widened};
use crate::display::module_display;
use crate::error::{require, require_some};

/// The threshold of neurons that are not to fire.
const OUT_OF_REACH: f64 = 1e9;

/// Configuration of a [`SpikingNetwork`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct SpikingNetworkConfig {
    /// The number of inputs, and then of neurons in each layer.
    pub sizes: Vec<usize>,
    /// Every layer's neurons. Default: leaky, with a time step of 0.1 ms
    #[config(default = "NeuronsConfig::new()")]
    pub neurons: NeuronsConfig,
    /// The steps for which [`SpikingNetwork::scores`] shows a sample. Default: 100
    #[config(default = 100)]
    pub steps: usize,
    /// Default: Poisson spikes at up to 1000 Hz
    #[config(default = "SpikeEncoder::POISSON")]
    pub encoder: SpikeEncoder,
    /// With `Potential`, the last layer is leaky and never fires. Default: the count of spikes
    #[config(default = "SpikeDecoder::Count")]
    pub decoder: SpikeDecoder,
    /// The seed of the starting weights. Default: 0
    #[config(default = 0)]
    pub seed: u64,
    /// Each layer's own settings, which [`for_layers`](Self::for_layers) gives. Default: dense layers of `neurons`
    pub layers: Option<Vec<SpikingLayerConfig>>,
}

impl SpikingNetworkConfig {
    /// A network of these layers, each with its own neurons, and convolutional or recurrent as it says.
    pub fn for_layers(layers: Vec<SpikingLayerConfig>) -> Self {
        let inputs = layers.first().map(|layer| layer.inputs);
        Self::new(inputs.into_iter().chain(layers.iter().map(|layer| layer.units)).collect())
            .with_layers(Some(layers))
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        let sizes = format!("{:?}", self.sizes);
        require(self.sizes.len() >= 2, "sizes", sizes, "the inputs and at least one layer")?;
        require_some("steps", self.steps)?;
        self.encoder.validate()?;
        self.neurons.validate()?;
        if let Some(layers) = &self.layers {
            let (found, sizes) = (
                Vec::from_iter(layers.iter().map(|layer| [layer.inputs, layer.units])),
                &self.sizes,
            );
            let fitting = format_args!(
                "those of the sizes {sizes:?}, where a layer's inputs are the neurons of the one before"
            );
            require(
                found.iter().eq(sizes.windows(2)),
                "the layers' inputs and neurons",
                format_args!("{found:?}"),
                fitting,
            )?;
        }
        self.each_layer().try_for_each(|layer| layer.validate())
    }

    init!((device: &Device) -> SpikingNetwork);

    /// Makes the network.
    pub fn try_init(&self, device: &Device) -> Result<SpikingNetwork, Error> {
        self.validate()?;
        let mut layers =
            self.each_layer().map(|layer| layer.try_init(device)).collect::<Result<Vec<_>, _>>()?;
        if let (SpikeDecoder::Potential, Some(last)) = (self.decoder, layers.last_mut()) {
            replace(&mut last.neurons.threshold, |old| (old.full_like(OUT_OF_REACH), ()));
        }
        Ok(SpikingNetwork { layers, config: self.clone() })
    }

    pub(crate) fn each_layer(&self) -> impl Iterator<Item = SpikingLayerConfig> {
        self.sizes.windows(2).enumerate().map(|(index, sizes)| {
            let dense =
                || SpikingLayerConfig::new(sizes[0], sizes[1]).with_neurons(self.neurons.clone());
            let layer = self.layers.iter().flatten().nth(index).cloned().unwrap_or_else(dense);
            let mut neurons = layer.neurons.clone();
            let silent = self.decoder == SpikeDecoder::Potential && index + 2 == self.sizes.len();
            if silent && !matches!(neurons.model, NeuronModel::Leaky(_)) {
                neurons = NeuronsConfig::new()
                    .with_model(Leaky::new().into())
                    .with_time_step(neurons.time_step);
            }
            let seed = crate::random::layer_seed(self.seed.wrapping_add(layer.seed), index);
            layer.with_neurons(neurons).with_seed(seed)
        })
    }
}

/// Spiking layers in a row. [`fit`](crate::backprop::Classify::fit) trains them by surrogate gradients,
/// and [`fit_stdp`](Self::fit_stdp) with no gradient.
///
/// A spike reaches the next layer within its step. Make one with [`SpikingNetworkConfig`].
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct SpikingNetwork {
    /// The layers, from the input on.
    pub layers: Vec<SpikingLayer>,
    #[module(skip)]
    pub(crate) config: SpikingNetworkConfig,
}

module_display!(SpikingNetwork, |network| {
    steps: network.config.steps,
    encoder: network.config.encoder,
    decoder: network.config.decoder,
}, parts: [layers]);

impl SpikingNetwork {
    /// What it was made from.
    pub fn config(&self) -> &SpikingNetworkConfig {
        &self.config
    }

    /// Forces the path of every layer. By default it is the tuned one where that exists.
    pub fn with_path(self, path: ComputePath) -> Self {
        Self {
            layers: self.layers.into_iter().map(|layer| layer.with_path(path)).collect(),
            ..self
        }
    }

    /// The path that its first layer takes, or why the forced one cannot be taken.
    pub fn path(&self) -> Result<ComputePath, Error> {
        self.layers[0].path()
    }

    /// One step, from a state for each layer or from rest: `[batch, inputs]` to the last layer's spikes.
    ///
    /// # Panics
    /// If the input or the state has another shape.
    pub fn step(
        &self,
        input: Tensor<2>,
        state: Option<Vec<NeuronState>>,
    ) -> (Tensor<2>, Vec<NeuronState>) {
        let (mut spikes, mut states) = (input, Vec::new());
        for (layer, state) in self.with_states(state) {
            let (fired, state) = layer.step(spikes, state);
            spikes = fired;
            states.push(state);
        }
        (spikes, states)
    }

    /// A whole sequence, `[batch, steps, inputs]`. Returns each layer's activity and state.
    ///
    /// # Panics
    /// As [`Neurons::forward`](super::Neurons::forward).
    pub fn forward(
        &self,
        input: Tensor<3>,
        state: Option<Vec<NeuronState>>,
    ) -> (Vec<Activity>, Vec<NeuronState>) {
        let mut spikes = input;
        let each = self.with_states(state).map(|(layer, state)| {
            let (activity, state) = layer.forward(spikes.clone(), state);
            spikes = activity.spikes.clone();
            (activity, state)
        });
        each.unzip()
    }

    /// Encodes `[batch, inputs]`, runs it from rest, and decodes the last layer: `[batch, outputs]`.
    ///
    /// `seed` draws the Poisson spikes; give each batch of a training its own.
    ///
    /// # Panics
    /// As [`SpikeEncoder::encode`] and [`forward`](Self::forward).
    pub fn scores(&self, values: Tensor<2>, seed: u64) -> Tensor<2> {
        let SpikingNetworkConfig { steps, encoder, decoder, .. } = &self.config;
        let (first, dtype, values) = (&self.layers[0], values.dtype(), widened(values));
        let encode = |values| encoder.encode(values, *steps, first.neurons.config.time_step, seed);
        let (mut activity, _) = match encoder {
            // A constant input needs the first product only once.
            SpikeEncoder::Direct => first.respond(encode(first.current(values)), None),
            _ => first.forward(encode(values), None),
        };
        for layer in &self.layers[1..] {
            (activity, _) = layer.forward(activity.spikes, None);
        }
        narrowed(decoder.decode(&activity), dtype)
    }

    /// Refuses samples on which [`scores`](Self::scores) would panic.
    pub(crate) fn check(&self, samples: &Tensor<2>) -> Result<(), Error> {
        require_some("the number of layers", self.layers.len())?;
        self.layers.iter().try_for_each(|layer| layer.path().map(drop))?;
        check_shape(samples.dims(), self.layers[0].inputs())?;
        match self.config.encoder {
            SpikeEncoder::Direct => check_finite(samples),
            _ => check_intensities(&Values::try_of(samples)?, samples.dims()[1]),
        }
    }

    fn with_states(
        &self,
        states: Option<Vec<NeuronState>>,
    ) -> impl Iterator<Item = (&SpikingLayer, Option<NeuronState>)> {
        let (layers, found) = (self.layers.len(), states.as_ref().map(Vec::len));
        assert!(
            found.is_none_or(|found| found == layers),
            "the network needs a state for each of its {layers} layers; pass `None` to start from rest"
        );
        let mut states = states.into_iter().flatten();
        self.layers.iter().map(move |layer| (layer, states.next()))
    }
}
