//! The result of Burn's `Conv3d`, computed by faster means.

use burn::nn::PaddingConfig3d;
use burn::nn::conv::Conv3d;
use burn::prelude::*;
use burn::tensor::module::conv2d;
use burn::tensor::ops::{ConvOptions, PadMode};

use crate::backend::gradient::{flat, with_gradient};
use crate::backend::host::{Values, is_host, tensor_of};
use crate::backend::{ComputePath, MemoryLimits};
use crate::error::or_panic;
use kernels::{Grid, Isa};

/// `conv.forward(input)`, with the same gradients, and several times as fast on a CPU.
///
/// The tensor path stacks neighbouring slices as channels, for one of Burn's 2D convolutions. On the
/// tuned path, which `None` takes where it can, a 3 x 3 x 3 kernel that keeps the size has its own loops.
///
/// # Panics
/// If the input has other channels or is smaller than the kernel, or the path does not exist on its device.
pub fn conv3d_forward(conv: &Conv3d, input: Tensor<5>, path: Option<ComputePath>) -> Tensor<5> {
    let path = or_panic(ComputePath::resolve(path, is_host(&input), "convolutions"));
    let ([units, expected, ..], [batch, channels, depth, height, width]) =
        (conv.weight.dims(), input.dims());
    let padding = match conv.padding {
        PaddingConfig3d::Valid => [0; 3],
        PaddingConfig3d::Explicit(depth, height, width) => [depth, height, width],
        PaddingConfig3d::Same if conv.stride == [1; 3] && conv.dilation == [1; 3] => {
            conv.kernel_size.map(|len| len / 2)
        }
        PaddingConfig3d::Same => return conv.forward(input),
    };
    if conv.groups != 1 {
        return conv.forward(input);
    }
    assert!(
        channels == expected,
        "the volumes have {channels} channels, but the convolution takes {expected}"
    );
    let output = match (conv.kernel_size, padding, conv.stride, conv.dilation) {
        ([1, 1, 1], [0, 0, 0], [1, 1, 1], _) => {
            let mixed =
                conv.weight.val().reshape([1, units, channels]).matmul(input.flatten::<3>(2, 4));
            mixed.reshape([batch, units, depth, height, width])
        }
        ([3, 3, 3], [1, 1, 1], [1, 1, 1], [1, 1, 1]) if path == ComputePath::Tuned => {
            by_kernel(conv.weight.val(), input)
        }
        _ => by_slices(conv, input, padding),
    };
    conv.bias.iter().fold(output, |output, bias| output + bias.val().reshape([1, units, 1, 1, 1]))
}

fn by_slices(conv: &Conv3d, input: Tensor<5>, padding: [usize; 3]) -> Tensor<5> {
    let ([batch, channels, depth, height, width], [units, ..]) = (input.dims(), conv.weight.dims());
    let (kernel, stride, dilation) = (conv.kernel_size, conv.stride, conv.dilation);
    let (volume, spans) =
        ([depth, height, width], [0, 1, 2].map(|axis| dilation[axis] * (kernel[axis] - 1) + 1));
    assert!(
        (0..3).all(|axis| volume[axis] + 2 * padding[axis] >= spans[axis]),
        "the kernel spans {spans:?}, which is larger than the volume {volume:?}; use padding"
    );
    let slices = (depth + 2 * padding[0] - spans[0]) / stride[0] + 1;
    let stacked = [batch, slices, (kernel[0] * channels).max(units), height, width];
    let remedy = "use smaller volumes or windows, a smaller batch, or the flex backend";
    or_panic(or_panic(MemoryLimits::of(&input.device())).check(
        "a convolution's slices",
        &stacked,
        input.dtype(),
        remedy,
    ));
    let padded = input
        .flatten::<4>(3, 4)
        .pad([(padding[0], padding[0]), (0, 0)], PadMode::Constant(0.0))
        .swap_dims(1, 2);
    let under = |tap: usize| {
        let first = tap * dilation[0];
        padded
            .clone()
            .slice_dim(1, s![first..first + (slices - 1) * stride[0] + 1; stride[0] as isize])
    };
    let stacked = Tensor::cat((0..kernel[0]).map(under).collect(), 2).reshape([
        batch * slices,
        kernel[0] * channels,
        height,
        width,
    ]);
    let weight = conv.weight.val().swap_dims(1, 2).reshape([
        units,
        kernel[0] * channels,
        kernel[1],
        kernel[2],
    ]);
    let output = conv2d(
        stacked,
        weight,
        None,
        ConvOptions::new(
            [stride[1], stride[2]],
            [padding[1], padding[2]],
            [dilation[1], dilation[2]],
            1,
        ),
    );
    let [_, _, height, width] = output.dims();
    output.reshape([batch, slices, units, height, width]).swap_dims(1, 2)
}

fn by_kernel(weight: Tensor<5>, input: Tensor<5>) -> Tensor<5> {
    let ([batch, channels, depth, height, width], [units, ..]) = (input.dims(), weight.dims());
    let (grid, filters) = (Grid::new(Isa::chosen(), [depth, height, width]), Values::of(&weight));
    let padded = grid.pad(&Values::of(&input), channels);
    let output = tensor_of(
        grid.convolve(&padded, &filters),
        [batch, units, depth, height, width],
        &input.device().without_autodiff(),
    );
    with_gradient(output, [flat(input), flat(weight)], move |upstream, needed| {
        [
            if needed[0] { grid.input_gradient(upstream, units, &filters) } else { Vec::new() },
            if needed[1] { grid.filter_gradient(&padded, upstream, units) } else { Vec::new() },
        ]
    })
}
