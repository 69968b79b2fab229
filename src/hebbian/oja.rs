//! Oja, "Simplified neuron model as a principal component analyzer", Journal of Mathematical
//! Biology, 1982.

use burn::module::Param;
use burn::prelude::*;

use super::component_config::component_config;
use super::modulation::{Modulated, by};
use super::start::{drive, operands, parts, wide_value};
use super::{Rule, Update};
use crate::Error;
use crate::backend::reduce::column_sums;
use crate::nn::Initializer;

component_config!(OjaConfig, Oja);

/// Units that each turn towards the first principal component of centred data, at length 1.
///
/// ```text
/// u  = X W^T
/// dW = (u^T X - diag(u^T u) W) / B
/// ```
///
/// Its output is `u`. Make one with [`OjaConfig`].
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct Oja {
    /// `W`, `[units, inputs]`.
    pub weight: Param<Tensor<2>>,
    pub(crate) weight_decay: f64,
}

impl Modulated for Oja {
    fn weighted_sums(&self, batch: Tensor<2>, factors: Option<Tensor<2>>) -> [Tensor<2>; 2] {
        let [weight, batch] = operands(&self.weight, batch);
        let u = drive(batch.clone(), weight.clone());
        let g = by(u.clone(), factors);
        let squares = column_sums(g.clone() * u).t();
        let explained = squares.clone() * weight;
        [g.t().matmul(batch) - explained, squares]
    }
}
