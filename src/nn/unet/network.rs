//! The U-Net's forward pass.

use burn::nn::conv::Conv3d;
use burn::nn::norm::Normalization;
use burn::prelude::*;
use burn::tensor::ops::PadMode;

use super::norm::normalize_and_rectify;
use super::{UNet3dConfig, UNet3dOutput, UNetPooling};
use crate::Error;
use crate::backend::ComputePath;
use crate::backend::host::is_host;
use crate::display::module_display;
use crate::nn::{AvgPool3dConfig, CropConfig, MaxPool3dConfig, Upsample3dConfig, conv3d_forward};

/// Twice a 3 x 3 x 3 convolution, a normalization and ReLU.
#[derive(Module, Debug)]
#[non_exhaustive]
pub struct UNetBlock {
    /// They have no bias, since the norms have.
    pub convs: [Conv3d; 2],
    /// One after each.
    pub norms: [Normalization; 2],
}

/// Gives each voxel of a volume a score for each class. Make one with [`UNet3dConfig`].
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct UNet3d {
    /// From the full size down.
    pub encoder: Vec<UNetBlock>,
    /// For each size but the smallest, what halves the channels that come up to it.
    pub narrowing: Vec<Conv3d>,
    /// For each of those sizes, the block on the skipped channels and those that came up.
    pub decoder: Vec<UNetBlock>,
    /// From the last block's channels to the classes.
    pub head: Conv3d,
    #[module(skip)]
    pub(super) config: UNet3dConfig,
    #[module(skip)]
    pub(super) requested_path: Option<ComputePath>,
}

module_display!(UNet3d, |network| {
    channels: network.config.channels,
    classes: network.config.classes,
    blocks: network.config.blocks,
    filters: network.config.filters,
    norm: network.config.norm,
    pooling: network.config.pooling,
    output: network.config.output.unwrap_or(UNet3dOutput::Softmax),
    max_gradient_norm: network.config.max_gradient_norm,
}, parts: [encoder, narrowing, decoder, head]);

impl UNet3d {
    /// What it was made from.
    pub fn config(&self) -> &UNet3dConfig {
        &self.config
    }

    /// Forces the path of its convolutions and norms. By default it is the tuned one where that exists.
    pub fn with_path(self, path: ComputePath) -> Self {
        Self { requested_path: Some(path), ..self }
    }

    /// The path that it takes, or why the forced one cannot be taken.
    pub fn path(&self) -> Result<ComputePath, Error> {
        ComputePath::resolve(self.requested_path, is_host(&self.head.weight), "convolutions")
    }

    /// `[batch, channels, depth, height, width]` to logits, `[batch, classes, depth, height, width]`.
    ///
    /// Any size will do. A halving drops an odd last slice, which comes back as zeros beside the skip.
    ///
    /// # Panics
    /// If the volumes have other channels, or [`path`](Self::path) fails.
    pub fn forward(&self, volumes: Tensor<5>) -> Tensor<5> {
        let (size, path) = (size_of(&volumes), self.requested_path);
        let through = |block: &UNetBlock, input: Tensor<5>| {
            block.convs.iter().zip(&block.norms).fold(input, |input, (conv, norm)| {
                normalize_and_rectify(norm, conv3d_forward(conv, input, path), path)
            })
        };
        // The smallest level needs two voxels each way, or its norm has nothing to measure.
        let padded = size.map(|len| len.max(1 << self.config.blocks));
        let (mut features, mut skips) =
            (through(&self.encoder[0], pad_to(volumes, padded)), Vec::new());
        for block in &self.encoder[1..] {
            skips.push(features.clone());
            let halved = match self.config.pooling {
                UNetPooling::Max => MaxPool3dConfig::new([2; 3]).init().forward(features),
                UNetPooling::Average => AvgPool3dConfig::new([2; 3]).init().forward(features),
            };
            features = through(block, halved);
        }
        for ((narrowing, block), skip) in self.narrowing.iter().zip(&self.decoder).zip(skips).rev()
        {
            let doubled = Upsample3dConfig::new([2; 3])
                .init()
                .forward(conv3d_forward(narrowing, features, path));
            features =
                through(block, Tensor::cat(vec![skip.clone(), pad_to(doubled, size_of(&skip))], 1));
        }
        let logits = conv3d_forward(&self.head, features, path);
        match padded == size {
            true => logits,
            false => CropConfig::Edges((0..3).map(|axis| [0, padded[axis] - size[axis]]).collect())
                .init()
                .forward(logits),
        }
    }
}

pub(super) fn size_of(volumes: &Tensor<5>) -> [usize; 3] {
    let [_, _, depth, height, width] = volumes.dims();
    [depth, height, width]
}

fn pad_to(volumes: Tensor<5>, size: [usize; 3]) -> Tensor<5> {
    let found = size_of(&volumes);
    if found == size {
        volumes
    } else {
        volumes.pad([0, 1, 2].map(|axis| (0, size[axis] - found[axis])), PadMode::Constant(0.0))
    }
}
