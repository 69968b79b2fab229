//! Journé, Rodriguez, Guo and Moraitis, "Hebbian deep learning without feedback", ICLR 2023.

use burn::module::Param;
use burn::prelude::*;
use burn::tensor::IndexingUpdateOp::Add;
use burn::tensor::activation::softmax;

use super::from_data::{Source, Start};
use super::linear::LinearOutput;
use super::modulation::{Modulated, by};
use super::start::{adopt, drive, forward_of_any_rank, operands, parts, starts, wide_value};
use super::tuned::weight_and_kernels;
use super::{Rule, Update};
use crate::Error;

use crate::backend::reduce::{column_sums, largest_magnitude};
use crate::display::module_display;
use crate::error::{require_at_least, require_layer_size, require_positive};
use crate::nn::Initializer;
use kernels::LinearRule;

/// Configuration of a [`SoftHebb`] layer.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct SoftHebbConfig {
    /// The number of values in a sample, `D`.
    pub inputs: usize,
    /// The number of units, `H`.
    pub units: usize,
    /// `t`. The higher it is, the more the winner alone learns. Default: 10
    #[config(default = 10.0)]
    pub inverse_temperature: f64,
    /// Whether each unit's rate is multiplied by `sqrt(|length of its row - 1|)`, so that it
    /// stops learning as it converges. Default: false
    #[config(default = false)]
    pub unit_rates: bool,
    /// Multiplies the initializer's weights, and so is about the length of a row. Default: 1
    #[config(default = 1.0)]
    pub initial_scale: f64,
    /// Each step subtracts this times `W` from `dW`. Default: 0
    #[config(default = 0.0)]
    pub weight_decay: f64,
    /// How the weights start. Default: from the data
    #[config(default = "Initializer::FromData")]
    pub initializer: Initializer,
    /// The seed of the starting weights. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl SoftHebbConfig {
    /// The paper's settings, for a convolution: `t` of 1, a rate for each unit, and random rows of length 25.
    pub fn published(inputs: usize, units: usize) -> Self {
        Self::new(inputs, units)
            .with_inverse_temperature(1.0)
            .with_unit_rates(true)
            .with_initial_scale(25.0)
            .with_initializer(Initializer::LecunNormal)
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_layer_size(self.inputs, self.units)?;
        require_positive("inverse_temperature", self.inverse_temperature)?;
        require_positive("initial_scale", self.initial_scale)?;
        require_at_least("weight_decay", self.weight_decay, 0.0)?;
        self.initializer.validate()
    }

    starts!(
        SoftHebb,
        |config| 2.0,
        config.initial_scale,
        Source::Samples([2.0, config.initial_scale])
    );

    /// Makes the layer from given weights, `[units, inputs]`.
    pub fn init_with_weights(&self, weights: Tensor<2>) -> Result<SoftHebb, Error> {
        self.validate()?;

        let weight = adopt(weights, [self.units, self.inputs])?;
        Ok(SoftHebb {
            weight,
            inverse_temperature: self.inverse_temperature,
            unit_rates: self.unit_rates,
            weight_decay: self.weight_decay,
            start: None,
        })
    }
}

/// Units that compete softly: each sample's winner moves towards it, and its close rivals away.
///
/// ```text
/// u  = X W^T
/// g  = softmax over units of t u, negated for all but each sample's winner
/// q  = sum over the batch of g * u
/// dW = g^T X - q W, divided by its largest magnitude
/// ```
///
/// Its output is `u`. Make one with [`SoftHebbConfig`].
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct SoftHebb {
    /// `W`, `[units, inputs]`.
    pub weight: Param<Tensor<2>>,
    pub(crate) inverse_temperature: f64,
    pub(crate) unit_rates: bool,
    pub(crate) weight_decay: f64,
    #[module(skip)]
    start: Option<Start>,
}

module_display!(SoftHebb, |layer| {
    inputs: layer.inputs(),
    units: layer.units(),
    inverse_temperature: layer.inverse_temperature,
    unit_rates: layer.unit_rates,
    weight_decay: layer.weight_decay,
});

forward_of_any_rank!(SoftHebb);

impl SoftHebb {
    /// `change`, divided by the largest magnitude of the `plain` one, so that the size of a third factor counts.
    fn update_along(&self, change: Tensor<2>, [plain, q]: [Tensor<2>; 2]) -> Update {
        let (weight, largest) =
            (wide_value(&self.weight), largest_magnitude(plain).clamp_min(1e-30));
        let update = Update::new(change / largest.unsqueeze())
            .with_weight_decay(self.weight_decay, weight.clone())
            .in_precision_of(&self.weight)
            .with_statistic(q.flatten(0, 1));
        if !self.unit_rates {
            return update;
        }
        let lengths = weight.square().sum_dim(1).sqrt().flatten::<1>(0, 1);
        update.with_unit_rates((lengths - 1.0).abs().sqrt())
    }
}

impl Modulated for SoftHebb {
    fn weighted_sums(&self, batch: Tensor<2>, factors: Option<Tensor<2>>) -> [Tensor<2>; 2] {
        let [weight, batch] = operands(&self.weight, batch);
        let u = drive(batch.clone(), weight.clone());
        let (shares, winners) =
            (softmax(u.clone() * self.inverse_temperature, 1), u.clone().argmax(1));
        let won = shares.clone().gather(1, winners.clone());
        let g = by((-shares).scatter(1, winners, won * 2.0, Add), factors);
        let q = column_sums(g.clone() * u).t();
        [g.t().matmul(batch) - q.clone() * weight, q]
    }
}

impl Rule for SoftHebb {
    weight_and_kernels!();

    fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        drive(input, self.weight.val())
    }

    fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
        self.weighted_sums(batch, None).into()
    }

    fn update_from(&mut self, sums: Vec<Tensor<2>>, _: usize) -> Update {
        let [change, q] = parts(sums);
        self.update_along(change.clone(), [change, q])
    }

    fn modulated_update(&mut self, batch: Tensor<2>, factors: Tensor<2>) -> Update {
        let change = self.modulated_sum(batch.clone(), factors, (wide_value(&self.weight), 2.0));
        self.update_along(change, self.weighted_sums(batch, None))
    }

    fn linear_weight(&self) -> Option<Tensor<2>> {
        Some(self.weight.val())
    }
}

impl LinearOutput for SoftHebb {
    fn start(&self) -> Option<Start> {
        self.start
    }

    fn kernel_settings(&self) -> (LinearRule, f64) {
        (
            LinearRule::SoftHebb {
                inverse_temperature: self.inverse_temperature as f32,
                unit_rates: self.unit_rates,
            },
            self.weight_decay,
        )
    }
}
