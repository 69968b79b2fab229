//! The settings and the start of a U-Net.

use burn::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::{require, require_layer_size, require_positive, require_some};
use crate::names::named;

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
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum UNetPooling {
    /// By [`MaxPool3d`](crate::nn::MaxPool3d).
    Max,
    /// By [`AvgPool3d`](crate::nn::AvgPool3d).
    Average,
}

named!(UNetPooling, "pooling");

/// How a U-Net's scores become probabilities.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum UNet3dOutput {
    /// A voxel has exactly one class, and class 0 is the background.
    Softmax,
    /// Each output is a region of its own. A voxel may lie in several, or in none.
    Sigmoid,
}

/// Configuration of a [`UNet3d`](super::UNet3d).
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct UNet3dConfig {
    /// The channels of a volume.
    pub channels: usize,
    /// The classes of a voxel, with the background as class 0. Under a sigmoid, the regions.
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
    /// The norm to which [`UNet3d::gradients`](super::UNet3d::gradients) clips. Default: 1
    #[config(default = "Some(1.0)")]
    pub max_gradient_norm: Option<f64>,
    /// The seed of the starting weights. Default: 0
    #[config(default = 0)]
    pub seed: u64,
    /// Default: the softmax
    pub output: Option<UNet3dOutput>,
}

impl UNet3dConfig {
    /// A network with a sigmoid for each region: one structure, or several that may overlap.
    pub fn for_regions(channels: usize, regions: usize) -> Self {
        Self::new(channels, regions).with_output(Some(UNet3dOutput::Sigmoid))
    }

    pub(crate) fn has_regions(&self) -> bool {
        self.output == Some(UNet3dOutput::Sigmoid)
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_some("channels", self.channels)?;
        require_some("classes", self.classes)?;
        let two = "at least 2, the background included; for one sigmoid output, use `for_regions`";
        require(self.classes >= 2 || self.has_regions(), "classes", self.classes, two)?;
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
}
