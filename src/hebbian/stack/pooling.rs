//! How a block shrinks its output.

use burn::tensor::module::{adaptive_avg_pool2d, avg_pool2d, max_pool2d};
use burn::tensor::ops::{AvgPoolOptions, MaxPoolOptions};
use burn::tensor::{Int, Tensor, TensorData};
use kernels::{Summary, Window};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::backend::precision::in_wide;
use crate::error::{require, require_some};
use crate::hebbian::conv::{Maps, as_2d};
use crate::names::named;
use crate::nn::{power, signed_power};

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
    /// Between a window's mean and its largest magnitude, with no hard edge.
    ///
    /// ```text
    /// output = (sum of share * x^4)^(1/4)
    /// ```
    ///
    /// The shares add up to 1. They are a Gaussian around the window's middle, with a spread of half its
    /// side, that is cut off at three spreads.
    Soft {
        /// The window's side.
        size: usize,
        /// The distance between windows.
        stride: usize,
        /// How far windows reach beyond the edges: at most half their size.
        padding: usize,
    },
    /// [`Soft`](Self::Soft) pooling of a grid of regions, whatever the image's size.
    SoftGrid {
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
        Self::Grid { size: 4 },
        Self::Soft { size: 2, stride: 2, padding: 0 },
        Self::SoftGrid { size: 4 }
    ]
);

impl Pooling {
    /// The same with windows of this side that do not overlap, or with a grid of this side.
    pub fn with_size(self, size: usize) -> Self {
        match self {
            Self::Max { padding, .. } => Self::Max { size, stride: size, padding },
            Self::Average { padding, .. } => Self::Average { size, stride: size, padding },
            Self::Grid { .. } => Self::Grid { size },
            Self::Soft { padding, .. } => Self::Soft { size, stride: size, padding },
            Self::SoftGrid { .. } => Self::SoftGrid { size },
        }
    }

    /// The same with windows that lie so far apart, and reach so far beyond the edges. A grid has neither.
    pub fn with_spacing(mut self, new_stride: Option<usize>, new_padding: Option<usize>) -> Self {
        if let Self::Max { stride, padding, .. }
        | Self::Average { stride, padding, .. }
        | Self::Soft { stride, padding, .. } = &mut self
        {
            (*stride, *padding) = (new_stride.unwrap_or(*stride), new_padding.unwrap_or(*padding));
        }
        self
    }

    /// Its size and, unless it is a grid, its stride and padding.
    fn layout(self) -> (usize, Option<[usize; 2]>) {
        match self {
            Self::Max { size, stride, padding }
            | Self::Average { size, stride, padding }
            | Self::Soft { size, stride, padding } => (size, Some([stride, padding])),
            Self::Grid { size } | Self::SoftGrid { size } => (size, None),
        }
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<()> {
        let (size, spacing) = self.layout();
        require((1..=4096).contains(&size), "the pooling's size", size, "from 1 to 4096")?;
        let Some([stride, padding]) = spacing else { return Ok(()) };
        require_some("the pooling's stride", stride)?;
        require(padding <= size / 2, "the pooling's padding", padding, "at most half its size")
    }

    /// The number of windows along an axis of `len`. There are none if they are too large.
    fn count(self, len: usize) -> usize {
        match self.layout() {
            (size, None) => size.min(len),
            (size, Some([stride, padding])) => {
                let room = len.saturating_add(2 * padding).checked_sub(size);
                room.map_or(0, |room| room / stride + 1)
            }
        }
    }

    /// Those windows, with what each of their pixels counts.
    pub(crate) fn windows(self, len: usize) -> Vec<Window> {
        let (count, is_soft) = (self.count(len), self.summary() == Summary::Soft);
        // Lengths are in parts of a pixel, since a grid's regions need not be whole.
        let [parts, side, stride, padding] = match self.layout() {
            (_, None) => [count, len, len, 0],
            (size, Some([stride, padding])) => [1, size, stride, padding],
        };
        let reach = if is_soft { side } else { 0 };
        let window = |at: usize| {
            let start = (at * stride).saturating_sub(padding + reach) / parts;
            let end = len.min((at * stride + side + reach - padding).div_ceil(parts));
            let middle = (at * stride) as f64 - padding as f64 + side as f64 / 2.0;
            let weights = Vec::from_iter((start..end).map(|pixel| {
                let sides = ((pixel as f64 + 0.5) * parts as f64 - middle) / side as f64;
                if is_soft { libm::exp(-2.0 * sides * sides) } else { 1.0 }
            }));
            let sum: f64 = weights.iter().sum();
            Window { start, shares: weights.iter().map(|weight| (weight / sum) as f32).collect() }
        };
        (0..count).map(window).collect()
    }

    pub(crate) fn summary(self) -> Summary {
        match self {
            Self::Max { .. } => Summary::Max,
            Self::Average { .. } | Self::Grid { .. } => Summary::Mean,
            Self::Soft { .. } | Self::SoftGrid { .. } => Summary::Soft,
        }
    }

    /// The means of the windows along an `axis`, by their shares.
    fn means_along(self, images: Tensor<4>, axis: usize) -> Tensor<4> {
        let (mut dims, device) = (images.dims(), images.device());
        let windows = self.windows(dims[axis]);
        let longest = windows.iter().map(|window| window.shares.len()).max().unwrap_or(0);
        dims[axis] = windows.len();
        let zeros = Tensor::zeros(dims, (&device, images.dtype()));
        // A pixel of every window at a time, so that nothing is larger than the images.
        (0..longest).fold(zeros, |sum, offset| {
            let (pixels, shares): (Vec<u32>, Vec<f32>) = windows
                .iter()
                .map(|Window { start, shares }| {
                    shares.get(offset).map_or((0, 0.0), |&share| ((start + offset) as u32, share))
                })
                .unzip();
            let shape = std::array::from_fn::<_, 4, _>(|at| if at == axis { dims[at] } else { 1 });
            let shares =
                Tensor::from_data(TensorData::new(shares, shape), (&device, images.dtype()));
            sum + images.clone().select(axis, Tensor::<1, Int>::from_data(&pixels[..], &device))
                * shares
        })
    }

    pub(super) fn output_size(self, size: &[usize]) -> Result<Vec<usize>> {
        let pooled: Vec<usize> = size.iter().map(|&len| self.count(len)).collect();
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
            Self::Soft { .. } | Self::SoftGrid { .. } => in_wide(images, |images| {
                let means = (4 - axes..4)
                    .fold(power(images, 4.0), |means, axis| self.means_along(means, axis));
                signed_power(means, 0.25)
            }),
        };
        Maps::from_images(pooled, axes)
    }
}

/// The means of a grid of regions of `size`.
pub(super) fn averaged_to(maps: Maps, size: &[usize]) -> Maps {
    let pooled = in_wide(maps.into_images(), |images| adaptive_avg_pool2d(images, as_2d(size, 1)));
    Maps::from_images(pooled, size.len())
}
