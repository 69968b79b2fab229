//! Batch normalization with no learned scale or shift.

use burn::module::Param;
use burn::prelude::*;

use crate::backend::param::{constant, frozen, replace};
use crate::backend::precision::{in_wide, wide, widened};
use crate::backend::reduce::column_means;
use crate::display::module_display;

const EPSILON: f64 = 1e-5;
/// The share of a batch in the running statistics.
const MOMENTUM: f64 = 0.1;

/// Gives each channel mean 0 and variance 1. A learning step uses its batch's own statistics, and
/// moves the stored ones a tenth of the way to them. Everything else uses the stored ones.
#[derive(Module, Debug)]
#[module(custom_display)]
#[non_exhaustive]
pub struct BlockNorm {
    /// `[channels]`.
    pub mean: Param<Tensor<1>>,
    /// `[channels]`.
    pub variance: Param<Tensor<1>>,
    /// The number of pixels that it was first measured on, `[1]`; 0 until then.
    pub(crate) measured: Param<Tensor<1>>,
}

module_display!(BlockNorm, |norm| { channels: norm.mean.dims()[0] });

impl BlockNorm {
    /// One that changes nothing, in front of a rule with `weight`.
    pub(super) fn new(channels: usize, weight: &Tensor<2>) -> Self {
        let (device, dtype) = (weight.device(), wide(weight.dtype()));
        let full = |len: usize, value: f64| frozen(Tensor::full([len], value, (&device, dtype)));
        Self { mean: full(channels, 0.0), variance: full(channels, 1.0), measured: full(1, 0.0) }
    }

    /// Normalizes `[pixels, channels]` by the stored statistics.
    pub(super) fn forward(&self, pixels: Tensor<2>) -> Tensor<2> {
        let [mean, variance] =
            [&self.mean, &self.variance].map(|stored| constant(stored, wide(pixels.dtype())));
        in_wide(pixels, |pixels| (pixels - mean) * inverse_spread(variance))
    }

    /// Normalizes the batch of a learning step.
    pub(super) fn learn(&mut self, pixels: Tensor<2>) -> Tensor<2> {
        in_wide(pixels, |pixels| self.absorb(pixels, MOMENTUM))
    }

    /// Replaces the statistics by those of `pixels`.
    pub(super) fn measure(&mut self, pixels: Tensor<2>) {
        let [count, _] = self.absorb(widened(pixels), 1.0).dims();
        replace(&mut self.measured, |old| (old.full_like(count as f64), ()));
    }

    fn absorb(&mut self, pixels: Tensor<2>, share: f64) -> Tensor<2> {
        let mean = column_means(pixels.clone());
        let centred = pixels - mean.clone();
        let variance = column_means(centred.clone() * centred.clone());
        for (stored, of_batch) in [(&mut self.mean, mean), (&mut self.variance, variance.clone())] {
            replace(stored, |old| {
                (old.cast(of_batch.dtype()) * (1.0 - share) + of_batch.flatten(0, 1) * share, ())
            });
        }
        centred * inverse_spread(variance)
    }
}

fn inverse_spread(variance: Tensor<2>) -> Tensor<2> {
    (variance + EPSILON).sqrt().recip()
}
