//! A whole sequence of integrate-and-fire neurons as one kernel, and one node of the autodiff graph.

use std::sync::Arc;

use burn::tensor::Tensor;

use super::{Activity, NeuronState, Neurons, Reset, Surrogate};
use crate::backend::gradient::{flat, with_gradient};
use crate::backend::host::{Values, tensor_of};
use kernels::{Integrator, Isa, Slope, Upstream};

impl Neurons {
    pub(super) fn forward_fused(
        &self,
        currents: Tensor<3>,
        state: NeuronState,
    ) -> (Activity, NeuronState) {
        let (config, shape @ [batch, steps, units]) = (&self.config, currents.dims());
        let step =
            config.model.dynamics().affine(config.time_step).expect("the model has a kernel");
        let integrator = Integrator {
            isa: Isa::chosen(),
            steps,
            thresholds: Values::of(&self.threshold.val()).to_vec(),
            decay: step.decay as f32,
            gain: step.gain as f32,
            offset: step.offset as f32,
            reset: config.reset_level().expect("the model is reset") as f32,
            subtract: config.reset == Some(Reset::Subtract),
            refractory_steps: config.refractory() as f32,
            winners: config.winners,
            slope: match config.surrogate {
                Surrogate::Sigmoid { sharpness } => Slope::Sigmoid(sharpness as f32),
                Surrogate::FastSigmoid { sharpness } => Slope::FastSigmoid(sharpness as f32),
                Surrogate::Arctan { sharpness } => Slope::Arctan(sharpness as f32),
            },
        };
        let mut refractory = Values::of(&state.refractory).to_vec();
        let [spikes, potentials, excess] = integrator.forward(
            &Values::of(&currents),
            &Values::of(&state.potential),
            &mut refractory,
        );

        let device = currents.device().without_autodiff();
        let inputs = [flat(currents), flat(state.potential), self.threshold.val()];
        let saved = Arc::new((integrator, excess));
        // The backward pass is linear in what arrives, so each output can have its own.
        let [spikes, potentials] = [(spikes, Upstream::Spikes), (potentials, Upstream::Potentials)]
            .map(|(values, kind)| {
                let saved = saved.clone();
                with_gradient(
                    tensor_of(values, shape, &device),
                    inputs.clone(),
                    move |upstream, _| saved.0.backward(&saved.1, kind, upstream),
                )
            });
        let state = NeuronState {
            potential: potentials.clone().narrow(1, steps - 1, 1).reshape([batch, units]),
            refractory: tensor_of(refractory, [batch, units], &device),
            variables: Vec::new(),
            synaptic: None,
            spikes: None,
        };
        (Activity { spikes, potentials }, state)
    }
}
