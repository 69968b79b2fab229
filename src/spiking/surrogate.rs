//! Neftci, Mostafa and Zenke, "Surrogate gradient learning in spiking neural networks", 2019.

use std::f64::consts::FRAC_PI_2;

use burn::tensor::Tensor;
use burn::tensor::activation::sigmoid;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::require_positive;
use crate::names::named;

/// What backpropagation takes as the slope of a spike, at a potential `x` above the threshold.
///
/// The constants hold the usual settings, and so does a name: `"arctan".parse()`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, strum::Display)]
#[strum(serialize_all = "snake_case")]
#[serde(tag = "name", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Surrogate {
    /// `k s (1 - s)`, where `s = 1 / (1 + exp(-k x))`.
    Sigmoid {
        /// `k`.
        sharpness: f64,
    },
    /// `1 / (1 + k |x|)^2`.
    FastSigmoid {
        /// `k`.
        sharpness: f64,
    },
    /// `(k / 2) / (1 + (pi k x / 2)^2)`.
    Arctan {
        /// `k`.
        sharpness: f64,
    },
}

named!(
    Surrogate, "surrogate", [Self::SIGMOID, Self::FAST_SIGMOID, Self::ARCTAN],
    "arctangent" => ARCTAN, "atan" => ARCTAN
);

impl Surrogate {
    /// The sigmoid with `k = 4`.
    pub const SIGMOID: Self = Self::Sigmoid { sharpness: 4.0 };
    /// The fast sigmoid with `k = 10`.
    pub const FAST_SIGMOID: Self = Self::FastSigmoid { sharpness: 10.0 };
    /// The arctangent with `k = 2`.
    pub const ARCTAN: Self = Self::Arctan { sharpness: 2.0 };

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<()> {
        let (Self::Sigmoid { sharpness }
        | Self::FastSigmoid { sharpness }
        | Self::Arctan { sharpness }) = *self;
        require_positive("sharpness", sharpness)
    }

    /// 1 where `x` is 0 or more, and otherwise 0, with this slope as its gradient.
    pub fn spike<const D: usize>(&self, x: Tensor<D>) -> Tensor<D> {
        let fixed = x.clone().without_autodiff();
        let spikes = fixed.clone().greater_equal_elem(0.0).float().cast(x.dtype());
        if !x.device().is_autodiff() {
            return spikes;
        }
        let slope = match *self {
            Self::Sigmoid { sharpness } => {
                let s = sigmoid(fixed.clone() * sharpness);
                s.clone() * (1.0 - s) * sharpness
            }
            Self::FastSigmoid { sharpness } => {
                (fixed.clone().abs() * sharpness + 1.0).square().recip()
            }
            Self::Arctan { sharpness } => {
                ((fixed.clone() * (FRAC_PI_2 * sharpness)).square() + 1.0).recip()
                    * (sharpness / 2.0)
            }
        };
        // `x - fixed` is exactly 0, and has a gradient of 1.
        (x - fixed) * slope + spikes
    }
}
