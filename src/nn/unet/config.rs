//! The settings and the start of a U-Net.

use burn::module::Param;
use burn::nn::conv::Conv3d;
use burn::nn::{GroupNormConfig, InstanceNormConfig, PaddingConfig3d, norm::Normalization};
use burn::prelude::*;
use serde::{Deserialize, Serialize};

use super::{UNet3d, UNetBlock};
use crate::Error;
use crate::error::{or_panic, require, require_layer_size, require_positive, require_some};
use crate::names::{Names, named};
use crate::nn::Initializer;
use crate::random::layer_seed;

/// What follows each convolution of a U-Net.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum UNetNorm {
    /// Burn's `InstanceNorm`.
    Instance,
    /// Burn's `GroupNorm`, with this many groups.
    Group(usize),
}

/// How a U-Net halves a volume.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum UNetPooling {
    /// By [`MaxPool3d`](crate::nn::MaxPool3d).
    Max,
    /// By [`AvgPool3d`](crate::nn::AvgPool3d).
    Average,
}

impl UNetPooling {
    const NAMES: Names<Self> = &[(Self::Max, &["max"]), (Self::Average, &["average"])];
}

named!(UNetPooling, "pooling");

/// Configuration of a [`UNet3d`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct UNet3dConfig {
    /// The channels of a volume.
    pub channels: usize,
    /// The classes of a voxel, with the background as class 0.
    pub classes: usize,
    /// The encoder's blocks, with a halving between each two. At most 8. Default: 4
    #[config(default = 4)]
    pub blocks: usize,
    /// The filters of the first block; each later one has twice as many. Default: 32
    #[config(default = 32)]
    pub filters: usize,
    /// Default: instance normalization
    #[config(default = "UNetNorm::Instance")]
    pub norm: UNetNorm,
    /// Default: the maximum
    #[config(default = "UNetPooling::Max")]
    pub pooling: UNetPooling,
    /// The norm to which [`UNet3d::gradients`] clips. Default: 1
    #[config(default = "Some(1.0)")]
    pub max_gradient_norm: Option<f64>,
    /// The seed of the starting weights. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl UNet3dConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_some("channels", self.channels)?;
        require(self.classes >= 2, "classes", self.classes, "at least 2, the background included")?;
        require((1..=8).contains(&self.blocks), "blocks", self.blocks, "from 1 to 8")?;
        let most = 8192 >> (self.blocks - 1);
        require(
            (1..=most).contains(&self.filters),
            "filters",
            self.filters,
            format_args!("from 1 to {most} with {} blocks", self.blocks),
        )?;
        require_layer_size(self.channels.saturating_mul(27), self.filters)?;
        require_layer_size(self.filters, self.classes)?;
        if let UNetNorm::Group(groups) = self.norm {
            require(
                self.filters.is_multiple_of(groups),
                "the number of groups",
                groups,
                format_args!("a divisor of the {} filters", self.filters),
            )?;
        }
        self.max_gradient_norm
            .iter()
            .try_for_each(|&norm| require_positive("max_gradient_norm", norm))
    }

    /// Makes the network, with He's normal weights.
    ///
    /// # Panics
    /// If [`validate`](Self::validate) fails.
    pub fn init(&self, device: &Device) -> UNet3d {
        or_panic(self.validate());
        let made = std::cell::Cell::new(0);
        let conv = |channels: usize, units: usize, size: usize| {
            let seed = layer_seed(self.seed, made.replace(made.get() + 1));
            let weight = or_panic(Initializer::HeNormal.weights(
                [units, channels * size.pow(3)],
                seed,
                device,
            ));
            let weight =
                Param::from_tensor(weight.reshape([units, channels, size, size, size]).detach());
            Conv3d {
                weight,
                bias: None,
                stride: [1; 3],
                kernel_size: [size; 3],
                dilation: [1; 3],
                groups: 1,
                padding: PaddingConfig3d::Same,
            }
        };
        let norm = |channels: usize| match self.norm {
            UNetNorm::Instance => {
                Normalization::Instance(InstanceNormConfig::new(channels).init(device))
            }
            UNetNorm::Group(groups) => {
                Normalization::Group(GroupNormConfig::new(groups, channels).init(device))
            }
        };
        let block = |channels: usize, units: usize| UNetBlock {
            convs: [conv(channels, units, 3), conv(units, units, 3)],
            norms: [norm(units), norm(units)],
        };
        let widths: Vec<usize> = (0..self.blocks).map(|level| self.filters << level).collect();
        let skipped = &widths[..self.blocks - 1];
        UNet3d {
            encoder: [self.channels]
                .iter()
                .chain(&widths)
                .zip(&widths)
                .map(|(&channels, &units)| block(channels, units))
                .collect(),
            narrowing: skipped.iter().map(|&width| conv(2 * width, width, 1)).collect(),
            decoder: skipped.iter().map(|&width| block(2 * width, width)).collect(),
            head: Conv3d {
                bias: Some(Param::from_tensor(Tensor::zeros([self.classes], device))),
                ..conv(self.filters, self.classes, 1)
            },
            config: self.clone(),
            requested_path: None,
        }
    }
}
