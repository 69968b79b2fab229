//! From a layer's output to the head's input.

use burn::module::Param;
use burn::prelude::*;

use crate::Error;
use crate::backend::param::{assign, constant, frozen};
use crate::backend::precision::{in_wide, wide};
use crate::backend::reduce::largest_value;
use crate::data::KeptBatches;
use crate::display::module_display;
use crate::nn::power;

/// Training features stay below this, so that sums of their squares are far from overflow.
const LARGEST: f64 = 1e8;
/// Features of new data are capped this many times higher.
const HEADROOM: f64 = 1e4;
/// Features and gradients below this count as 0. Their products would be denormal, and so slow.
pub(super) const NEGLIGIBLE: f64 = 1e-15;
/// A feature's spread counts as at least this share of the mean spread. Otherwise a unit that was
/// nearly silent in training would shout on new data.
const SPREAD_FLOOR: f64 = 1e-2;

/// `ReLU(gain * y)^n`, optionally leaky and standardized. It cannot overflow.
///
/// The gain is 1 unless the training outputs are so large that their powers would pass 1e8.
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct PowerFeatures {
    /// `[1]`.
    pub gain: Param<Tensor<1>>,
    /// Subtracted from each feature, `[units]`.
    pub mean: Param<Tensor<1>>,
    /// Then multiplies each feature, `[units]`.
    pub scale: Param<Tensor<1>>,
    power: f64,
    leak: f64,
    standardize: bool,
}

module_display!(PowerFeatures, |features| {
    units: features.mean.dims()[0],
    power: features.power,
    leak: features.leak,
    standardize: features.standardize,
});

impl PowerFeatures {
    pub(super) fn new(
        units: usize,
        [power, leak]: [f64; 2],
        standardize: bool,
        weight: &Tensor<2>,
    ) -> Self {
        let place = (&weight.device(), wide(weight.dtype()));

        Self {
            gain: frozen(Tensor::ones([1], place)),
            mean: frozen(Tensor::zeros([units], place)),
            scale: frozen(Tensor::ones([units], place)),
            power,
            leak,
            standardize,
        }
    }

    /// The features of a layer's output.
    ///
    /// # Shapes
    /// `[batch, units]` to the same.
    pub fn forward(&self, outputs: Tensor<2>) -> Tensor<2> {
        in_wide(outputs, |outputs| self.standardized(self.raised(outputs)))
    }

    fn raised(&self, outputs: Tensor<2>) -> Tensor<2> {
        if self.leak == 0.0 {
            return self.positive_part(outputs);
        }
        self.positive_part(outputs.clone()) - self.positive_part(-outputs) * self.leak
    }

    fn positive_part(&self, outputs: Tensor<2>) -> Tensor<2> {
        let cap = (LARGEST * HEADROOM).powf(self.power.recip());
        let gain = constant(&self.gain, outputs.dtype());
        let rectified = (outputs * gain).clamp(0.0, cap);
        if self.standardize {
            return power(rectified, self.power);
        }
        let negligible = rectified.clone().lower_elem(NEGLIGIBLE.powf(self.power.recip()));
        power(rectified.mask_fill(negligible, 0.0), self.power)
    }

    fn standardized(&self, features: Tensor<2>) -> Tensor<2> {
        if self.standardize {
            let dtype = features.dtype();
            (features - constant(&self.mean, dtype)) * constant(&self.scale, dtype)
        } else {
            features
        }
    }

    /// Measures the gain, mean and scale on wide batches of training outputs, and returns their features.
    pub(super) fn fit(&mut self, outputs: KeptBatches) -> Result<KeptBatches, Error> {
        let largest = outputs.reduce(largest_value, Tensor::max_pair)?;
        let allowed = LARGEST.powf(self.power.recip());
        assign(&mut self.gain, largest.clamp_min(allowed).recip() * allowed);

        let features = outputs.map(|batch| self.raised(batch))?;
        if !self.standardize {
            return Ok(features);
        }
        let mean_of = |term: &dyn Fn(Tensor<2>) -> Tensor<2>| {
            let sum = features.reduce(|batch| term(batch).sum_dim(0), Tensor::add);
            sum.map(|sum| sum / features.rows() as f64)
        };
        let mean = mean_of(&|batch| batch)?;
        let spread = mean_of(&|batch| (batch - mean.clone()).square())?.sqrt().flatten::<1>(0, 1);
        // On a GPU, `mean` adds in no fixed order.
        let floor = spread.clone().mean_dim(0) * SPREAD_FLOOR + 1e-18;
        assign(&mut self.mean, mean.flatten(0, 1));
        assign(&mut self.scale, (spread + floor).recip());
        features.map(|batch| self.standardized(batch))
    }
}
