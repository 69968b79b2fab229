//! The activation functions inside a kernel.

use burn_cubecl::cubecl::{self, prelude::*};

use crate::nn::Activation;

#[cube]
pub(super) fn activate(x: f32, #[comptime] activation: Activation) -> f32 {
    match activation {
        Activation::Linear => x,
        Activation::Relu => relu(x),
        Activation::Leaky => select(x < 0.0, 0.1 * x, x),
        Activation::Relie => select(x < 0.0, 0.01 * x, x),
        Activation::Ramp => relu(x) + 0.1 * x,
        Activation::Elu => select(x > 0.0, x, x.exp() - 1.0),
        Activation::Selu => select(x > 0.0, 1.050_701 * x, 1.758_099_3 * (x.exp() - 1.0)),
        Activation::Softplus => relu(x) + (-x.abs()).exp().log1p(),
        Activation::Logistic => {
            let small = (-x.abs()).exp();
            select(x < 0.0, small, 1.0f32) / (small + 1.0)
        }
        Activation::Loggy => tanh(0.5 * x),
        Activation::Tanh => tanh(x),
        Activation::AsymmetricLogistic => select(x > 0.0, 50.0 * tanh(0.02 * x), tanh(x)),
        Activation::Softsign => softsign(x),
        Activation::SymmetricElliot => softsign(x),
        Activation::Elliot => 0.5 * softsign(x) + 0.5,
        Activation::Hardtan => clamp(0.2 * x + 0.5, 0.0f32, 1.0f32),
        Activation::Lhtan => 0.999 * clamp(x, 0.0f32, 1.0f32) + 0.001 * x,
        Activation::Plse => 0.115 * clamp(x, -4.0f32, 4.0f32) + 0.01 * x + 0.5,
        Activation::Stair => {
            let stairs = (0.5 * x).floor();
            relu(x - 2.0 * stairs - 1.0) + stairs
        }
    }
}

/// It keeps NaN, which `max` would hide.
#[cube]
fn relu(x: f32) -> f32 {
    select(x < 0.0, 0.0f32, x)
}

/// Some drivers compute tanh from exponentials, which overflow.
#[cube]
fn tanh(x: f32) -> f32 {
    clamp(x, -15.0f32, 15.0f32).tanh()
}

#[cube]
fn softsign(x: f32) -> f32 {
    x / (x.abs() + 1.0)
}
