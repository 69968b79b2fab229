//! Sanger, "Optimal unsupervised learning in a single-layer linear feedforward neural network",
//! Neural Networks, 1989.

use burn::module::Param;
use burn::prelude::*;

use super::component_config::component_config;
use super::start::{drive, operands, parts, wide_value};
use super::tuned::weight_and_kernels;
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

impl Rule for Sanger {
    weight_and_kernels!();

    fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        drive(input, self.weight.val())
    }

    fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
        let [weight, batch] = operands(&self.weight, batch);
        let u = drive(batch.clone(), weight.clone());
        let explained = u.clone().t().matmul(u.clone()).tril(0).matmul(weight);
        vec![u.clone().t().matmul(batch) - explained, column_sums(u.square())]
    }

    fn update_from(&mut self, sums: Vec<Tensor<2>>, samples: usize) -> Update {
        let [change, variance] = parts(sums).map(|sum| sum / samples as f64);
        Update::new(change)
            .with_weight_decay(self.weight_decay, wide_value(&self.weight))
            .in_precision_of(&self.weight)
            .with_statistic(variance.flatten(0, 1))
    }

    fn linear_weight(&self) -> Option<Tensor<2>> {
        Some(self.weight.val())
    }
}
