//! Making a U-Net from its config.

use burn::module::Param;
use burn::nn::conv::Conv3d;
use burn::nn::{GroupNormConfig, InstanceNormConfig, PaddingConfig3d, norm::Normalization};
use burn::prelude::*;

use super::{UNet3d, UNet3dConfig, UNetBlock, UNetNorm};
use crate::Error;
use crate::nn::Initializer;
use crate::random::layer_seed;

impl UNet3dConfig {
    init!((device: &Device) -> UNet3d);

    /// Makes the network, with He's normal weights.
    pub fn try_init(&self, device: &Device) -> Result<UNet3d, Error> {
        self.validate()?;
        let made = std::cell::Cell::new(0);
        let conv = |channels: usize, units: usize, size: usize| {
            let seed = layer_seed(self.seed, made.replace(made.get() + 1));
            let weight =
                Initializer::HeNormal.weights([units, channels * size.pow(3)], seed, device)?;
            let weight =
                Param::from_tensor(weight.reshape([units, channels, size, size, size]).detach());
            Ok::<_, Error>(Conv3d {
                weight,
                bias: None,
                stride: [1; 3],
                kernel_size: [size; 3],
                dilation: [1; 3],
                groups: 1,
                padding: PaddingConfig3d::Same,
            })
        };
        let norm = |channels: usize| match self.norm {
            UNetNorm::Instance => {
                Normalization::Instance(InstanceNormConfig::new(channels).init(device))
            }
            UNetNorm::Group(groups) => {
                Normalization::Group(GroupNormConfig::new(groups, channels).init(device))
            }
        };
        let block = |channels: usize, units: usize| {
            Ok::<_, Error>(UNetBlock {
                convs: [conv(channels, units, 3)?, conv(units, units, 3)?],
                norms: [norm(units), norm(units)],
            })
        };
        let widths: Vec<usize> = (0..self.blocks).map(|level| self.filters << level).collect();
        let skipped = &widths[..self.blocks - 1];
        Ok(UNet3d {
            encoder: [self.channels]
                .iter()
                .chain(&widths)
                .zip(&widths)
                .map(|(&channels, &units)| block(channels, units))
                .collect::<Result<_, _>>()?,
            narrowing: skipped
                .iter()
                .map(|&width| conv(2 * width, width, 1))
                .collect::<Result<_, _>>()?,
            decoder: skipped
                .iter()
                .map(|&width| block(2 * width, width))
                .collect::<Result<_, _>>()?,
            head: Conv3d {
                bias: Some(Param::from_tensor(Tensor::zeros([self.classes], device))),
                ..conv(self.filters, self.classes, 1)?
            },
            config: self.clone(),
            requested_path: None,
        })
    }
}
