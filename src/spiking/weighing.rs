//! A layer's currents by a kernel that skips the inputs which do not spike, forward and backward.

use burn::tensor::Tensor;

use crate::backend::gradient::{flat, with_gradient};
use crate::backend::host::{Values, tensor_of};
use kernels::{Isa, Left, Right, add_scaled, sparse_product};

/// With fewer rows, laying the weights out costs what the kernel saves.
pub(super) const FEWEST_ROWS: usize = 32;

/// `spikes^T values`, for tensors on the host with a row for each step.
pub(super) fn sum_at_spikes(spikes: &Tensor<2>, values: &Tensor<2>) -> Tensor<2> {
    let ([rows, inputs], [_, units]) = (spikes.dims(), values.dims());
    let (left, right) = (Values::of(spikes), Values::of(values));
    let sums = sparse_product(Isa::chosen(), Left::Transposed(&left), Right::Plain(&right), rows);
    tensor_of(sums, [inputs, units], &spikes.device())
}

/// `input weight + bias`, for tensors on the host.
pub(super) fn weigh_spikes(
    input: Tensor<2>,
    weight: Tensor<2>,
    bias: Option<Tensor<1>>,
) -> Tensor<2> {
    let (isa, [rows, inputs], [_, units]) = (Isa::chosen(), input.dims(), weight.dims());
    let (device, spikes, weights) =
        (input.device().without_autodiff(), Values::of(&input), Values::of(&weight));
    let bias = bias.unwrap_or_else(|| tensor_of(vec![0.0; units], [units], &device));
    let mut currents = sparse_product(isa, Left::Plain(&spikes), Right::Plain(&weights), inputs);
    let constant = Values::of(&bias);
    currents.chunks_mut(units).for_each(|row| add_scaled(isa, row, 1.0, &constant));

    let currents = tensor_of(currents, [rows, units], &device);
    with_gradient(currents, [flat(input), flat(weight), bias], move |upstream, needed| {
        let mut gradients = [Vec::new(), Vec::new(), vec![0.0; units]];
        if needed[0] {
            gradients[0] =
                sparse_product(isa, Left::Plain(upstream), Right::Transposed(&weights), units);
        }
        if needed[1] {
            gradients[1] =
                sparse_product(isa, Left::Transposed(&spikes), Right::Plain(upstream), rows);
        }
        upstream.chunks(units).for_each(|row| add_scaled(isa, &mut gradients[2], 1.0, row));
        gradients
    })
}
