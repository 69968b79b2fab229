//! Bienenstock, Cooper and Munro's rule (Journal of Neuroscience, 1982), in the form of Law and
//! Cooper (PNAS, 1994).

mod competition;
mod tuned;

use burn::module::Param;
use burn::prelude::*;
use serde::{Deserialize, Serialize};

use super::from_data::{Source, Start};
use super::modulation::by;
use super::start::{
    PRECISION, adopt, check_precision, drive, forward_of_any_rank, operands, parts, starts,
    wide_value,
};
use super::tuned::weight_and_kernels;
use super::{Rule, Update};
use crate::Error;
use crate::backend::param::{frozen, replace};
use crate::backend::precision::{in_wide, wide};
use crate::backend::reduce::{column_means, column_sums};
use crate::display::module_display;
use crate::error::{require, require_at_least, require_fraction, require_layer_size};
use crate::names::named;
use crate::nn::{Activation, Initializer};

/// Which threshold decides between strengthening and weakening.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BcmThreshold {
    /// The mean of `y^2` over the batch, as in the `plasticity` package.
    Batch,
    /// Its moving average, as in BCM theory. Only this one makes sense for a batch of one.
    Moving,
}

named!(BcmThreshold, "threshold");

/// Configuration of a [`Bcm`] layer.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct BcmConfig {
    /// The number of values in a sample, `D`.
    pub inputs: usize,
    /// The number of units, `H`.
    pub units: usize,
    /// The activation function. Default: ReLU
    #[config(default = "Activation::Relu")]
    pub activation: Activation,
    /// The strength `s` of lateral interaction. Below 0 the units inhibit each other, which makes
    /// them learn different things. It must be between -1 and `1 / (H - 1)`. Default: -0.5
    #[config(default = "-0.5")]
    pub interaction: f64,
    /// The share `m` of the moving threshold that a step keeps. Default: 0.9
    #[config(default = 0.9)]
    pub memory_factor: f64,
    /// Which threshold the update uses. Default: the moving one
    #[config(default = "BcmThreshold::Moving")]
    pub threshold: BcmThreshold,
    /// Each step subtracts this times `W` from `dW`. Default: 0
    #[config(default = 0.0)]
    pub weight_decay: f64,
    /// How the weights start. Default: random, at a size that suits the data
    #[config(default = "Initializer::FromData")]
    pub initializer: Initializer,
    /// The seed of the starting weights. Default: 0
    #[config(default = 0)]
    pub seed: u64,
    /// Added to the threshold that `dW` is divided by. Default: 1e-30
    pub precision: Option<f64>,
    /// Whether the interaction may lie where it does the opposite of what its sign says, as the
    /// `plasticity` package allows. Default: no
    pub any_interaction: Option<bool>,
    /// How many of a sample's strongest units [compete](Self::competing) for it while the layer learns. Default: none do
    pub competitors: Option<usize>,
}

impl BcmConfig {
    /// Settings under which six units compete for each sample, which makes them select different
    /// patterns. The threshold's memory spans the steps between a unit's wins, at batches of about 100.
    pub fn competing(inputs: usize, units: usize) -> Self {
        Self::new(inputs, units)
            .with_competitors(Some(units.min(6)))
            .with_interaction(0.0)
            .with_memory_factor((1.0 - 10.0 / units as f64).max(0.9))
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_layer_size(self.inputs, self.units)?;
        let (s, others) = (self.interaction, self.units as f64 - 1.0);
        require(s.is_finite(), "interaction", s, "a finite number")?;
        let invertible = (1.0 + s).abs() > 1e-6 && (1.0 - s * others).abs() > 1e-6;
        let regular = format_args!(
            "neither -1 nor 1 / (units - 1) = {}, where it is singular; try -0.5",
            others.recip()
        );
        require(invertible, "interaction", s, regular)?;
        if let Some(effect) = self.reversal().filter(|_| self.any_interaction != Some(true)) {
            let (units, limit) = (self.units, others.recip());
            let between = format_args!(
                "between -1 and 1 / (units - 1) = {limit:.3}, such as -0.5 to inhibit; with {units} units, this one {effect}"
            );
            require(false, "interaction", s, between)?;
        }
        if let Some(count) = self.competitors {
            let range = format_args!("from 2 to the number of units, {}", self.units);
            require((2..=self.units).contains(&count), "competitors", count, range)?;
        }
        require_fraction("memory_factor", self.memory_factor)?;
        require_at_least("weight_decay", self.weight_decay, 0.0)?;
        check_precision(self.precision)?;
        self.initializer.validate()
    }

    /// What to tell the user if [`any_interaction`](Self::any_interaction) admits one that acts against its sign.
    pub fn warning(&self) -> Option<String> {
        let (s, units) = (self.interaction, self.units);
        self.reversal().map(|effect| format!("with {units} units, an interaction of {s} {effect}"))
    }

    /// Each unit gets `s / ((1 + s) (1 + s - s H))` times the sum of all drives, and
    /// `1 / (1 + s)` times its own. The first changes its sign at `1 / (H - 1)`, and both do at -1.
    fn reversal(&self) -> Option<&'static str> {
        match self.interaction {
            s if s > (self.units as f64 - 1.0).recip() => {
                Some("makes the units inhibit each other, where a smaller one excites")
            }
            s if s < -1.0 => {
                Some("inverts each unit's own drive, and makes the units excite each other")
            }
            _ => None,
        }
    }

    starts!(
        Bcm,
        |config| 2.0,
        1.0,
        config.competitors.map_or(Source::Random, |_| Source::Samples([2.0, 1.0]))
    );

    /// Makes the layer from given weights, `[units, inputs]`.
    pub fn init_with_weights(&self, weights: Tensor<2>) -> Result<Bcm, Error> {
        self.validate()?;
        Ok(Bcm {
            moving_threshold: frozen(Tensor::zeros(
                [self.units],
                (&weights.device(), wide(weights.dtype())),
            )),
            weight: adopt(weights, [self.units, self.inputs])?,
            activation: self.activation,
            interaction: self.interaction,
            memory_factor: self.memory_factor,
            threshold: self.threshold,
            weight_decay: self.weight_decay,
            precision: self.precision,
            any_interaction: self.any_interaction,
            competitors: self.competitors,
            start: None,
        })
    }
}

/// Units that strengthen above a sliding threshold and weaken below it, and so become selective.
///
/// ```text
/// u     = X W^T
/// y     = activation((u + s / (1 + s - s H) * sum over units of u) / (1 + s))
/// theta = moving average of y^2
/// dW    = (y (y - theta) / theta)^T X / B
/// ```
///
/// With [`competitors`](BcmConfig::competitors), the output stays the same, but the rule sees
/// each unit's lead over the last competitor. Rows then keep length 1, and `dW` is divided by its largest magnitude:
///
/// ```text
/// lead = ReLU(u - the u of the last competitor)
/// y    = 0.8 H lead / sum over units of lead
/// ```
///
/// Gradients pass through the layer, but its weights are frozen until
/// [`unfreeze`](Module::unfreeze). Make one with [`BcmConfig`].
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct Bcm {
    /// `W`, `[units, inputs]`.
    pub weight: Param<Tensor<2>>,
    /// The moving average of `theta`, `[units]`. It starts at 0.
    pub moving_threshold: Param<Tensor<1>>,
    #[module(skip)]
    pub(crate) activation: Activation,
    pub(crate) interaction: f64,
    pub(crate) memory_factor: f64,
    #[module(skip)]
    pub(crate) threshold: BcmThreshold,
    pub(crate) weight_decay: f64,
    #[module(skip)]
    pub(crate) precision: Option<f64>,
    #[module(skip)]
    pub(crate) any_interaction: Option<bool>,
    #[module(skip)]
    pub(crate) competitors: Option<usize>,
    #[module(skip)]
    start: Option<Start>,
}

module_display!(Bcm, |layer| {
    inputs: layer.inputs(),
    units: layer.units(),
    activation: layer.activation,
    interaction: layer.interaction,
    memory_factor: layer.memory_factor,
    threshold: layer.threshold,
    weight_decay: layer.weight_decay,
});

forward_of_any_rank!(Bcm);

impl Bcm {
    #[track_caller]
    fn output_with(&self, weight: Tensor<2>, input: Tensor<2>) -> Tensor<2> {
        let drive = drive(input, weight);
        self.activation.forward(match self.interaction_factors() {
            Some([own, shared]) => in_wide(drive, |u| u.clone().sum_dim(1) * shared + u * own),
            None => drive,
        })
    }

    /// The `y` that the rule sees.
    fn responses(&self, weight: Tensor<2>, batch: Tensor<2>) -> Tensor<2> {
        match self.competitors {
            Some(count) => competition::responses(drive(batch, weight), count),
            None => self.output_with(weight, batch),
        }
    }

    /// With the whole batch at hand, one product will do.
    fn update_whole(&mut self, batch: Tensor<2>, factors: Option<Tensor<2>>) -> Update {
        let [weight, batch] = operands(&self.weight, batch);
        let ([samples, _], y) = (batch.dims(), self.responses(weight, batch.clone()));
        let precision = self.precision.unwrap_or(PRECISION);
        let needs_plain = factors.is_some() && self.competitors.is_some();
        self.update_at(column_means(y.clone() * y.clone()), |threshold| {
            let pull =
                (y.clone() - threshold.clone()) * y / ((threshold + precision) * samples as f64);
            let plain = needs_plain.then(|| pull.clone().t().matmul(batch.clone()));
            (by(pull, factors).t().matmul(batch), plain)
        })
    }

    /// Advances the threshold by the batch's mean square, `[1, units]`, and takes `change` at it.
    /// That also gives the change without its third factor, where it is needed.
    fn update_at(
        &mut self,
        of_batch: Tensor<2>,
        change: impl FnOnce(Tensor<2>) -> (Tensor<2>, Option<Tensor<2>>),
    ) -> Update {
        let memory = self.memory_factor;
        let moving = replace(&mut self.moving_threshold, |moving| {
            let moving = moving.cast(of_batch.dtype()) * memory
                + of_batch.clone().flatten(0, 1) * (1.0 - memory);
            (moving.clone(), moving)
        });
        let threshold = match self.threshold {
            BcmThreshold::Batch => of_batch,
            BcmThreshold::Moving => moving.clone().unsqueeze(),
        };
        let (mut change, plain) = change(threshold);
        if self.competitors.is_some() {
            let both = [change.clone(), plain.unwrap_or(change)];
            change = competition::normalized(
                both,
                wide_value(&self.weight),
                self.precision.unwrap_or(PRECISION),
            );
        }
        Update::new(change)
            .with_weight_decay(self.weight_decay, wide_value(&self.weight))
            .in_precision_of(&self.weight)
            .with_statistic(moving)
    }

    /// The inverse of the matrix with 1 on the diagonal and `-s` elsewhere, as the factors of a
    /// unit's own drive and of the sum of all drives.
    pub(crate) fn interaction_factors(&self) -> Option<[f64; 2]> {
        let (s, units) = (self.interaction, self.units() as f64);
        (s != 0.0).then(|| [1.0, s / (1.0 + s - s * units)].map(|factor| factor / (1.0 + s)))
    }
}

impl Rule for Bcm {
    weight_and_kernels!();

    fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        self.output_with(self.weight.val(), input)
    }

    // The threshold is not known before every sample is in, so its two terms are summed apart.
    fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
        let [weight, batch] = operands(&self.weight, batch);
        let y = self.responses(weight, batch.clone()).t();
        let squares = y.clone().square();
        vec![squares.clone().matmul(batch.clone()), y.matmul(batch), column_sums(squares.t())]
    }

    fn update_from(&mut self, sums: Vec<Tensor<2>>, samples: usize) -> Update {
        let [quadratic, linear, of_batch] = parts(sums).map(|sum| sum / samples as f64);
        let precision = self.precision.unwrap_or(PRECISION);
        self.update_at(of_batch, |threshold| {
            ((quadratic - linear * threshold.clone().t()) / (threshold.t() + precision), None)
        })
    }

    fn update(&mut self, batch: Tensor<2>) -> Update {
        self.update_whole(batch, None)
    }

    fn modulated_update(&mut self, batch: Tensor<2>, factors: Tensor<2>) -> Update {
        self.update_whole(batch, Some(factors))
    }

    fn linear_weight(&self) -> Option<Tensor<2>> {
        let (weight, [own, shared]) =
            (self.weight.val(), self.interaction_factors().unwrap_or([1.0, 0.0]));
        (self.activation == Activation::Linear)
            .then(|| in_wide(weight, |weight| weight.clone().sum_dim(0) * shared + weight * own))
    }
}
