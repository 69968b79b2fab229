//! Starting weights, drawn on the host so that a seed gives the same start on every backend.

use std::collections::HashSet;

use burn::module::Param;
use burn::nn::Linear;
use burn::tensor::{Device, Int, Tensor, TensorData};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::backend::host::{Values, tensor_on};
use crate::backend::limits::check_weights_on;
use crate::error::{or_panic, require, require_at_least};
use crate::names::named;
use crate::random::{Purpose, generator, permutation};

/// How the weights start. `D` is the number of inputs and `H` the number of units.
///
/// It parses from its name, in any letter case, with a mean of 0 and a spread of 1.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, strum::Display)]
#[strum(serialize_all = "snake_case")]
#[serde(tag = "name", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Initializer {
    /// All 0.
    Zeros,
    /// All 1.
    Ones,
    /// Uniform on `[-scale, scale]`.
    Uniform {
        /// Half the width of the range.
        scale: f64,
    },
    /// Normal.
    Normal {
        /// Its mean.
        mean: f64,
        /// Its standard deviation.
        std: f64,
    },
    /// Normal, drawn again when more than two standard deviations out.
    TruncatedNormal {
        /// The mean.
        mean: f64,
        /// The standard deviation before truncation.
        std: f64,
    },
    /// Orthonormal rows, or orthonormal columns if there are more units than inputs.
    Orthogonal,
    /// Uniform with variance `1 / D`.
    LecunUniform,
    /// Normal with variance `1 / D`.
    LecunNormal,
    /// Uniform with variance `2 / (D + H)`.
    GlorotUniform,
    /// Normal with variance `2 / (D + H)`.
    GlorotNormal,
    /// Uniform with variance `2 / D`.
    HeUniform,
    /// Normal with variance `2 / D`.
    HeNormal,
    /// Each unit starts as a different sample, scaled to norm 1. It needs a config's `init_for`.
    ///
    /// Blank and repeated samples are passed over. Units beyond the number of the others get noise added.
    Samples,
    /// The default of Hopfield, SoftHebb and BCM. The layer takes its start from the first samples that
    /// it meets: in `init_for`, in `fit`, or over a loop's first steps. Until then it is random.
    ///
    /// Units that compete start as samples. A dense layer of them also leaves out the direction that
    /// its samples have in common, from its start and from all that it learns, so that positive data
    /// needs no centring. BCM's weights stay random, and are scaled to suit the size of the samples.
    FromData,
}

named!(
    Initializer, "initializer", [Self::Zeros, Self::Ones, Self::Uniform { scale: 1.0 },
    Self::Normal { mean: 0.0, std: 1.0 }, Self::TruncatedNormal { mean: 0.0, std: 1.0 },
    Self::Orthogonal, Self::LecunUniform, Self::LecunNormal, Self::GlorotUniform,
    Self::GlorotNormal, Self::HeUniform, Self::HeNormal, Self::Samples, Self::FromData],
    "xavier_uniform" => GlorotUniform, "xavier_normal" => GlorotNormal,
    "kaiming_uniform" => HeUniform, "kaiming_normal" => HeNormal
);

impl Initializer {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<()> {
        match *self {
            Self::Uniform { scale } => require_at_least("scale", scale, 0.0),
            Self::Normal { mean, std } | Self::TruncatedNormal { mean, std } => {
                require(mean.is_finite(), "mean", mean, "a finite number")?;
                require_at_least("std", std, 0.0)
            }
            _ => Ok(()),
        }
    }

    /// The same, where there are no samples to start from.
    pub(crate) fn validate_without_data(&self) -> Result<()> {
        self.validate()?;
        let needs_no_data = "one that needs no data; a rule's `init_for` starts from samples";
        require(!self.takes_samples(), "initializer", self, needs_no_data)
    }

    pub(crate) fn takes_samples(&self) -> bool {
        matches!(self, Self::Samples | Self::FromData)
    }

    /// Makes Burn's `Linear` from seeded weights, with a bias of 0 or none.
    ///
    /// # Panics
    /// If [`weights`](Self::weights) fails.
    pub fn linear(
        &self,
        inputs: usize,
        units: usize,
        bias: bool,
        seed: u64,
        device: &Device,
    ) -> Linear {
        or_panic(self.try_linear(inputs, units, bias, seed, device))
    }

    pub(crate) fn try_linear(
        &self,
        inputs: usize,
        units: usize,
        bias: bool,
        seed: u64,
        device: &Device,
    ) -> Result<Linear> {
        // The variances count the second size as the inputs; Burn stores the transpose.
        let weights = self.weights([units, inputs], seed, device)?;
        let weight = tensor_on(Values::of(&weights.t()).to_vec(), [inputs, units], device);
        let bias = bias.then(|| Param::from_tensor(Tensor::zeros([units], device)));
        Ok(Linear { weight: Param::from_tensor(weight), bias })
    }

    /// Draws `[units, inputs]` weights. One that needs data is an error here.
    pub fn weights(
        &self,
        [units, inputs]: [usize; 2],
        seed: u64,
        device: &Device,
    ) -> Result<Tensor<2>> {
        self.validate_without_data()?;
        check_weights_on(device, &[units, inputs])?;
        let random = &mut generator(seed, Purpose::Weights);
        let variance = match self {
            Self::LecunUniform | Self::LecunNormal => 1.0 / inputs as f64,
            Self::GlorotUniform | Self::GlorotNormal => 2.0 / (inputs + units) as f64,
            Self::HeUniform | Self::HeNormal => 2.0 / inputs as f64,
            _ => 1.0,
        };
        let draw = |random: &mut ChaCha8Rng| match *self {
            Self::Zeros => 0.0,
            Self::Ones => 1.0,
            Self::Uniform { scale } => scale * random.random_range(-1.0..1.0),
            Self::Normal { mean, std } => mean + std * normal(random),
            Self::TruncatedNormal { mean, std } => loop {
                let drawn = normal(random);
                if drawn.abs() <= 2.0 {
                    break mean + std * drawn;
                }
            },
            Self::LecunUniform | Self::GlorotUniform | Self::HeUniform => {
                (3.0 * variance).sqrt() * random.random_range(-1.0..1.0)
            }
            _ => variance.sqrt() * normal(random),
        };
        let mut values: Vec<f32> = (0..units * inputs).map(|_| draw(random) as f32).collect();
        if *self == Self::Orthogonal {
            values = orthonormal(values, units, inputs);
        }
        Ok(Tensor::from_data(TensorData::new(values, [units, inputs]), device))
    }

    /// Draws weights for `units` units on `device`; those from samples get `norm`-norm 1.
    pub(crate) fn weights_for(
        &self,
        samples: &Tensor<2>,
        units: usize,
        norm: f64,
        seed: u64,
        device: &Device,
    ) -> Result<Tensor<2>> {
        let [_, inputs] = samples.dims();
        if !self.takes_samples() {
            return self.weights([units, inputs], seed, device);
        }
        check_weights_on(device, &[units, inputs])?;
        let mut values = distinct_rows(samples, units, seed);
        let count = values.len() / inputs;
        values = values.iter().copied().cycle().take(units * inputs).collect();
        values.resize(units * inputs, 0.0);

        let random = &mut generator(seed, Purpose::Weights);
        let normalize = |row: &mut [f32], norm: f64| {
            let power = |w: f64| if norm == 2.0 { w * w } else { w.abs().powf(norm) };
            let length = row.iter().map(|&w| power(f64::from(w))).sum::<f64>().powf(norm.recip());
            row.iter_mut()
                .for_each(|w| *w = (f64::from(*w) / length.max(f64::MIN_POSITIVE)) as f32);
        };
        for (unit, row) in values.chunks_mut(inputs).enumerate() {
            // Equal units would tie on every sample.
            if unit >= count {
                normalize(row, 2.0);
                let spread = 0.3 / (inputs as f64).sqrt();
                row.iter_mut().for_each(|w| *w += (spread * normal(random)) as f32);
            }
            normalize(row, norm);
        }
        Ok(Tensor::from_data(TensorData::new(values, [units, inputs]), device))
    }
}

/// Up to `most` random rows, none blank and no two equal: a unit that starts so may never win.
fn distinct_rows(samples: &Tensor<2>, most: usize, seed: u64) -> Vec<f32> {
    let [count, inputs] = samples.dims();
    let (mut seen, mut rows) = (HashSet::<Vec<u32>>::new(), Vec::new());
    for chosen in permutation(count, seed, Purpose::Weights).chunks(most.max(64)) {
        let chosen = Tensor::<1, Int>::from_data(chosen, &samples.device());
        for row in Values::of(&samples.clone().select(0, chosen)).chunks(inputs) {
            if row.iter().any(|&x| x != 0.0) && seen.insert(bytemuck::cast_slice(row).to_vec()) {
                rows.extend_from_slice(row);
            }
            if seen.len() == most {
                return rows;
            }
        }
    }
    rows
}

fn normal(random: &mut ChaCha8Rng) -> f64 {
    random.sample(StandardNormal)
}

/// Gram-Schmidt on normal values, along the longer side of a `[rows, columns]` matrix.
fn orthonormal(normals: Vec<f32>, rows: usize, columns: usize) -> Vec<f32> {
    let len = rows.max(columns);
    let mut vectors: Vec<f64> = normals.into_iter().map(f64::from).collect();
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for index in 0..rows.min(columns) {
        let (done, rest) = vectors.split_at_mut(index * len);
        let vector = &mut rest[..len];
        for earlier in done.chunks(len) {
            let overlap = dot(earlier, vector);
            vector.iter_mut().zip(earlier).for_each(|(value, earlier)| *value -= overlap * earlier);
        }
        let length = dot(vector, vector).sqrt();
        vector.iter_mut().for_each(|value| *value /= length);
    }
    let place = |at: usize| if rows <= columns { at } else { at % columns * rows + at / columns };
    (0..rows * columns).map(|at| vectors[place(at)] as f32).collect()
}
