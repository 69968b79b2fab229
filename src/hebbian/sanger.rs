//! Sanger, "Optimal unsupervised learning in a single-layer linear feedforward neural network",
//! Neural Networks, 1989.

use burn::module::Param;
use burn::prelude::*;

use super::component_config::component_config;
use super::modulation::{Modulated, by};
use super::start::{drive, operands, parts, wide_value};
use super::{Rule, Update};
use crate::Error;
use crate::backend::reduce::column_sums;
use crate::nn::Initializer;

component_config!(SangerConfig, Sanger);

/// Units that find the principal components of centred data, in order and at length 1.
///
/// ```text
/// u  = X W^T
/// dW = (u^T X - lower(u^T u) W) / B        the diagonal included
/// ```
///
/// Its output is `u`. Make one with [`SangerConfig`].
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct Sanger {
    /// `W`, `[units, inputs]`.
    pub weight: Param<Tensor<2>>,
    pub(crate) weight_decay: f64,
}

impl Modulated for Sanger {
    fn weighted_sums(&self, batch: Tensor<2>, factors: Option<Tensor<2>>) -> [Tensor<2>; 2] {
        let [weight, batch] = operands(&self.weight, batch);
        let u = drive(batch.clone(), weight.clone());
        let g = by(u.clone(), factors);
        let squares = column_sums(g.clone() * u.clone()).t();
        let explained = g.clone().t().matmul(u).tril(0).matmul(weight);
        [g.t().matmul(batch) - explained, squares]
    }
}
