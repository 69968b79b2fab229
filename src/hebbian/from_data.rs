//! What a layer under [`Initializer::FromData`] takes from its samples.

use burn::tensor::{Device, Tensor};

use crate::Result;
use crate::backend::host::{Values, spaced_rows};

use crate::backend::precision::{in_wide, widened};
use crate::backend::reduce::column_means;
use crate::nn::Initializer;

/// With fewer inputs than this there are few directions: none can be spared, and units share them without harm.
pub(crate) const ROOMY: usize = 16;
/// The common direction follows about so many of the latest samples.
const REMEMBERED: usize = 5000;
/// A mean that has less than this share of the samples' squared length is noise.
const FAINT: f64 = 0.01;
/// Samples whose size is measured.
pub(crate) const MEASURED: usize = 2000;

/// The root mean square of the inputs that He's weights suit under BCM, which is that of pixels from 0 to 1.
const SUITED_SIZE: f64 = 1.0 / 3.0;

/// How such a layer starts.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Start {
    seed: u64,
    source: Source,
    /// That of the random weights that stand in until there are samples. Loading or training the
    /// layer in any way changes it, so that nothing learned is ever replaced.
    stand_in: Option<u64>,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Source {
    /// Samples: the norm that rows converge to, and what they are multiplied by.
    Samples([f64; 2]),
    /// Random weights, whose outputs have the same size at any scale of the samples.
    Random,
    /// Nothing: the initializer was named, and its weights stay.
    Blind,
}

impl Start {
    pub(super) fn new(seed: u64, source: Source) -> Self {
        Self { seed, source, stand_in: None }
    }

    /// The weights of a layer that has met no samples, and its start.
    pub(super) fn waiting(self, shape: [usize; 2], device: &Device) -> Result<(Tensor<2>, Self)> {
        let weights = match self.source {
            Source::Samples([_, scale]) => {
                Initializer::LecunNormal.weights(shape, self.seed, device)? * scale
            }
            Source::Random | Source::Blind => {
                Initializer::HeNormal.weights(shape, self.seed, device)?
            }
        };
        Ok((weights.clone(), Self { stand_in: Some(fingerprint(&weights)?), ..self }))
    }

    /// That of a layer whose `weights` come from a named initializer.
    pub(super) fn blind(weights: &Tensor<2>) -> Result<Self> {
        Ok(Self { seed: 0, source: Source::Blind, stand_in: Some(fingerprint(weights)?) })
    }

    /// Whether `weights` are still those of a named initializer.
    pub(super) fn is_blind(self, weights: &Tensor<2>) -> Result<bool> {
        Ok(matches!(self.source, Source::Blind) && self.stand_in == Some(fingerprint(weights)?))
    }

    /// Whether `weights` are still those that stand in.
    pub(super) fn is_due(self, weights: &Tensor<2>) -> Result<bool> {
        Ok(!matches!(self.source, Source::Blind)
            && self.stand_in.is_some()
            && self.stand_in == Some(fingerprint(weights)?))
    }

    /// Whether a dense layer with so many inputs learns without its samples' [`CommonDirection`].
    pub(super) fn leaves_out_common_direction(self, inputs: usize) -> bool {
        matches!(self.source, Source::Samples(_)) && inputs >= ROOMY
    }

    /// The weights of a dense layer.
    pub(super) fn dense_weights(
        self,
        samples: &Tensor<2>,
        units: usize,
        device: &Device,
    ) -> Result<Tensor<2>> {
        match self.leaves_out_common_direction(samples.dims()[1]) {
            true => self.weights(&CommonDirection::left_out_of(samples)?, units, device),
            false => self.weights(samples, units, device),
        }
    }

    pub(super) fn weights(
        self,
        samples: &Tensor<2>,
        units: usize,
        device: &Device,
    ) -> Result<Tensor<2>> {
        Ok(match self.source {
            Source::Samples([norm, scale]) => {
                Initializer::Samples.weights_for(samples, units, norm, self.seed, device)? * scale
            }
            Source::Random | Source::Blind => {
                let size = mean_square(&spaced_rows(samples, MEASURED))?.sqrt();
                let scale = if size > 0.0 { SUITED_SIZE / size } else { 1.0 };
                Initializer::HeNormal.weights([units, samples.dims()[1]], self.seed, device)?
                    * scale
            }
        })
    }
}

pub(crate) fn mean_square(values: &Tensor<2>) -> Result<f64> {
    let values = Values::try_of(values)?;
    Ok(values.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>() / values.len() as f64)
}

/// Tells whether weights have changed. On a GPU this waits for the device.
pub(crate) fn fingerprint(weights: &Tensor<2>) -> Result<u64> {
    let mix =
        |hash: u64, value: &f32| (hash ^ u64::from(value.to_bits())).wrapping_mul(0x100_0000_01b3);
    Ok(Values::try_of(weights)?.iter().fold(0, mix))
}

/// The direction of the samples' mean.
///
/// Where that is strong, a few units win every sample, and a push drives the others to its
/// negative. Weights that learn without it are at right angles to it, so `forward` need not know it.
#[derive(Debug, Clone)]
pub(crate) struct CommonDirection {
    /// `[1, inputs]`.
    pub(crate) mean: Tensor<2>,
    /// The mean of the squared lengths, `[1, 1]`.
    pub(crate) square: Tensor<2>,
    pub(crate) samples: usize,
}

impl CommonDirection {
    /// A whole data set without its own. One that has none is not copied.
    pub(crate) fn left_out_of(rows: &Tensor<2>) -> Result<Tensor<2>> {
        if rows.dims()[1] < ROOMY {
            return Ok(rows.clone());
        }
        let common = Self::of(rows);
        let share =
            Values::try_of(&(common.mean.clone().square().sum_dim(1) / common.square.clone()))?;
        Ok(if f64::from(share[0]) > FAINT { common.remove(rows.clone()) } else { rows.clone() })
    }

    pub(crate) fn of(rows: &Tensor<2>) -> Self {
        let rows = widened(rows.clone().without_autodiff());
        let square = column_means(rows.clone().square()).sum_dim(1);
        Self { samples: rows.dims()[0], mean: column_means(rows), square }
    }

    /// The same with the samples of `earlier`. It reads nothing back from a device.
    pub(crate) fn after(self, earlier: Self) -> Self {
        let samples = (self.samples + earlier.samples).min(REMEMBERED.max(self.samples));
        let share = self.samples as f64 / samples as f64;
        let blend = |new: Tensor<2>, old: Tensor<2>| {
            let old = old.to_device(&new.device()).cast(new.dtype());
            new * share + old * (1.0 - share)
        };
        let (mean, square) = (blend(self.mean, earlier.mean), blend(self.square, earlier.square));
        Self { mean, square, samples }
    }

    pub(crate) fn remove(&self, rows: Tensor<2>) -> Tensor<2> {
        // The second term leaves samples nearly alone where their mean is faint.
        let length = self.mean.clone().square().sum_dim(1) + self.square.clone() * (FAINT / 10.0);
        let reach = (self.mean.clone() / length.clamp_min(1e-30)).t();
        in_wide(rows.without_autodiff(), |rows| {
            rows.clone() - rows.matmul(reach) * self.mean.clone()
        })
    }
}
