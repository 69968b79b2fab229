//! The Krotov-Hopfield step in four launches: the product, then `rank`, `change` and `apply`.
//!
//! `g` has two entries a sample, called pulls: number `2 s` for sample `s`'s strongest unit, and
//! `2 s + 1` for its k-th. They pass between the kernels as `marks`, a row of words for each unit:
//! first whether it has any pull, and then a bit for each pull.

mod apply;
mod change;
mod rank;

use burn::tensor::{DType, Tensor};
use burn_cubecl::tensor::CubeTensor;

use super::buffer::{Scratch, argument, dims, multiply, readable, tensor, transposed, writable};
use super::cubes::{ROW_THREADS, THREADS, cubes, threads};
use super::optimizer::{Moments, settings};
use super::power::{self, Power};
use kernels::HopfieldStep;

/// The buffers that Hopfield's steps share.
#[derive(Debug, Default)]
pub(crate) struct HopfieldKernels {
    /// The weights as the last step left them, raised to this exponent.
    powered: Option<(f32, CubeTensor)>,
    /// Bound in their place when the exponent is 1.
    spare: Scratch,
    currents: Scratch,
    marks: Scratch,
    /// The current of each pull's unit.
    pulled: Scratch,
    change: Scratch,
    /// The bits of the change's largest magnitude.
    largest: Scratch,
    statistic: Scratch,
    moments: Moments,
}

impl HopfieldKernels {
    /// Says that the weights are no longer those that the last step left.
    pub(crate) fn forget_weights(&mut self) {
        self.powered = None;
    }

    /// Each unit's `q` in the last step.
    pub(crate) fn statistic(&self) -> Option<Tensor<1>> {
        self.statistic.last().map(tensor)
    }

    /// Takes one step, and returns the weights.
    pub(crate) fn step(
        &mut self,
        step: HopfieldStep,
        batch: Tensor<2>,
        weights: Tensor<2>,
        moments: &mut Vec<Tensor<2>>,
    ) -> Tensor<2> {
        let (batch, weights, exponent) = (readable(batch), writable(weights), step.p - 1.0);
        let ([samples, inputs], [units, _], client) = (dims(&batch), dims(&weights), &batch.client);
        let cached = self.powered.take().filter(|(cached, _)| *cached == exponent);
        let powered =
            cached.map(|(_, powered)| powered).or_else(|| power::raise(&weights, exponent));

        let currents = self.currents.get(&batch, [samples, units], DType::F32);
        multiply(&batch, &transposed(powered.as_ref().unwrap_or(&weights)), &currents);

        let words = 1 + (2 * samples).div_ceil(32);
        let marks = self.marks.zeroed(&batch, units * words);
        let pulled = self.pulled.get(&batch, [samples, 2], DType::F32);
        let largest = self.largest.get(&batch, [1], DType::U32);
        rank::rank_units::launch(
            client,
            cubes(client, samples),
            threads(ROW_THREADS),
            argument(&currents),
            argument(&marks),
            argument(&pulled),
            argument(&largest),
            samples,
            units,
            words,
            step.k,
        );

        let change = self.change.get(&batch, [units, inputs], DType::F32);
        let statistic = self.statistic.get(&batch, [units], DType::F32);
        change::sum_pulls::launch(
            client,
            cubes(client, units),
            threads(THREADS),
            argument(&batch),
            argument(&weights),
            argument(&marks),
            argument(&pulled),
            argument(&change),
            argument(&statistic),
            argument(&largest),
            units,
            inputs,
            words,
            step.delta,
        );

        let (rates, method) = settings(step.optimizer_step);
        let next = powered.clone().unwrap_or_else(|| self.spare.get(&batch, [1], DType::F32));
        self.moments.lend(&batch, moments, |[first, second]| {
            apply::move_rows::launch(
                client,
                cubes(client, units),
                threads(ROW_THREADS),
                argument(&change),
                argument(&largest),
                argument(&marks),
                argument(&weights),
                argument(&next),
                argument(first),
                argument(second),
                rates,
                exponent,
                step.precision,
                units,
                inputs,
                words,
                method,
                Power::of(exponent),
                step.optimizer_step.moves_every_weight(),
            )
        });
        self.powered = powered.map(|powered| (exponent, powered));
        tensor(weights)
    }
}

/// `sign(W) |W|^exponent`, in at most one launch.
pub(crate) fn powered(weights: Tensor<2>, exponent: f32) -> Tensor<2> {
    let weights = readable(weights);
    tensor(power::raise(&weights, exponent).unwrap_or(weights))
}
