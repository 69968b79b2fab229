//! One showing in tensor operations: the definition that the kernel is held to.

use burn::tensor::{Int, Tensor};

use crate::backend::host::{Values, tensor_as};
use kernels::{Circuit, SpikeTrain};

#[derive(Debug, Clone)]
pub(super) struct TensorCircuit {
    pub(super) circuit: Circuit,
    /// `[units, inputs]`.
    pub(super) weight: Tensor<2>,
    /// `[units, 1]`, as every neuron variable is here.
    pub(super) shift: Tensor<2>,
}

impl TensorCircuit {
    /// Shows `train` from rest, and returns each neuron's count of spikes.
    pub(super) fn show(&mut self, train: &SpikeTrain, learning: bool) -> Vec<f32> {
        let (circuit, device, dtype) = (self.circuit, self.weight.device(), self.weight.dtype());
        let [units, inputs] = self.weight.dims();
        let mut dense = vec![0.0; train.len() * inputs];
        for (spikes, row) in train.iter().zip(dense.chunks_mut(inputs)) {
            spikes.iter().for_each(|&input| row[input as usize] = 1.0);
        }
        let places = Tensor::<1, Int>::arange(0..units as i64, &device).reshape([units, 1]);
        let [mut excitation, mut inhibition, mut refractory, mut counts] =
            [(); 4].map(|()| self.shift.zeros_like());
        let mut potential = self.shift.full_like(Circuit::REST);
        let mut trace = Tensor::<2>::zeros([1, inputs], (&device, dtype));

        let dense = tensor_as(dense, [train.len(), inputs], &device, dtype);
        let left_out = circuit.contenders.map(|count| {
            let excitation = self.weight.clone().matmul(dense.clone().mean_dim(0).t())
                * circuit.excitation_a_spike();
            let settled = (excitation + 1.0).recip() * Circuit::REST - self.shift.clone();
            (settled.clone() - settled.topk(count, 0).min_dim(0)).lower_elem(0.0)
        });

        for input in dense.split(1, 0) {
            let arriving = self.weight.clone().matmul(input.clone().t());
            excitation = excitation * circuit.excitation_decay + arriving * circuit.excitation_kick;
            // The implicit Euler step, which is stable under any conductance.
            let pull = inhibition.clone() * Circuit::INHIBITORY_REVERSAL + Circuit::REST;
            let conductance = excitation.clone() + inhibition.clone() + 1.0;
            let held = refractory.clone().greater_elem(0.0);
            potential = ((potential + pull * circuit.leak) / (conductance * circuit.leak + 1.0))
                .mask_fill(held, Circuit::REST);

            let excess = potential.clone() - (self.shift.clone() + Circuit::THRESHOLD);
            let excess =
                left_out.iter().fold(excess, |excess, out| excess.mask_fill(out.clone(), -1.0));
            let foremost = (places.clone() - excess.clone().argmax(0)).equal_elem(0);
            let fired = foremost.bool_and(excess.greater_equal_elem(0.0));
            let spikes = fired.clone().float().cast(dtype);
            potential = potential.mask_fill(fired.clone(), Circuit::REST);
            refractory = (refractory - 1.0).mask_fill(fired, circuit.refractory_steps);
            let others = spikes.clone().sum_dim(0) - spikes.clone();
            inhibition = inhibition * circuit.inhibition_decay + others * circuit.inhibition_kick;
            counts = counts + spikes.clone();

            if learning {
                trace = trace * circuit.trace_decay + input;
                let change = spikes.clone()
                    * ((trace.clone() - circuit.target_trace) * circuit.learning_rate);
                let room = (-self.weight.clone() + 1.0).clamp_min(0.0);
                self.weight = (self.weight.clone() + change * room).clamp_min(0.0);
                self.shift = self.shift.clone() + spikes * circuit.threshold_increment;
            }
        }
        if learning {
            let mean = self.weight.clone().mean_dim(1).clamp_min(Circuit::LEAST_MEAN);
            self.weight = self.weight.clone() * (mean.recip() * circuit.mean_weight);
            self.shift = self.shift.clone() * circuit.threshold_decay;
        }
        Values::of(&counts).to_vec()
    }
}
