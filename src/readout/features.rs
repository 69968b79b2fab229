//! From a layer's output to the head's input.

use burn::module::Param;
use burn::prelude::*;
use burn::tensor::DType;

use super::outputs::{Dealt, KeptOutputs};
use crate::Result;
use crate::backend::host::Values;
use crate::backend::param::{assign, constant, frozen};
use crate::backend::precision::{in_wide, wide};
use crate::backend::processor::Processor;
use crate::display::module_display;
use crate::nn::power;
use kernels::{Raising, add_moments};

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
        (device, dtype): (&Device, DType),
    ) -> Self {
        let place = (device, wide(dtype));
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

    /// The same as `raised`, for the kernels.
    pub(crate) fn raising(&self) -> Raising {
        // Where they are standardized, only what would be denormal is dropped.
        let negligible = if self.standardize { 1e-30 } else { NEGLIGIBLE };
        Raising {
            gain: Values::of(&self.gain)[0],
            floor: negligible.powf(self.power.recip()) as f32,
            cap: (LARGEST * HEADROOM).powf(self.power.recip()) as f32,
            power: self.power as f32,
            leak: self.leak as f32,
        }
    }

    /// What `standardized` subtracts and then multiplies by, for those kernels.
    pub(crate) fn shift_and_factor(&self) -> [Vec<f32>; 2] {
        [(&self.mean, 0.0), (&self.scale, 1.0)].map(|(values, neutral)| match self.standardize {
            true => Values::of(values).to_vec(),
            false => vec![neutral; values.dims()[0]],
        })
    }

    /// Measures the gain, mean and scale on `batches` of training outputs.
    pub(super) fn fit(&mut self, outputs: &mut KeptOutputs, batches: &[Dealt]) -> Result<()> {
        let largest = batches.iter().map(|batch| batch.largest.clone()).reduce(Tensor::max_pair);
        let (largest, allowed) =
            (largest.expect("there is a batch"), LARGEST.powf(self.power.recip()));
        assign(&mut self.gain, largest.clamp_min(allowed).recip() * allowed);
        if !self.standardize {
            return Ok(());
        }
        let [mean, spread] = self.mean_and_spread(outputs, batches)?;
        // On a GPU, `mean` adds in no fixed order.
        let floor = spread.clone().mean_dim(0) * SPREAD_FLOOR + 1e-18;
        assign(&mut self.mean, mean);
        assign(&mut self.scale, (spread + floor).recip());
        Ok(())
    }

    /// Those of each raised output.
    fn mean_and_spread(
        &self,
        outputs: &mut KeptOutputs,
        batches: &[Dealt],
    ) -> Result<[Tensor<1>; 2]> {
        let KeptOutputs { store, device, dtype, processor } = outputs;
        let (place, [width]) = ((&*device, *dtype), self.mean.dims());
        let rows = batches.iter().map(|batch| batch.labels.len() * batch.versions.len());
        let (rows, kept) =
            (rows.sum::<usize>() as f64, batches.iter().flat_map(|batch| batch.versions.clone()));
        let Some(Processor { isa, team }) = processor else {
            let mut mean_of = |term: &dyn Fn(Tensor<2>) -> Tensor<2>| {
                let sum = kept.clone().try_fold(Tensor::zeros([1, width], place), |sum, index| {
                    store.get(index).map(|batch| sum + term(self.raised(batch)).sum_dim(0))
                });
                sum.map(|sum| sum / rows)
            };
            let mean = mean_of(&|batch| batch)?;
            let spread = mean_of(&|batch| (batch - mean.clone()).square())?.sqrt();
            return Ok([mean, spread].map(|row| row.flatten(0, 1)));
        };
        let (raising, mut means, mut spreads) =
            (self.raising(), vec![0.0; width], vec![0.0; width]);
        for index in kept {
            store.lend(index, |batch| {
                add_moments(*isa, team, (batch, raising), [&mut means, &mut spreads])
            })?;
        }
        for (mean, spread) in means.iter_mut().zip(&mut spreads) {
            *mean /= rows;
            *spread = (*spread / rows - *mean * *mean).max(0.0).sqrt();
        }
        Ok([means, spreads].map(|values| Tensor::from_data(values.as_slice(), place)))
    }
}
