//! The rule, within one population.

use burn::prelude::*;

use super::{Stdp, StdpState};
use crate::backend::param::replace;
use crate::spiking::state::unstack;

/// A layer that passes spikes through unchanged, and learns which of them follow which.
///
/// Make one with [`StdpConfig::init_recurrent`](super::StdpConfig::init_recurrent).
#[derive(Module, Debug)]
#[non_exhaustive]
pub struct RecurrentStdp {
    /// `weight[i, j]` is from neuron `j` to neuron `i`, and the diagonal is 0. Their `forward` gives
    /// the feedback that a step's spikes send.
    pub synapses: Stdp,
}

impl RecurrentStdp {
    pub(super) fn new(synapses: Stdp) -> Self {
        let mut layer = Self { synapses };
        layer.clear_diagonal();
        layer
    }

    /// Learns from one step, `[batch, units]`, and returns it as it came, autodiff graph included.
    ///
    /// # Panics
    /// If the spikes or the state have another shape.
    pub fn learn(&mut self, spikes: Tensor<2>, state: Option<StdpState>) -> (Tensor<2>, StdpState) {
        let state = self.synapses.learn(spikes.clone(), spikes.clone(), state);
        self.clear_diagonal();
        (spikes, state)
    }

    /// The same, gated by a reward as in [`Stdp::learn_with_reward`].
    pub fn learn_with_reward(
        &mut self,
        spikes: Tensor<2>,
        reward: Tensor<1>,
        state: Option<StdpState>,
    ) -> (Tensor<2>, StdpState) {
        let state = self.synapses.learn_with_reward(spikes.clone(), spikes.clone(), reward, state);
        self.clear_diagonal();
        (spikes, state)
    }

    /// [`learn`](Self::learn) on each step of `[batch, steps, units]`.
    ///
    /// # Panics
    /// Also if there is no step.
    pub fn learn_sequence(
        &mut self,
        spikes: Tensor<3>,
        mut state: Option<StdpState>,
    ) -> (Tensor<3>, StdpState) {
        assert!(spikes.dims()[1] > 0, "a sequence needs at least one step");
        for step in unstack(spikes.clone().without_autodiff()) {
            state = Some(self.learn(step, state).1);
        }
        (spikes, state.expect("there was a step"))
    }

    fn clear_diagonal(&mut self) {
        replace(&mut self.synapses.weight, |weight| (weight.clone().triu(1) + weight.tril(-1), ()));
    }
}
