//! A block's normalization and ReLU, which on a CPU are one kernel and one node of the graph.

use burn::nn::norm::Normalization;
use burn::prelude::*;
use burn::tensor::activation::relu;

use crate::backend::ComputePath;
use crate::backend::gradient::{flat, with_gradient};
use crate::backend::host::{Values, is_host, tensor_of};
use kernels::{Isa, RectifiedNorm};

/// `relu(norm.forward(input))`.
pub(super) fn normalize_and_rectify(
    norm: &Normalization,
    input: Tensor<5>,
    path: Option<ComputePath>,
) -> Tensor<5> {
    let (shape @ [_, channels, depth, height, width], device) = (input.dims(), input.device());
    let parts = match norm {
        Normalization::Instance(norm) if norm.affine => {
            (norm.gamma.as_ref().zip(norm.beta.as_ref()), channels, norm.epsilon)
        }
        Normalization::Group(norm) if norm.affine => {
            (norm.gamma.as_ref().zip(norm.beta.as_ref()), norm.num_groups, norm.epsilon)
        }
        _ => (None, 0, 0.0),
    };
    let (Some((gamma, beta)), groups, epsilon) = parts else { return relu(norm.forward(input)) };
    let fits = [gamma.dims(), beta.dims()] == [[channels]; 2] && channels.is_multiple_of(groups);
    if path == Some(ComputePath::Tensor) || !is_host(&input) || !fits {
        return relu(norm.forward(input));
    }
    let kernel = RectifiedNorm {
        isa: Isa::chosen(),
        voxels: depth * height * width,
        group: channels / groups,
        epsilon,
        gamma: Values::of(&gamma.val()).to_vec(),
        beta: Values::of(&beta.val()).to_vec(),
    };
    let values = Values::of(&input);
    let (output, groups) = kernel.forward(&values);
    let output = tensor_of(output, shape, &device.without_autodiff());
    with_gradient(output, [flat(input), gamma.val(), beta.val()], move |upstream, _| {
        kernel.backward(&values, &groups, upstream)
    })
}
