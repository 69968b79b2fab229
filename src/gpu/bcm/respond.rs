//! BCM's output: the product, and then lateral interaction and the activation in one launch.

use burn::tensor::DType;
use burn_cubecl::cubecl::{self, prelude::*};
use burn_cubecl::tensor::CubeTensor;

use crate::gpu::activation::activate;
use crate::gpu::buffer::{argument, dims, empty, multiply, readable, tensor, transposed};
use crate::gpu::cubes::{ROW_THREADS, column_sum, cubes, threads};
use crate::nn::Activation;
use kernels::Interaction;

/// How a BCM layer's drives become its output.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BcmOutput {
    pub(crate) interaction: Option<Interaction>,
    pub(crate) activation: Activation,
}

impl BcmOutput {
    /// `[batch, inputs]` to `[batch, units]`.
    pub(crate) fn of(
        self,
        batch: burn::tensor::Tensor<2>,
        weights: burn::tensor::Tensor<2>,
    ) -> burn::tensor::Tensor<2> {
        let (batch, weights) = (readable(batch), readable(weights));
        let outputs = empty(&batch, [dims(&batch)[0], dims(&weights)[0]], DType::F32);
        self.write(&batch, &weights, &outputs);
        tensor(outputs)
    }

    pub(super) fn write(self, batch: &CubeTensor, weights: &CubeTensor, outputs: &CubeTensor) {
        multiply(batch, &transposed(weights), outputs);
        if self.interaction.is_none() && self.activation == Activation::Linear {
            return;
        }
        let ([samples, units], client) = (dims(outputs), &outputs.client);
        let Interaction { own, shared } =
            self.interaction.unwrap_or(Interaction { own: 1.0, shared: 0.0 });
        activate_rows::launch(
            client,
            cubes(client, samples),
            threads(ROW_THREADS),
            argument(outputs),
            samples,
            units,
            own,
            shared,
            self.interaction.is_some(),
            self.activation,
        );
    }
}

/// A cube a sample, in place.
#[cube(launch)]
fn activate_rows(
    drives: &mut [f32],
    samples: usize,
    units: usize,
    own: f32,
    shared: f32,
    #[comptime] interacts: bool,
    #[comptime] activation: Activation,
) {
    if CUBE_POS >= samples {
        terminate!();
    }
    let (start, end) = (CUBE_POS * units + UNIT_POS as usize, (CUBE_POS + 1) * units);
    let mut lateral = 0.0f32;
    if interacts {
        for at in range_stepped(start, end, ROW_THREADS) {
            lateral += drives[at];
        }
        lateral = column_sum(lateral, ROW_THREADS, 1usize) * shared;
    }
    for at in range_stepped(start, end, ROW_THREADS) {
        drives[at] = activate(lateral + drives[at] * own, activation);
    }
}
