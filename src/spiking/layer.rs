//! Synapses, and the neurons that they drive.

use burn::module::Param;
use burn::nn::Linear;
use burn::prelude::*;

use super::state::step_by_step;
use super::weighing::{FEWEST_ROWS, weigh_spikes};
use super::{
    Activity, NeuronModel, NeuronState, Neurons, NeuronsConfig, SpikingConvConfig,
    SpikingLayerConfig, TimeConstants,
};
use crate::Error;
use crate::backend::ComputePath;
use crate::backend::host::is_host;
use crate::backend::param::frozen;
use crate::backend::precision::{wide_on, widened};
use crate::display::module_display;
use crate::error::{assert_width, or_panic, require_some};
use crate::nn::Initializer;

/// About how far above its rest a cortical neuron starts to fire, in mV.
const CORTICAL_MARGIN: f64 = 15.0;

impl NeuronsConfig {
    /// The distance from rest to firing.
    pub(super) fn margin(&self) -> f64 {
        let model = self.model.dynamics();
        match model.affine(self.time_step) {
            Some(_) => (self.firing_level() - model.traits().rest).abs(),
            None => CORTICAL_MARGIN,
        }
    }

    /// The current that lifts the potential by 1 within a step.
    fn unit_current(&self) -> f64 {
        match self.model.dynamics().affine(self.time_step) {
            Some(step) => step.gain.recip(),
            None => self.model.dynamics().traits().capacitance / self.time_step,
        }
    }
}

impl SpikingLayerConfig {
    init!((device: &Device) -> SpikingLayer);

    /// Makes the layer.
    pub fn try_init(&self, device: &Device) -> Result<SpikingLayer, Error> {
        self.validate()?;
        let linear = |initializer: &Initializer, [inputs, units]: [usize; 2], bias, seed| {
            let mut linear = initializer.try_linear(inputs, units, bias, seed, device)?;
            let weight = linear.weight.val().detach().mul_scalar(self.neurons.margin());
            linear.weight = Param::from_tensor(weight.detach());
            Ok::<_, Error>(linear)
        };
        let log_tau = |tau: f64| {
            let logs = Tensor::full([self.units], tau.ln(), (device, wide_on(device)));
            Ok::<_, Error>(if self.learns_taus() { Param::from_tensor(logs) } else { frozen(logs) })
        };
        let membrane_tau = match &self.neurons.model {
            NeuronModel::Leaky(leaky) if self.learns_taus() => Some(leaky.tau),
            _ => None,
        };
        Ok(SpikingLayer {
            synapses: linear(&self.initializer, self.weight_shape(), self.bias, self.seed)?,
            neurons: self.neurons.try_init(self.units, device)?,
            feedback: (self.feedback.as_ref())
                .map(|start| linear(start, [self.units; 2], false, !self.seed))
                .transpose()?,
            log_synapse_tau: self.synapse_tau.map(log_tau).transpose()?,
            log_membrane_tau: membrane_tau.map(log_tau).transpose()?,
            convolution: self.convolution,
        })
    }
}

/// A layer of spiking neurons. Make one with [`SpikingLayerConfig`].
///
/// A weight is the jump in potential that one input spike causes, at any time step. For leaky
/// neurons with every option, a step is thus
///
/// ```text
/// i = exp(-dt / synapse_tau) i + x W + b + s R       s: the spikes of the step before
/// v = exp(-dt / tau) v + i
/// ```
#[derive(Module, Debug)]
#[module(custom_display)]
#[non_exhaustive]
pub struct SpikingLayer {
    /// The weights and biases, which backpropagation trains. In a convolution each column is a
    /// filter: `[channels, height, width]`, flat.
    pub synapses: Linear,
    /// The neurons.
    pub neurons: Neurons,
    /// In a recurrent layer, the weights from its own spikes.
    pub feedback: Option<Linear>,
    /// The natural logarithm of each synaptic current's time constant, `[units]`.
    pub log_synapse_tau: Option<Param<Tensor<1>>>,
    /// The same for each membrane, where those are learned. It replaces the model's.
    pub log_membrane_tau: Option<Param<Tensor<1>>>,
    #[module(skip)]
    convolution: Option<SpikingConvConfig>,
}

module_display!(SpikingLayer, |layer| {
    convolution: layer.convolution,
    synaptic_current: layer.log_synapse_tau.is_some(),
    learns_time_constants: layer.log_membrane_tau.is_some(),
}, parts: [synapses, neurons, feedback]);

impl SpikingLayer {
    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.convolution
            .map_or(self.synapses.weight.dims()[0], |conv| conv.input_shape.iter().product())
    }

    /// Its shape, if it is convolutional.
    pub fn convolution(&self) -> Option<&SpikingConvConfig> {
        self.convolution.as_ref()
    }

    /// Forces the path of its synapses and neurons. By default it is the tuned one where that exists.
    pub fn with_path(self, path: ComputePath) -> Self {
        Self { neurons: self.neurons.with_path(path), ..self }
    }

    /// The path that it takes, or why the forced one cannot be taken.
    ///
    /// With feedback, a synaptic current or learned time constants, only its synapses are tuned.
    pub fn path(&self) -> Result<ComputePath, Error> {
        self.neurons.path()
    }

    /// One step, from `state` or from rest: `[batch, inputs]` to spikes, `[batch, units]`.
    ///
    /// # Panics
    /// If the input or the state has another shape.
    pub fn step(&self, input: Tensor<2>, state: Option<NeuronState>) -> (Tensor<2>, NeuronState) {
        let (dtype, current) = (input.dtype(), self.current(input));
        let state = self.neurons.checked(current.dims(), state);
        let (spikes, state) = self.stepper()(current, state);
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
            self.respond(currents.reshape([batch, steps, self.neurons.units()]), state);
        (activity.narrowed(dtype), state)
    }

    /// The settings that make a layer like this one, but for the values of its parameters.
    pub fn structure(&self) -> SpikingLayerConfig {
        let [inputs, units] = self.synapses.weight.dims();
        (self
            .convolution
            .map_or(SpikingLayerConfig::new(inputs, units), SpikingLayerConfig::for_convolution))
        .with_neurons(self.neurons.config.clone())
        .with_bias(self.synapses.bias.is_some())
        .with_feedback(self.feedback.as_ref().map(|_| Initializer::LecunNormal))
        .with_synapse_tau(self.log_synapse_tau.as_ref().map(|_| 1.0))
        .with_time_constants(self.log_membrane_tau.as_ref().map(|_| TimeConstants::Learned))
    }

    /// The current that brings about each weight's jump within a step. It is wide.
    pub(super) fn current(&self, input: Tensor<2>) -> Tensor<2> {
        assert_width(input.dims()[1], self.inputs());
        let (input, (weight, bias)) = (widened(input), self.scaled(&self.synapses));
        let Some(conv) = &self.convolution else { return self.weigh(input, weight, bias) };
        let (found, expected) = (weight.dims(), [conv.patch(), conv.filters]);
        assert!(
            found == expected,
            "the weights are {found:?}, but the convolution needs {expected:?}"
        );
        if self.is_tuned(&input) {
            conv.by_events(input, weight, bias)
        } else {
            conv.by_tensors(input, weight, bias)
        }
    }

    /// What the neurons do under the synapses' `currents`, `[batch, steps, units]`.
    pub(super) fn respond(
        &self,
        currents: Tensor<3>,
        state: Option<NeuronState>,
    ) -> (Activity, NeuronState) {
        if self.feedback.is_none()
            && self.log_synapse_tau.is_none()
            && self.log_membrane_tau.is_none()
        {
            return self.neurons.forward(currents, state);
        }
        let [batch, steps, units] = currents.dims();
        or_panic(require_some("the number of steps", steps).and(self.path()));
        step_by_step(currents, self.neurons.checked([batch, units], state), self.stepper())
    }

    /// A step under the synapses' current. What all steps share is worked out once.
    fn stepper(&self) -> impl Fn(Tensor<2>, NeuronState) -> (Tensor<2>, NeuronState) {
        let (config, model) = (&self.neurons.config, self.neurons.config.model.dynamics());
        let decay = |log_tau: &Param<Tensor<1>>| {
            ((-widened(log_tau.val())).exp() * -config.time_step).exp().unsqueeze::<2>()
        };
        let feedback = self.feedback.as_ref().map(|linear| self.scaled(linear));
        let fading = self.log_synapse_tau.as_ref().map(decay);
        // The neurons leak at their model's rate, and a current makes up the difference.
        let other_leak = (self.log_membrane_tau.as_ref().zip(model.affine(config.time_step)))
            .map(|(log_tau, step)| (decay(log_tau) - step.decay) / step.gain);
        let rest = model.traits().rest;
        move |mut current, state| {
            if let Some((weight, bias)) = feedback.clone() {
                let spikes = state.spikes.clone().unwrap_or_else(|| current.zeros_like());
                current = current + self.weigh(spikes, weight, bias);
            }
            if let Some((fading, before)) = fading.clone().zip(state.synaptic.clone()) {
                current = current + before * fading;
            }
            let synaptic = fading.as_ref().map(|_| current.clone());
            if let Some(other_leak) = other_leak.clone() {
                current = current + (state.potential.clone() - rest) * other_leak;
            }
            let (spikes, state) = self.neurons.step(current, Some(state));
            let fed_back = feedback.as_ref().map(|_| spikes.clone());
            (spikes, NeuronState { synaptic, spikes: fed_back, ..state })
        }
    }

    /// Weights and biases as currents. Over a sequence, they are fewer than the currents themselves.
    fn scaled(&self, linear: &Linear) -> (Tensor<2>, Option<Tensor<1>>) {
        let scale = self.neurons.config.unit_current();
        (
            widened(linear.weight.val()) * scale,
            linear.bias.as_ref().map(|bias| widened(bias.val()) * scale),
        )
    }

    pub(super) fn is_tuned(&self, input: &Tensor<2>) -> bool {
        is_host(input) && self.path().ok() == Some(ComputePath::Tuned)
    }

    fn weigh(&self, input: Tensor<2>, weight: Tensor<2>, bias: Option<Tensor<1>>) -> Tensor<2> {
        if input.dims()[0] >= FEWEST_ROWS && self.is_tuned(&input) {
            return weigh_spikes(input, weight, bias);
        }
        bias.into_iter().fold(input.matmul(weight), |current, bias| current + bias.unsqueeze())
    }
}
