//! The currents of a convolutional layer.

use burn::prelude::*;
use burn::tensor::module::{avg_pool2d, conv2d, max_pool2d};
use burn::tensor::ops::{AvgPoolOptions, ConvOptions, MaxPoolOptions};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::backend::gradient::{flat, with_gradient};
use crate::backend::host::{Values, tensor_of};
use crate::error::{require, require_layer_size};
use kernels::{EventConv, Isa};

/// How a convolution's currents are pooled before they reach the neurons: in squares of this side,
/// which do not overlap.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SpikingPooling {
    /// The strongest current.
    Max(usize),
    /// Their mean.
    Average(usize),
}

/// The shape of a convolutional [`SpikingLayer`](super::SpikingLayer).
///
/// The layer's inputs and spikes are flat, in the order `[channels, height, width]`.
#[derive(Config, Debug, Copy, PartialEq)]
#[non_exhaustive]
pub struct SpikingConvConfig {
    /// `[channels, height, width]` of the input.
    pub input_shape: [usize; 3],
    /// The channels of the output.
    pub filters: usize,
    /// The height and width of a filter.
    pub kernel_size: [usize; 2],
    /// Default: 1 each way
    #[config(default = "[1, 1]")]
    pub stride: [usize; 2],
    /// The zeros on each side. Default: none
    #[config(default = "[0, 0]")]
    pub padding: [usize; 2],
    /// Default: none
    pub pooling: Option<SpikingPooling>,
}

/// It saturates, so that a check of the size refuses it.
pub(super) fn product(sizes: &[usize]) -> usize {
    sizes.iter().fold(1, |product, &size| product.saturating_mul(size))
}

impl SpikingConvConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_layer_size(self.patch(), self.filters)?;
        require_layer_size(product(&self.input_shape), 1)?;
        let within = |axis: usize| (1..=u16::MAX.into()).contains(&self.stride[axis]);
        require(
            within(0) && within(1),
            "stride",
            format_args!("{:?}", self.stride),
            "from 1 to 65535",
        )?;
        let below = |axis: usize| self.padding[axis] < self.kernel_size[axis];
        require(
            below(0) && below(1),
            "padding",
            format_args!("{:?}", self.padding),
            "below the kernel's size",
        )?;
        require(
            (1..=16).contains(&self.window()),
            "the side of the pooling",
            self.window(),
            "from 1 to 16",
        )?;
        let fits =
            format_args!("large enough for a kernel of {:?} and its pooling", self.kernel_size);
        require(
            !self.output_shape().contains(&0),
            "input_shape",
            format_args!("{:?}", self.input_shape),
            fits,
        )?;
        require_layer_size(product(&self.output_shape()), 1)
    }

    /// `[filters, height, width]` of the neurons, which is the next convolution's input.
    pub fn output_shape(&self) -> [usize; 3] {
        let [height, width] = [0, 1].map(|axis| {
            let padded =
                self.input_shape[axis + 1].saturating_add(self.padding[axis].saturating_mul(2));
            let room = padded.checked_sub(self.kernel_size[axis]);
            room.map_or(0, |room| (room / self.stride[axis].max(1)).saturating_add(1))
                / self.window().max(1)
        });
        [self.filters, height, width]
    }

    /// The inputs of one filter.
    pub(super) fn patch(&self) -> usize {
        product(&[self.input_shape[0], self.kernel_size[0], self.kernel_size[1]])
    }

    fn window(&self) -> usize {
        self.pooling.map_or(1, |(SpikingPooling::Max(side) | SpikingPooling::Average(side))| side)
    }

    /// `[rows, inputs]` to `[rows, neurons]`, for a `weight` of `[patch, filters]`.
    pub(super) fn by_tensors(
        &self,
        input: Tensor<2>,
        weight: Tensor<2>,
        bias: Option<Tensor<1>>,
    ) -> Tensor<2> {
        let ([channels, height, width], [rows, _]) = (self.input_shape, input.dims());
        let weight =
            weight.t().reshape([self.filters, channels, self.kernel_size[0], self.kernel_size[1]]);
        let options = ConvOptions::new(self.stride, self.padding, [1, 1], 1);
        let currents =
            conv2d(input.reshape([rows, channels, height, width]), weight, bias, options);
        let pooled = match self.pooling {
            None => currents,
            Some(SpikingPooling::Max(side)) => max_pool2d(currents, MaxPoolOptions::new([side; 2])),
            Some(SpikingPooling::Average(side)) => {
                avg_pool2d(currents, AvgPoolOptions::new([side; 2]))
            }
        };
        pooled.flatten(1, 3)
    }

    /// The same on the host, by a kernel that skips the inputs which do not spike.
    pub(super) fn by_events(
        &self,
        input: Tensor<2>,
        weight: Tensor<2>,
        bias: Option<Tensor<1>>,
    ) -> Tensor<2> {
        let (&Self { filters, stride, padding, .. }, [_, height, width]) =
            (self, self.output_shape());
        let conv = EventConv {
            isa: Isa::chosen(),
            shape: self.input_shape,
            filters,
            kernel: self.kernel_size,
            stride,
            padding,
            pooled: [height, width],
            window: self.window(),
            takes_maximum: matches!(self.pooling, Some(SpikingPooling::Max(_))),
        };
        let (device, spikes, weights) =
            (input.device().without_autodiff(), Values::of(&input), Values::of(&weight));
        let bias = bias.unwrap_or_else(|| tensor_of(vec![0.0; filters], [filters], &device));
        let (currents, choices) = conv.forward(&spikes, &weights, &Values::of(&bias));
        let currents = tensor_of(currents, [input.dims()[0], filters * height * width], &device);
        with_gradient(currents, [flat(input), flat(weight), bias], move |upstream, needed| {
            let of_input = needed[0].then(|| conv.input_gradient(&weights, &choices, upstream));
            let [of_weight, of_bias] = conv.weight_gradients(&spikes, &choices, upstream);
            [of_input.unwrap_or_default(), of_weight, of_bias]
        })
    }
}
