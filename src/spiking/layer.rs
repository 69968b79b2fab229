//! Synapses, and the neurons that they drive.

use burn::module::Param;
use burn::nn::Linear;
use burn::prelude::*;

use super::weighing::{FEWEST_ROWS, weigh_spikes};
use super::{Activity, NeuronState, Neurons, NeuronsConfig};
use crate::Error;
use crate::backend::ComputePath;
use crate::backend::host::is_host;
use crate::backend::precision::widened;
use crate::error::{assert_width, or_panic, require_layer_size};
use crate::nn::Initializer;

/// About how far above its rest a cortical neuron starts to fire, in mV.
const CORTICAL_MARGIN: f64 = 15.0;

/// Configuration of a [`SpikingLayer`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct SpikingLayerConfig {
    /// The number of inputs.
    pub inputs: usize,
    /// The number of neurons.
    pub units: usize,
    /// Default: leaky, with a time step of 0.1 ms
    #[config(default = "NeuronsConfig::new()")]
    pub neurons: NeuronsConfig,
    /// Whether each neuron has a constant input, which starts at 0. Default: true
    #[config(default = true)]
    pub bias: bool,
    /// How the weights start, in units of the distance from rest to firing. Default: normal with
    /// variance `1 / inputs`
    #[config(default = "Initializer::LecunNormal")]
    pub initializer: Initializer,
    /// The seed of the starting weights. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl SpikingLayerConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_layer_size(self.inputs, self.units)?;
        self.initializer.validate_without_data()?;
        self.neurons.validate()
    }

    /// Makes the layer.
    ///
    /// # Panics
    /// If [`validate`](Self::validate) fails.
    pub fn init(&self, device: &Device) -> SpikingLayer {
        or_panic(self.try_init(device))
    }

    /// [`init`](Self::init), with an error in place of a panic.
    pub fn try_init(&self, device: &Device) -> Result<SpikingLayer, Error> {
        self.validate()?;
        let model = self.neurons.model.dynamics();
        let margin = match model.affine(self.neurons.time_step) {
            Some(_) => (self.neurons.firing_level() - model.traits().rest).abs(),
            None => CORTICAL_MARGIN,
        };
        let mut synapses =
            self.initializer.try_linear(self.inputs, self.units, self.bias, self.seed, device)?;
        synapses.weight =
            Param::from_tensor(synapses.weight.val().detach().mul_scalar(margin).detach());
        Ok(SpikingLayer { synapses, neurons: self.neurons.try_init(self.units, device)? })
    }
}

/// A layer of spiking neurons. Make one with [`SpikingLayerConfig`].
///
/// A weight is the jump in potential that one input spike causes, at any time step. For leaky
/// neurons a step is thus `v = exp(-dt / tau) v + x W + b`.
#[derive(Module, Debug)]
#[non_exhaustive]
pub struct SpikingLayer {
    /// The weights and biases, which backpropagation trains.
    pub synapses: Linear,
    /// The neurons.
    pub neurons: Neurons,
}

impl SpikingLayer {
    /// Forces the path of its synapses and neurons. By default it is the tuned one where that exists.
    pub fn with_path(self, path: ComputePath) -> Self {
        Self { neurons: self.neurons.with_path(path), ..self }
    }

    /// The path that it takes, or why the forced one cannot be taken.
    pub fn path(&self) -> Result<ComputePath, Error> {
        self.neurons.path()
    }

    /// One step, from `state` or from rest: `[batch, inputs]` to spikes, `[batch, units]`.
    ///
    /// # Panics
    /// If the input or the state has another shape.
    pub fn step(&self, input: Tensor<2>, state: Option<NeuronState>) -> (Tensor<2>, NeuronState) {
        let dtype = input.dtype();
        let (spikes, state) = self.neurons.step(self.current(input), state);
        (spikes.cast(dtype), state)
    }

    /// A whole sequence, `[batch, steps, inputs]`, from `state` or from rest.
    ///
    /// # Panics
    /// As [`Neurons::forward`].
    pub fn forward(&self, input: Tensor<3>, state: Option<NeuronState>) -> (Activity, NeuronState) {
        let ([batch, steps, inputs], dtype) = (input.dims(), input.dtype());
        let currents = self.current(input.reshape([batch * steps, inputs]));
        let (activity, state) =
            self.neurons.forward(currents.reshape([batch, steps, self.neurons.units()]), state);
        (activity.narrowed(dtype), state)
    }

    /// The settings that make a layer like this one, but for the values of its parameters.
    pub(crate) fn structure(&self) -> SpikingLayerConfig {
        let [inputs, units] = self.synapses.weight.dims();
        SpikingLayerConfig::new(inputs, units)
            .with_neurons(self.neurons.config.clone())
            .with_bias(self.synapses.bias.is_some())
    }

    /// The current that brings about each weight's jump within a step. It is wide.
    pub(super) fn current(&self, input: Tensor<2>) -> Tensor<2> {
        let ([rows, found], [expected, _]) = (input.dims(), self.synapses.weight.dims());
        assert_width(found, expected);
        let NeuronsConfig { model, time_step, .. } = &self.neurons.config;
        let scale = match model.dynamics().affine(*time_step) {
            Some(step) => step.gain.recip(),
            None => model.dynamics().traits().capacitance / time_step,
        };
        // Over a sequence, the weights are fewer than the currents.
        let (input, weight) = (widened(input), widened(self.synapses.weight.val()) * scale);
        let bias = self.synapses.bias.as_ref().map(|bias| widened(bias.val()) * scale);
        if rows >= FEWEST_ROWS && is_host(&input) && self.path().ok() == Some(ComputePath::Tuned) {
            return weigh_spikes(input, weight, bias);
        }
        bias.into_iter().fold(input.matmul(weight), |current, bias| current + bias.unsqueeze())
    }
}
