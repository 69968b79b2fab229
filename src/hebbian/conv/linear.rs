//! A convolution of a linear rule as one of Burn's.

use burn::module::Param;
use burn::nn::PaddingConfig2d;
use burn::nn::conv::Conv2d;
use burn::prelude::*;
use burn::tensor::module::conv2d;
use burn::tensor::ops::{ConvOptions, PadMode};

use super::windows::Axis;
use super::{Conv, Maps, PaddingMode, as_2d};
use crate::backend::host::constant;
use crate::hebbian::Rule;
use crate::{Error, Result};

/// `[units, channels, height, width]`, and the bias that whitening brings.
type Filters = (Tensor<4>, Option<Tensor<1>>);

impl<R: Rule> Conv<R> {
    /// Burn's `Conv2d` that computes the same function, with centring and whitening folded into
    /// its weights. They are trainable.
    ///
    /// It is an error if there is none: for a 1D kernel, reflected padding, normalized patches, or
    /// a rule that is not [linear](Rule::linear_weight).
    pub fn to_conv2d(&self) -> Result<Conv2d> {
        let refuse = |cause: &str| {
            Error::InvalidData(format!(
                "no Conv2d is the same function as this convolution: {cause}"
            ))
        };
        let [down, across] = self.config.axes()[..] else {
            return Err(refuse("its kernel is 1D; give it the size [1, length]"));
        };
        if down.mode == PaddingMode::Reflect && down.padding.1 + across.padding.1 > 0 {
            return Err(refuse("Conv2d pads only with zeros; use those"));
        }
        let (weight, bias) = self.linear_filters().ok_or_else(|| match self.config.normalize {
            true => refuse("normalizing patches is not linear; turn it off"),
            false => refuse("the rule's output is not linear; give it a linear activation"),
        })?;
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

    pub(super) fn linear_filters(&self) -> Option<Filters> {
        let mut weight = self.rule.linear_weight().filter(|_| !self.config.normalize)?;
        let mut bias = None;
        if let Some(whitening) = &self.whitening {
            weight = weight.matmul(whitening.matrix.val().without_autodiff());
            bias = Some(-(weight.clone() * constant(&whitening.mean)).sum_dim(1).flatten(0, 1));
        }
        if self.config.centre {
            weight = weight.clone() - weight.mean_dim(1);
        }
        let [height, width] = as_2d(&self.config.kernel_size, 1);
        Some((weight.reshape([self.rule.units(), self.channels(), height, width]), bias))
    }

    pub(super) fn convolve(&self, (weight, bias): Filters, maps: Maps) -> Maps {
        let (axes, [down, across]) = (maps.size.len(), as_2d(&self.config.axes(), Axis::FLAT));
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
