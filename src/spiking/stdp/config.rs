//! The settings of STDP.

use burn::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::{
    require, require_at_least, require_finite, require_fraction, require_layer_size, require_share,
};
use crate::names::named;

/// How weights are kept between their bounds.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Bounds {
    /// Changes are added, and the result is cut at the bounds.
    Hard,
    /// A change is scaled by the share of the range that is left in its direction.
    Soft,
}

named!(Bounds, "kind of bounds");

/// The triplet terms: a spike's change grows with its own neuron's recent spikes.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct Triplet {
    /// `A3+`, added to the potentiation for each unit of the slow postsynaptic trace. Default: 0.006
    #[config(default = 0.006)]
    pub potentiation: f64,
    /// `A3-`, added to the depression for each unit of the slow presynaptic trace. Default: 0.0002
    #[config(default = 0.0002)]
    pub depression: f64,
    /// The share of a slow trace that is left after a step. Default: 0.99
    #[config(default = 0.99)]
    pub trace_decay: f64,
}

/// Configuration of [`Stdp`](super::Stdp) and [`RecurrentStdp`](super::RecurrentStdp).
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct StdpConfig {
    /// The number of presynaptic neurons.
    pub inputs: usize,
    /// The number of postsynaptic neurons.
    pub units: usize,
    /// `A+`, for a presynaptic spike before a postsynaptic one. Default: 0.005
    #[config(default = 0.005)]
    pub potentiation: f64,
    /// `A-`, for the other order. Default: 0.0025
    #[config(default = 0.0025)]
    pub depression: f64,
    /// How fast a neuron's weights are scaled to bring it to `target_rate`. Default: 0.0001
    #[config(default = 0.0001)]
    pub homeostasis: f64,
    /// In spikes a step. Default: 0.05
    #[config(default = 0.05)]
    pub target_rate: f64,
    /// The share of a trace that is left after a step: `exp(-dt / tau)`. Default: 0.95
    #[config(default = 0.95)]
    pub trace_decay: f64,
    /// Default: 0
    #[config(default = 0.0)]
    pub min_weight: f64,
    /// Default: 1
    #[config(default = 1.0)]
    pub max_weight: f64,
    /// Default: hard
    #[config(default = "Bounds::Hard")]
    pub bounds: Bounds,
    /// Default: pairs alone
    pub triplet: Option<Triplet>,
    /// With a reward, the share of a change that is still eligible a step later. Default: 0.95
    #[config(default = 0.95)]
    pub eligibility_decay: f64,
    /// The seed of the starting weights, which are uniform over the middle half of the range. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl StdpConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_layer_size(self.inputs, self.units)?;
        require_at_least("potentiation", self.potentiation, 0.0)?;
        require_at_least("depression", self.depression, 0.0)?;
        require_fraction("homeostasis", self.homeostasis)?;
        require_share("target_rate", self.target_rate)?;
        require_fraction("trace_decay", self.trace_decay)?;
        require_fraction("eligibility_decay", self.eligibility_decay)?;
        require_finite("min_weight", self.min_weight)?;
        require_finite("max_weight", self.max_weight)?;
        let above = format_args!("above min_weight, {}", self.min_weight);
        require(self.max_weight > self.min_weight, "max_weight", self.max_weight, above)?;
        let Some(triplet) = &self.triplet else { return Ok(()) };
        require_at_least("the triplet's potentiation", triplet.potentiation, 0.0)?;
        require_at_least("the triplet's depression", triplet.depression, 0.0)?;
        require_fraction("the triplet's trace_decay", triplet.trace_decay)
    }
}
