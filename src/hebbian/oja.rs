//! Oja, "Simplified neuron model as a principal component analyzer", Journal of Mathematical
//! Biology, 1982.

use burn::module::Param;
use burn::prelude::*;

use super::component_config::component_config;
use super::start::{drive, operands, parts, wide_value};
use super::tuned::weight_and_kernels;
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

impl Rule for Oja {
    weight_and_kernels!();

    fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        drive(input, self.weight.val())
    }

    fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
        let [weight, batch] = operands(&self.weight, batch);
        let u = drive(batch.clone(), weight).t();
        vec![u.clone().matmul(batch), column_sums(u.t().square()).t()]
    }

    fn update_from(&mut self, sums: Vec<Tensor<2>>, samples: usize) -> Update {
        let ([hebbian, variance], weight) =
            (parts(sums).map(|sum| sum / samples as f64), wide_value(&self.weight));
        Update::new(hebbian - variance.clone() * weight.clone())
            .with_weight_decay(self.weight_decay, weight)
            .in_precision_of(&self.weight)
            .with_statistic(variance.flatten(0, 1))
    }

    fn linear_weight(&self) -> Option<Tensor<2>> {
        Some(self.weight.val())
    }
}
