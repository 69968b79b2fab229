//! How a block shrinks its output.

use std::ops::Range;

use burn::tensor::module::{adaptive_avg_pool2d, avg_pool2d, max_pool2d};
use burn::tensor::ops::{AvgPoolOptions, MaxPoolOptions};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::backend::precision::in_wide;
use crate::error::{require, require_some};
use crate::hebbian::conv::{Maps, as_2d};
use crate::names::named;

/// Pooling, the same along each axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[strum(serialize_all = "snake_case")]
#[serde(tag = "name", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Pooling {
    /// The largest value in each window.
    Max {
        /// The window's side.
        size: usize,
        /// The distance between windows.
        stride: usize,
        /// How far windows reach beyond the edges: at most half their size.
        padding: usize,
    },
    /// The mean of each window. What lies beyond the edges does not count.
    Average {
        /// The window's side.
        size: usize,
        /// The distance between windows.
        stride: usize,
        /// How far windows reach beyond the edges: at most half their size.
        padding: usize,
    },
    /// The means of a grid of regions, whatever the image's size.
    Grid {
        /// Regions along each axis. An image with fewer pixels keeps its size.
        size: usize,
    },
}

named!(
    Pooling,
    "pooling",
    [
        Self::Max { size: 2, stride: 2, padding: 0 },
        Self::Average { size: 2, stride: 2, padding: 0 },
        Self::Grid { size: 4 }
    ]
);

impl Pooling {
    /// The same with windows of this side that do not overlap, or with a grid of this side.
    pub fn with_size(self, size: usize) -> Self {
        match self {
            Self::Max { padding, .. } => Self::Max { size, stride: size, padding },
            Self::Average { padding, .. } => Self::Average { size, stride: size, padding },
            Self::Grid { .. } => Self::Grid { size },
        }
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<()> {
        let (Self::Max { size, .. } | Self::Average { size, .. } | Self::Grid { size }) = *self;
        require((1..=4096).contains(&size), "the pooling's size", size, "from 1 to 4096")?;
        if let Self::Max { stride, padding, .. } | Self::Average { stride, padding, .. } = *self {
            require_some("the pooling's stride", stride)?;
            require(
                padding <= size / 2,
                "the pooling's padding",
                padding,
                "at most half its size",
            )?;
        }
        Ok(())
    }

    /// The pixels of each window along an axis of `len`. There are none if the window is too large.
    pub(crate) fn windows(self, len: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
        let count = match self {
            Self::Grid { size } => size.min(len),
            Self::Max { size, stride, padding } | Self::Average { size, stride, padding } => {
                let room = len.saturating_add(2 * padding).checked_sub(size);
                room.map_or(0, |room| room / stride + 1)
            }
        };
        (0..count).map(move |at| match self {
            Self::Grid { .. } => at * len / count..((at + 1) * len).div_ceil(count),
            Self::Max { size, stride, padding } | Self::Average { size, stride, padding } => {
                (at * stride).saturating_sub(padding)..len.min(at * stride + size - padding)
            }
        })
    }

    pub(super) fn output_size(self, size: &[usize]) -> Result<Vec<usize>> {
        let pooled: Vec<usize> = size.iter().map(|&len| self.windows(len).len()).collect();
        if pooled.contains(&0) {
            return Err(error!(
                InvalidData,
                "the pooling's window is larger than the {size:?} outputs that it pools; use a smaller one, or fewer blocks"
            ));
        }
        Ok(pooled)
    }

    pub(super) fn forward(self, maps: Maps) -> Maps {
        let (size, axes) = (maps.size.clone(), maps.size.len());
        let (images, each_axis) =
            (maps.into_images(), |value, flat| as_2d(&[value; 2][..axes], flat));
        let pooled = match self {
            Self::Max { size, stride, padding } => {
                let options =
                    MaxPoolOptions::new(each_axis(size, 1)).with_stride(each_axis(stride, 1));
                max_pool2d(images, options.with_padding(each_axis(padding, 0)))
            }
            Self::Average { size, stride, padding } => {
                let options =
                    AvgPoolOptions::new(each_axis(size, 1)).with_stride(each_axis(stride, 1));
                let options = options.with_padding(each_axis(padding, 0));
                in_wide(images, |images| avg_pool2d(images, options.with_count_include_pad(false)))
            }
            Self::Grid { size: regions } => {
                let grid = as_2d(&size, 1).map(|len| len.min(regions));
                in_wide(images, |images| adaptive_avg_pool2d(images, grid))
            }
        };
        Maps::from_images(pooled, axes)
    }
}

/// The means of a grid of regions of `size`.
pub(super) fn averaged_to(maps: Maps, size: &[usize]) -> Maps {
    let pooled = in_wide(maps.into_images(), |images| adaptive_avg_pool2d(images, as_2d(size, 1)));
    Maps::from_images(pooled, size.len())
}
