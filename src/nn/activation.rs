//! The activation functions of a BCM layer.

use burn::tensor::{Tensor, activation};
use serde::{Deserialize, Serialize};

use crate::backend::precision::require_sound;
use crate::error::or_panic;
use crate::names::named;

/// An activation function. It parses from its name, in any letter case.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    Hash,
    Serialize,
    Deserialize,
    strum::Display,
    strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Activation {
    /// `x`.
    Linear,
    /// `max(x, 0)`.
    Relu,
    /// ReLU with a slope of 0.1 below zero.
    Leaky,
    /// ReLU with a slope of 0.01 below zero.
    Relie,
    /// `max(x, 0) + 0.1 x`.
    Ramp,
    /// `x` above zero, `e^x - 1` below.
    Elu,
    /// ELU scaled to be self-normalizing.
    Selu,
    /// `ln(1 + e^x)`.
    Softplus,
    /// `1 / (1 + e^-x)`.
    Logistic,
    /// `2 / (1 + e^-x) - 1`.
    Loggy,
    /// `tanh(x)`.
    Tanh,
    /// `50 tanh(x / 50)` above zero, `tanh(x)` below.
    AsymmetricLogistic,
    /// `x / (1 + |x|)`.
    Softsign,
    /// `0.5 x / (1 + |x|) + 0.5`.
    Elliot,
    /// The same function as [`Softsign`](Self::Softsign).
    SymmetricElliot,
    /// `0.2 x + 0.5`, clamped to `[0, 1]`.
    Hardtan,
    /// `x` on `[0, 1]`, with a slope of 0.001 outside.
    Lhtan,
    /// `x / 8 + 0.5` on `[-4, 4]`, with a slope of 0.01 outside.
    Plse,
    /// Flat from each even integer to the next odd one, and rising by 1 in between.
    Stair,
}

named!(
    Activation, "activation", "identity" => Linear, "leaky_relu" => Leaky, "sigmoid" => Logistic,
    "as_logistic" => AsymmetricLogistic, "asymm_logistic" => AsymmetricLogistic,
    "s_elliot" => SymmetricElliot, "symm_elliot" => SymmetricElliot
);

impl Activation {
    /// Applies the function to every value.
    pub fn forward<const D: usize>(self, x: Tensor<D>) -> Tensor<D> {
        or_panic(require_sound(&x.device(), x.dtype()));
        // Some GPU drivers compute tanh from exponentials, which overflow.
        let tanh = |x: Tensor<D>| x.clamp(-15.0, 15.0).tanh();
        match self {
            Self::Linear => x,
            Self::Relu => activation::relu(x),
            Self::Leaky => activation::leaky_relu(x, 0.1),
            Self::Relie => activation::leaky_relu(x, 0.01),
            Self::Ramp => activation::relu(x.clone()) + x * 0.1,
            Self::Elu => activation::elu(x, 1.0),
            Self::Selu => activation::selu(x),
            Self::Softplus => activation::softplus(x, 1.0),
            Self::Logistic => activation::sigmoid(x),
            Self::Loggy => tanh(x * 0.5),
            Self::Tanh => tanh(x),
            Self::AsymmetricLogistic => {
                let positive = x.clone().greater_elem(0.0);
                tanh(x.clone()).mask_where(positive, tanh(x * 0.02) * 50.0)
            }
            Self::Softsign | Self::SymmetricElliot => activation::softsign(x),
            Self::Elliot => activation::softsign(x) * 0.5 + 0.5,
            Self::Hardtan => activation::hard_sigmoid(x, 0.2, 0.5),
            Self::Lhtan => x.clone().clamp(0.0, 1.0) * 0.999 + x * 0.001,
            Self::Plse => x.clone().clamp(-4.0, 4.0) * 0.115 + x * 0.01 + 0.5,
            Self::Stair => {
                let stairs = (x.clone() * 0.5).floor();
                activation::relu(x - stairs.clone() * 2.0 - 1.0) + stairs
            }
        }
    }

    /// The same function on host values, for the tuned path.
    pub(crate) fn apply(self, values: &mut [f32]) {
        fn each(values: &mut [f32], function: impl Fn(f32) -> f32) {
            values.iter_mut().for_each(|x| *x = function(*x));
        }
        let relu = |x: f32| if x < 0.0 { 0.0 } else { x };
        let softsign = |x: f32| x / (1.0 + x.abs());
        match self {
            Self::Linear => {}
            Self::Relu => each(values, relu),
            Self::Leaky => each(values, |x| x.max(0.1 * x)),
            Self::Relie => each(values, |x| x.max(0.01 * x)),
            Self::Ramp => each(values, |x| relu(x) + 0.1 * x),
            Self::Elu => each(values, |x| if x > 0.0 { x } else { x.exp_m1() }),
            Self::Selu => {
                each(values, |x| if x > 0.0 { 1.050_701 * x } else { 1.758_099_3 * x.exp_m1() })
            }
            Self::Softplus => each(values, |x| relu(x) + (-x.abs()).exp().ln_1p()),
            Self::Logistic => each(values, |x| (1.0 + (-x).exp()).recip()),
            Self::Loggy => each(values, |x| (0.5 * x).tanh()),
            Self::Tanh => each(values, f32::tanh),
            Self::AsymmetricLogistic => {
                each(values, |x| if x > 0.0 { 50.0 * (0.02 * x).tanh() } else { x.tanh() })
            }
            Self::Softsign | Self::SymmetricElliot => each(values, softsign),
            Self::Elliot => each(values, |x| 0.5 * softsign(x) + 0.5),
            Self::Hardtan => each(values, |x| (0.2 * x + 0.5).clamp(0.0, 1.0)),
            Self::Lhtan => each(values, |x| 0.999 * x.clamp(0.0, 1.0) + 0.001 * x),
            Self::Plse => each(values, |x| 0.115 * x.clamp(-4.0, 4.0) + 0.01 * x + 0.5),
            Self::Stair => each(values, |x| {
                let stairs = (0.5 * x).floor();
                relu(x - 2.0 * stairs - 1.0) + stairs
            }),
        }
    }
}
