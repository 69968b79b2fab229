//! The rule, within one population.

use burn::prelude::*;

use super::{Stdp, StdpConfig, StdpState};
use crate::Error;
use crate::backend::param::replace;
use crate::error::{or_panic, require};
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

impl StdpConfig {
    /// Makes synapses within one population, with none from a neuron to itself.
    ///
    /// # Panics
    /// If [`validate`](Self::validate) fails, or `units` is not `inputs`.
    pub fn init_recurrent(&self, device: &Device) -> RecurrentStdp {
        or_panic(self.try_init_recurrent(device))
    }

    /// [`init_recurrent`](Self::init_recurrent), with an error in place of a panic.
    pub fn try_init_recurrent(&self, device: &Device) -> Result<RecurrentStdp, Error> {
        let same = format_args!("{}, as many as the inputs, in a recurrent layer", self.inputs);
        require(self.units == self.inputs, "units", self.units, same)?;
        Ok(RecurrentStdp::new(self.try_init(device)?))
    }
}

impl RecurrentStdp {
    fn new(synapses: Stdp) -> Self {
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
