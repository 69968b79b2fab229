//! The BCM step in five launches: the product, `respond`, `threshold`, a second product and `apply`.

mod apply;
mod respond;
mod threshold;

use burn::tensor::{DType, Tensor};

pub(crate) use self::respond::BcmOutput;
use super::buffer::{Scratch, argument, dims, multiply, readable, tensor, transposed, writable};
use super::cubes::{THREADS, cubes, threads};
use super::optimizer::{Moments, settings};
use kernels::OptimizerStep;

#[derive(Debug, Clone, Copy)]
pub(crate) struct BcmStep {
    pub(crate) output: BcmOutput,
    pub(crate) memory_factor: f32,
    pub(crate) use_moving_threshold: bool,
    /// Added to the threshold that the change is divided by.
    pub(crate) precision: f32,
    pub(crate) optimizer_step: OptimizerStep,
}

/// The buffers that BCM's steps share.
#[derive(Debug, Default)]
pub(crate) struct BcmKernels {
    /// `u`, then `y`, and then each sample's factor in the change.
    outputs: Scratch,
    change: Scratch,
    /// A copy of the moving threshold, since sharing the layer's own would stop it changing in place.
    statistic: Scratch,
    moments: Moments,
}

impl BcmKernels {
    /// Each unit's moving threshold after the last step.
    pub(crate) fn statistic(&self) -> Option<Tensor<1>> {
        self.statistic.last().map(tensor)
    }

    /// Takes one step, and returns the weights and the moving threshold.
    pub(crate) fn step(
        &mut self,
        step: BcmStep,
        batch: Tensor<2>,
        (weights, moving): (Tensor<2>, Tensor<1>),
        moments: &mut Vec<Tensor<2>>,
    ) -> (Tensor<2>, Tensor<1>) {
        let (batch, weights, moving) = (readable(batch), writable(weights), writable(moving));
        let ([samples, inputs], [units, _], client) = (dims(&batch), dims(&weights), &batch.client);

        let outputs = self.outputs.get(&batch, [samples, units], DType::F32);
        step.output.write(&batch, &weights, &outputs);

        let statistic = self.statistic.get(&batch, [units], DType::F32);
        let columns = threshold::columns_for(samples, units);
        threshold::weigh_outputs::launch(
            client,
            cubes(client, units.div_ceil(columns)),
            threads(THREADS),
            argument(&outputs),
            argument(&moving),
            argument(&statistic),
            samples,
            units,
            step.memory_factor,
            step.precision,
            step.use_moving_threshold,
            columns,
        );

        let change = self.change.get(&batch, [units, inputs], DType::F32);
        multiply(&transposed(&outputs), &batch, &change);

        let (rates, method) = settings(step.optimizer_step);
        self.moments.lend(&batch, moments, |[first, second]| {
            apply::move_weights::launch(
                client,
                cubes(client, (units * inputs).div_ceil(THREADS)),
                threads(THREADS),
                argument(&change),
                argument(&weights),
                argument(first),
                argument(second),
                rates,
                units * inputs,
                method,
            )
        });
        (tensor(weights), tensor(moving))
    }
}
