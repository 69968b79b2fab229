//! The settings of a spiking layer.

use burn::prelude::*;
use serde::{Deserialize, Serialize};

use super::convolution::product;
use super::{NeuronModel, NeuronsConfig, SpikingConvConfig};
use crate::Error;
use crate::error::{require, require_layer_size, require_positive};
use crate::nn::Initializer;

/// Whether gradients train a layer's time constants.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TimeConstants {
    /// They stay as they are set.
    Fixed,
    /// Each leaky neuron learns its own: that of its membrane, and that of its synaptic current if it has one.
    Learned,
}

/// Configuration of a [`SpikingLayer`](super::SpikingLayer).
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
    /// Makes it recurrent: each neuron also gets the layer's spikes of the step before, through weights
    /// that start in this way. Default: none
    pub feedback: Option<Initializer>,
    /// Gives each neuron a synaptic current, in which its input fades with this time constant, in ms. Default: none
    pub synapse_tau: Option<f64>,
    /// Default: fixed
    pub time_constants: Option<TimeConstants>,
    /// [`for_convolution`](Self::for_convolution) sets it. Default: every input reaches every neuron
    pub convolution: Option<SpikingConvConfig>,
}

impl SpikingLayerConfig {
    /// A convolutional layer, with the inputs and the neurons that `convolution` has.
    pub fn for_convolution(convolution: SpikingConvConfig) -> Self {
        Self::new(product(&convolution.input_shape), product(&convolution.output_shape()))
            .with_convolution(Some(convolution))
    }

    pub(crate) fn weight_shape(&self) -> [usize; 2] {
        self.convolution.map_or([self.inputs, self.units], |conv| [conv.patch(), conv.filters])
    }

    pub(super) fn learns_taus(&self) -> bool {
        self.time_constants == Some(TimeConstants::Learned)
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        if let Some(convolution) = self.convolution {
            convolution.validate()?;
            let Self { inputs, units, .. } = Self::for_convolution(convolution);
            require(
                self.inputs == inputs,
                "inputs",
                self.inputs,
                format_args!("{inputs}, as in the convolution"),
            )?;
            require(
                self.units == units,
                "units",
                self.units,
                format_args!("{units}, as in the convolution"),
            )?;
        }
        require_layer_size(self.weight_shape()[0], self.weight_shape()[1])?;
        if let Some(feedback) = &self.feedback {
            feedback.validate_without_data().and(require_layer_size(self.units, self.units))?;
        }
        self.synapse_tau.iter().try_for_each(|&tau| require_positive("synapse_tau", tau))?;
        let is_leaky = matches!(self.neurons.model, NeuronModel::Leaky(_));
        require(
            is_leaky || !self.learns_taus(),
            "time_constants",
            "learned",
            "fixed, unless the neurons are leaky",
        )?;
        self.initializer.validate_without_data()?;
        self.neurons.validate()
    }
}
