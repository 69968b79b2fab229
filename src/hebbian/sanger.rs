//! Sanger, "Optimal unsupervised learning in a single-layer linear feedforward neural network",
//! Neural Networks, 1989.

use burn::module::Param;
use burn::prelude::*;

use super::start::{adopt, drive, parts, starts};
use super::{Bcm, Builtin, Hopfield, Rule, Update};
use crate::Error;
use crate::error::{require_at_least, require_layer_size};
use crate::kernel::LinearRule;
use crate::nn::Initializer;

/// Configuration of a [`Sanger`] layer.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct SangerConfig {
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

impl SangerConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_layer_size(self.inputs, self.units)?;
        require_at_least("weight_decay", self.weight_decay, 0.0)?;
        self.initializer.validate()
    }

    starts!(Sanger, |config| 2.0, 1.0);

    /// Makes the layer from given weights, `[units, inputs]`.
    pub fn init_with_weights(&self, weights: Tensor<2>) -> Result<Sanger, Error> {
        self.validate()?;
        let weight = adopt(weights, [self.units, self.inputs])?;
        Ok(Sanger { weight, weight_decay: self.weight_decay })
    }
}

/// Units that find the principal components of centred data, in order and at length 1.
///
/// ```text
/// u  = X W^T
/// dW = (u^T X - lower(u^T u) W) / B        the diagonal included
/// ```
///
/// Its output is `u`. Make one with [`SangerConfig`].
#[derive(Module, Debug)]
pub struct Sanger {
    /// `W`, `[units, inputs]`.
    pub weight: Param<Tensor<2>>,
    pub(crate) weight_decay: f64,
}

impl Rule for Sanger {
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
        let u = drive(batch.clone(), weight.clone());
        let explained = u.clone().t().matmul(u.clone()).tril(0).matmul(weight);
        vec![u.clone().t().matmul(batch) - explained, u.square().sum_dim(0)]
    }

    fn update_from(&mut self, sums: Vec<Tensor<2>>, samples: usize) -> Update {
        let [change, variance] = parts(sums).map(|sum| sum / samples as f64);
        Update::new(change)
            .with_weight_decay(self.weight_decay, self.weight.val().without_autodiff())
            .with_statistic(variance.flatten(0, 1))
    }

    fn linear_weight(&self) -> Option<Tensor<2>> {
        Some(self.weight.val())
    }

    fn builtin(&self) -> Option<Builtin<&Hopfield, &Bcm>> {
        Some(Builtin::Linear(LinearRule::Sanger, self.weight_decay))
    }
}
