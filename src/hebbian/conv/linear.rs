//! A convolution of a linear rule as one of Burn's.

use burn::module::Param;
use burn::nn::conv::{Conv2d, Conv3d};
use burn::nn::{PaddingConfig2d, PaddingConfig3d};
use burn::prelude::*;
use burn::tensor::module::conv2d;
use burn::tensor::ops::{ConvOptions, PadMode};

use super::windows::Axis;
use super::{Conv, Maps, PaddingMode, as_2d};
use crate::Result;
use crate::backend::param::constant;
use crate::backend::precision::{narrowed, wide, widened};
use crate::hebbian::Rule;

/// `[units, inputs]`, and the bias that whitening brings.
type Filters = (Tensor<2>, Option<Tensor<1>>);

impl<R: Rule> Conv<R> {
    /// Burn's `Conv2d` that computes the same function, with centring and whitening folded into
    /// its weights. They are trainable.
    ///
    /// It is an error if there is none: for a kernel that is not 2D, reflected padding, normalized patches, or
    /// a rule that is not [linear](Rule::linear_weight).
    pub fn to_conv2d(&self) -> Result<Conv2d> {
        let ([down, across], (weight, bias)) = self.as_burns::<2>()?;
        let weight =
            weight.reshape([self.rule.units(), self.channels(), down.kernel, across.kernel]);
        let ((top, bottom), (left, right)) = (down.padding, across.padding);
        Ok(Conv2d {
            weight: Param::from_tensor(weight.detach()),
            bias: bias.map(|bias| Param::from_tensor(bias.detach())),
            stride: [down.stride, across.stride],
            kernel_size: [down.kernel, across.kernel],
            dilation: [down.dilation, across.dilation],
            groups: 1,
            padding: PaddingConfig2d::Explicit(top, left, bottom, right),
        })
    }

    /// The same for a 3D kernel, as Burn's `Conv3d`, which pads both sides alike.
    pub fn to_conv3d(&self) -> Result<Conv3d> {
        let (axes, (weight, bias)) = self.as_burns::<3>()?;
        if axes.iter().any(|axis| axis.padding.0 != axis.padding.1) {
            return Err(error!(
                InvalidData,
                "Conv3d pads both sides alike; use an odd kernel, or explicit padding"
            ));
        }
        let ([depth, height, width], [deep, down, across]) =
            (axes.map(|axis| axis.kernel), axes.map(|axis| axis.padding.0));
        Ok(Conv3d {
            weight: Param::from_tensor(
                weight.reshape([self.rule.units(), self.channels(), depth, height, width]).detach(),
            ),
            bias: bias.map(|bias| Param::from_tensor(bias.detach())),
            stride: axes.map(|axis| axis.stride),
            kernel_size: [depth, height, width],
            dilation: axes.map(|axis| axis.dilation),
            groups: 1,
            padding: PaddingConfig3d::Explicit(deep, down, across),
        })
    }

    fn as_burns<const N: usize>(&self) -> Result<([Axis; N], Filters)> {
        let refuse = |cause: &str| {
            error!(InvalidData, "no Conv{N}d is the same function as this convolution: {cause}")
        };
        let axes: [Axis; N] = self.config.axes().try_into().map_err(|axes: Vec<Axis>| {
            refuse(&format!(
                "its kernel is {}D; give it {N} sizes, of which some may be 1",
                axes.len()
            ))
        })?;
        if axes.iter().any(|axis| axis.mode == PaddingMode::Reflect && axis.padding.1 > 0) {
            return Err(refuse("Burn's convolutions pad only with zeros; use those"));
        }
        let filters = self.linear_filters().ok_or_else(|| match self.config.normalize {
            true => refuse("normalizing patches is not linear; turn it off"),
            false => refuse("the rule's output is not linear; give it a linear activation"),
        })?;
        Ok((axes, filters))
    }

    pub(super) fn linear_filters(&self) -> Option<Filters> {
        let weight = self.rule.linear_weight().filter(|_| !self.config.normalize)?;
        let (dtype, mut weight, mut bias) = (weight.dtype(), widened(weight), None);
        if let Some(whitening) = &self.whitening {
            weight = weight.matmul(whitening.matrix.val().without_autodiff().cast(wide(dtype)));
            let shift = (weight.clone() * constant(&whitening.mean, wide(dtype))).sum_dim(1);
            bias = Some(narrowed(-shift.flatten(0, 1), dtype));
        }
        if self.config.centre {
            weight = weight.clone() - weight.mean_dim(1);
        }
        Some((narrowed(weight, dtype), bias))
    }

    pub(super) fn convolve(&self, (weight, bias): Filters, maps: Maps) -> Maps {
        let (axes, [down, across]) = (maps.size.len(), as_2d(&self.config.axes(), Axis::FLAT));
        let weight =
            weight.reshape([self.rule.units(), self.channels(), down.kernel, across.kernel]);
        let mode = match across.mode {
            PaddingMode::Zeros => PadMode::Constant(0.0),
            PaddingMode::Reflect => PadMode::Reflect,
        };
        let padded = maps.into_images().pad([down.padding, across.padding], mode);
        let (stride, dilation) = ([down.stride, across.stride], [down.dilation, across.dilation]);
        let options = ConvOptions::new(stride, [0, 0], dilation, 1);
        Maps::from_images(conv2d(padded, weight, bias, options), axes)
    }
}
