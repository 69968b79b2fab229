//! Krotov and Hopfield, [Unsupervised learning by competing hidden
//! units](https://doi.org/10.1073/pnas.1820458116), PNAS 2019.

mod tuned;

use burn::module::Param;
use burn::prelude::*;
use burn::tensor::IndexingUpdateOp::Add;
use serde::{Deserialize, Serialize};

use super::from_data::{Source, Start};
use super::modulation::{Modulated, by};
use super::ranks::first_and_kth;
use super::start::{
    PRECISION, adopt, along_last, check_precision, drive, forward_of_any_rank, operands, parts,
    starts, wide_value,
};
use super::tuned::weight_and_kernels;
use super::{Rule, Update};
use crate::Error;

use crate::backend::reduce::largest_magnitude;
use crate::display::module_display;
use crate::error::{require, require_at_least, require_layer_size};
use crate::names::named;
use crate::nn::{Initializer, signed_power};

/// What a [`Hopfield`] layer outputs. Learning always ranks the powered current.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum HopfieldOutput {
    /// `W x`, which the paper's readout uses.
    Linear,
    /// The powered current `sign(W) |W|^(p-1) x`, which the `plasticity` package outputs.
    Current,
}

named!(HopfieldOutput, "output");

/// Configuration of a [`Hopfield`] layer.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct HopfieldConfig {
    /// The number of values in a sample, `D`.
    pub inputs: usize,
    /// The number of units, `H`.
    pub units: usize,
    /// Rows converge to `p`-norm 1. Any real number from 1. Default: 2
    #[config(default = 2.0)]
    pub p: f64,
    /// The rank of the unit that is pushed away from each sample. Default: 2
    #[config(default = 2)]
    pub k: usize,
    /// How hard that unit is pushed; 0 turns the push off. From about 0.2 on, it can ruin a layer
    /// whose samples crowd into a few directions. Default: 0.1
    #[config(default = 0.1)]
    pub delta: f64,
    /// Each step subtracts this times `W` from `dW`. Default: 0
    #[config(default = 0.0)]
    pub weight_decay: f64,
    /// What `forward` returns. Default: `W x`
    #[config(default = "HopfieldOutput::Linear")]
    pub output: HopfieldOutput,
    /// How the weights start. Default: from the data
    #[config(default = "Initializer::FromData")]
    pub initializer: Initializer,
    /// The seed of the starting weights. Default: 0
    #[config(default = 0)]
    pub seed: u64,
    /// The least that `dW` is divided by, so that a smaller change stays small. Default: 1e-30
    pub precision: Option<f64>,
}

impl HopfieldConfig {
    /// The paper's settings: a delta of 0.4, and weights from N(0, 1). They need many epochs.
    pub fn published(inputs: usize, units: usize) -> Self {
        Self::new(inputs, units)
            .with_delta(0.4)
            .with_initializer(Initializer::Normal { mean: 0.0, std: 1.0 })
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_layer_size(self.inputs, self.units)?;
        require_at_least("p", self.p, 1.0)?;
        require(self.k >= 2, "k", self.k, "at least 2; to push no unit away, set delta to 0")?;
        let few_enough =
            format_args!("at most the number of units, {}; lower k or add units", self.units);
        require(self.k <= self.units, "k", self.k, few_enough)?;
        require_at_least("delta", self.delta, 0.0)?;
        require_at_least("weight_decay", self.weight_decay, 0.0)?;
        check_precision(self.precision)?;
        self.initializer.validate()
    }

    starts!(Hopfield, |config| config.p, 1.0, Source::Samples([config.p, 1.0]));

    /// Makes the layer from given weights, `[units, inputs]`.
    pub fn init_with_weights(&self, weights: Tensor<2>) -> Result<Hopfield, Error> {
        self.validate()?;
        Ok(Hopfield {
            weight: adopt(weights, [self.units, self.inputs])?,
            p: self.p,
            k: self.k,
            delta: self.delta,
            weight_decay: self.weight_decay,
            output: self.output,
            precision: self.precision,
            start: None,
        })
    }
}

/// Units that compete for each sample: the strongest moves towards it, the k-th strongest away.
///
/// ```text
/// I  = X (sign(W) |W|^(p-1))^T
/// g  = 1 for each sample's strongest unit, -delta for its k-th strongest, else 0
/// q  = sum over the batch of g * I
/// dW = g^T X - q W, divided by its largest magnitude
/// ```
///
/// Gradients pass through the layer, but its weights are frozen until
/// [`unfreeze`](Module::unfreeze). Make one with [`HopfieldConfig`].
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct Hopfield {
    /// `W`, `[units, inputs]`.
    pub weight: Param<Tensor<2>>,
    pub(crate) p: f64,
    pub(crate) k: usize,
    pub(crate) delta: f64,
    pub(crate) weight_decay: f64,
    #[module(skip)]
    pub(crate) output: HopfieldOutput,
    #[module(skip)]
    pub(crate) precision: Option<f64>,
    #[module(skip)]
    start: Option<Start>,
}

module_display!(Hopfield, |layer| {
    inputs: layer.inputs(),
    units: layer.units(),
    p: layer.p,
    k: layer.k,
    delta: layer.delta,
    weight_decay: layer.weight_decay,
    output: layer.output,
});

forward_of_any_rank!(Hopfield);

impl Hopfield {
    /// The powered current `I`, whatever the output is. Shapes and panics are those of `forward`.
    pub fn current<const D: usize>(&self, input: Tensor<D>) -> Tensor<D> {
        along_last(input, |rows| currents(self.weight.val(), self.p - 1.0, rows))
    }

    /// `change`, divided by the largest magnitude of the `plain` one, so that the size of a third factor counts.
    fn update_along(&self, change: Tensor<2>, [plain, q]: [Tensor<2>; 2]) -> Update {
        let largest = largest_magnitude(plain).clamp_min(self.precision.unwrap_or(PRECISION));
        Update::new(change / largest.unsqueeze())
            .with_weight_decay(self.weight_decay, wide_value(&self.weight))
            .in_precision_of(&self.weight)
            .with_statistic(q.flatten(0, 1))
    }

    pub(crate) fn output_exponent(&self) -> f64 {
        match self.output {
            HopfieldOutput::Linear => 1.0,
            HopfieldOutput::Current => self.p - 1.0,
        }
    }
}

#[track_caller]
fn currents(weight: Tensor<2>, exponent: f64, input: Tensor<2>) -> Tensor<2> {
    drive(input, signed_power(weight, exponent))
}

impl Modulated for Hopfield {
    fn weighted_sums(&self, batch: Tensor<2>, factors: Option<Tensor<2>>) -> [Tensor<2>; 2] {
        let [weight, batch] = operands(&self.weight, batch);
        let currents = currents(weight.clone(), self.p - 1.0, batch.clone());
        let places = first_and_kth(currents.clone(), self.k);
        // `g` has two entries a sample, so products with it are sums of selected rows.
        let placed = currents.gather(1, places.clone());
        let (winners, losers) = (placed.clone().narrow(1, 0, 1), placed.narrow(1, 1, 1));
        let add_pulls = |sums: Tensor<2>, [won, lost]: [Tensor<2>; 2]| {
            let pulls = [won, lost * -self.delta].into_iter().enumerate();
            pulls.fold(sums, |sums, (place, pull)| {
                let units = places.clone().narrow(1, place, 1);
                let factors = factors.clone().map(|factors| factors.gather(1, units.clone()));
                sums.select_assign(0, units.flatten::<1>(0, 1), by(pull, factors), Add)
            })
        };
        let zeros = Tensor::zeros([self.units(), 1], (&weight.device(), weight.dtype()));
        let q = add_pulls(zeros, [winners, losers]);
        [add_pulls(weight * -q.clone(), [batch.clone(), batch]), q]
    }
}

impl Rule for Hopfield {
    weight_and_kernels!();

    fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        currents(self.weight.val(), self.output_exponent(), input)
    }

    fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
        self.weighted_sums(batch, None).into()
    }

    fn update_from(&mut self, sums: Vec<Tensor<2>>, _: usize) -> Update {
        let [change, q] = parts(sums);
        self.update_along(change.clone(), [change, q])
    }

    fn modulated_update(&mut self, batch: Tensor<2>, factors: Tensor<2>) -> Update {
        let change = self.modulated_sum(batch.clone(), factors, (wide_value(&self.weight), self.p));
        self.update_along(change, self.weighted_sums(batch, None))
    }

    fn linear_weight(&self) -> Option<Tensor<2>> {
        Some(signed_power(self.weight.val(), self.output_exponent()))
    }
}
