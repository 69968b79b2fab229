//! Oja, "Simplified neuron model as a principal component analyzer", Journal of Mathematical
//! Biology, 1982.

use burn::module::Param;
use burn::prelude::*;

use super::start::{adopt, drive, parts, starts};
use super::{Bcm, Builtin, Hopfield, Rule, Update};
use crate::Error;
use crate::error::{require_at_least, require_layer_size};
use crate::kernel::LinearRule;
use crate::nn::Initializer;

/// Configuration of an [`Oja`] layer.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct OjaConfig {
    /// The number of values in a sample, `D`.
    pub inputs: usize,
    /// The number of units, `H`.
    pub units: usize,
    /// Each step subtracts this times `W` from `dW`. Default: 0
    #[config(default = 0.0)]
    pub weight_decay: f64,
    /// How the weights start. Default: normal with variance `1 / D`
    #[config(default = "Initializer::LecunNormal")]
    pub initializer: Initializer,
    /// The seed of the starting weights. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl OjaConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_layer_size(self.inputs, self.units)?;
        require_at_least("weight_decay", self.weight_decay, 0.0)?;
        self.initializer.validate()
    }

    starts!(Oja, |config| 2.0, 1.0);

    /// Makes the layer from given weights, `[units, inputs]`.
    pub fn init_with_weights(&self, weights: Tensor<2>) -> Result<Oja, Error> {
        self.validate()?;
        let weight = adopt(weights, [self.units, self.inputs])?;
        Ok(Oja { weight, weight_decay: self.weight_decay })
    }
}

/// Units that each turn towards the first principal component of centred data, at length 1.
///
/// ```text
/// u  = X W^T
/// dW = (u^T X - diag(u^T u) W) / B
/// ```
///
/// Its output is `u`. Make one with [`OjaConfig`].
#[derive(Module, Debug)]
pub struct Oja {
    /// `W`, `[units, inputs]`.
    pub weight: Param<Tensor<2>>,
    pub(crate) weight_decay: f64,
}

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
        let (weight, batch) = (self.weight.val().without_autodiff(), batch.without_autodiff());
        let u = drive(batch.clone(), weight).t();
        vec![u.clone().matmul(batch), u.square().sum_dim(1)]
    }

    fn update_from(&mut self, sums: Vec<Tensor<2>>, samples: usize) -> Update {
        let ([hebbian, variance], weight) =
            (parts(sums).map(|sum| sum / samples as f64), self.weight.val().without_autodiff());
        Update::new(hebbian - variance.clone() * weight.clone())
            .with_weight_decay(self.weight_decay, weight)
            .with_statistic(variance.flatten(0, 1))
    }

    fn linear_weight(&self) -> Option<Tensor<2>> {
        Some(self.weight.val())
    }

    fn builtin(&self) -> Option<Builtin<&Hopfield, &Bcm>> {
        Some(Builtin::Linear(LinearRule::Oja, self.weight_decay))
    }
}
