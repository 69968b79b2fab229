//! Oja, "Simplified neuron model as a principal component analyzer", Journal of Mathematical
//! Biology, 1982.

use burn::module::Param;
use burn::prelude::*;

use super::component_config::component_config;
use super::linear::LinearOutput;
use super::start::{drive, operands, parts, wide_value};
use super::tuned::{Builtin, BuiltinMut};
use super::{Rule, Update};
use crate::Error;
use crate::backend::reduce::column_sums;
use crate::display::module_display;
use crate::kernel::LinearRule;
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

module_display!(Oja, |layer| {
    inputs: layer.inputs(),
    units: layer.units(),
    weight_decay: layer.weight_decay,
});

impl Rule for Oja {
    fn weight(&self) -> &Param<Tensor<2>> {
        &self.weight
    }

    fn weight_mut(&mut self) -> &mut Param<Tensor<2>> {
        &mut self.weight
    }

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

    fn builtin(&self) -> Option<Builtin<'_>> {
        Some(Builtin(self))
    }

    fn builtin_mut(&mut self) -> Option<BuiltinMut<'_>> {
        Some(BuiltinMut(self))
    }
}

impl LinearOutput for Oja {
    fn kernel_settings(&self) -> (LinearRule, f64) {
        (LinearRule::Oja, self.weight_decay)
    }
}
