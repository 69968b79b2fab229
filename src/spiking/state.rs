//! What neurons remember, and what they did.

use burn::tensor::{DType, Tensor};

use crate::backend::precision::narrowed;

/// Neurons between two steps. Every tensor is `[batch, units]`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct NeuronState {
    /// The membrane potential, after any reset.
    pub potential: Tensor<2>,
    /// The steps of the refractory period that are still to come.
    pub refractory: Tensor<2>,
    /// The model's other variables: Izhikevich's `u`, the adaptive exponential's `w`, or Hodgkin
    /// and Huxley's `m`, `h` and `n`.
    pub variables: Vec<Tensor<2>>,
    /// The synaptic current, in a layer that has one.
    pub synaptic: Option<Tensor<2>>,
    /// The spikes of the last step, in a recurrent layer.
    pub spikes: Option<Tensor<2>>,
}

impl NeuronState {
    /// The same values, cut from the autodiff graph: for truncated backpropagation through time.
    pub fn detach(self) -> Self {
        Self {
            potential: self.potential.detach(),
            refractory: self.refractory,
            variables: self.variables.into_iter().map(Tensor::detach).collect(),
            synaptic: self.synaptic.map(Tensor::detach),
            spikes: self.spikes.map(Tensor::detach),
        }
    }
}

/// What neurons did over a sequence. Every tensor is `[batch, steps, units]`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Activity {
    /// The spikes in each step: 0 or 1, or more in a step that was subdivided.
    pub spikes: Tensor<3>,
    /// The potential at the end of each step, after any reset.
    pub potentials: Tensor<3>,
}

impl Activity {
    pub(super) fn narrowed(self, dtype: DType) -> Self {
        Self { spikes: self.spikes.cast(dtype), potentials: narrowed(self.potentials, dtype) }
    }
}

/// Takes `step` for each step of `currents`.
pub(super) fn step_by_step(
    currents: Tensor<3>,
    mut state: NeuronState,
    step: impl Fn(Tensor<2>, NeuronState) -> (Tensor<2>, NeuronState),
) -> (Activity, NeuronState) {
    let (mut spikes, mut potentials) = (Vec::new(), Vec::new());
    for current in unstack(currents) {
        let fired;
        (fired, state) = step(current, state);
        spikes.push(fired);
        potentials.push(state.potential.clone());
    }
    let [spikes, potentials] = [spikes, potentials].map(|steps| Tensor::stack(steps, 1));
    (Activity { spikes, potentials }, state)
}

/// The steps of a sequence, each `[batch, units]`.
///
/// The gradient of a slice is as large as what it was cut from, so halving keeps the backward
/// pass from growing with the square of the length.
pub(super) fn unstack(sequence: Tensor<3>) -> Vec<Tensor<2>> {
    let [batch, steps, units] = sequence.dims();
    if steps == 1 {
        return vec![sequence.reshape([batch, units])];
    }
    let mut all = unstack(sequence.clone().narrow(1, 0, steps / 2));
    all.extend(unstack(sequence.narrow(1, steps / 2, steps - steps / 2)));
    all
}
