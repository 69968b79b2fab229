//! Any built-in rule, chosen at run time.

use burn::module::Param;
use burn::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::hebbian::{Bcm, BcmConfig, Builtin, Hopfield, HopfieldConfig, Rule, Update};
use crate::names::{Names, named};

/// The name of a built-in rule.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RuleName {
    /// [`Hopfield`].
    Hopfield,
    /// [`Bcm`].
    Bcm,
}

impl RuleName {
    const NAMES: Names<Self> = &[(Self::Hopfield, &["hopfield"]), (Self::Bcm, &["bcm"])];
}

named!(RuleName, "rule");

/// The configuration of any built-in rule.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "rule", rename_all = "snake_case")]
#[non_exhaustive]
pub enum LayerConfig {
    /// For [`Hopfield`].
    Hopfield(HopfieldConfig),
    /// For [`Bcm`].
    Bcm(BcmConfig),
}

/// Any built-in rule. It is a rule itself, and takes the tuned path as they do.
#[derive(Module, Debug)]
#[non_exhaustive]
pub enum Layer {
    /// Krotov and Hopfield's rule.
    Hopfield(Hopfield),
    /// The BCM rule.
    Bcm(Bcm),
}

/// Runs `$body` on whichever variant `$value` is.
macro_rules! each {
    ($value:expr, |$inner:ident| $body:expr) => {
        match $value {
            Self::Hopfield($inner) => $body,
            Self::Bcm($inner) => $body,
        }
    };
}

impl LayerConfig {
    /// Which rule it is for.
    pub fn rule(&self) -> RuleName {
        match self {
            Self::Hopfield(_) => RuleName::Hopfield,
            Self::Bcm(_) => RuleName::Bcm,
        }
    }

    /// `[units, inputs]`.
    pub fn shape(&self) -> [usize; 2] {
        each!(self, |config| [config.units, config.inputs])
    }

    /// The same configuration for another `[units, inputs]`.
    pub fn with_shape(mut self, shape: [usize; 2]) -> Self {
        each!(&mut self, |config| [config.units, config.inputs] = shape);
        self
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        each!(self, |config| config.validate())
    }

    /// Makes the layer on the device of `samples`, which some initializers start from.
    pub fn init_for(&self, samples: &Tensor<2>) -> Result<Layer, Error> {
        match self {
            Self::Hopfield(config) => config.init_for(samples).map(Layer::Hopfield),
            Self::Bcm(config) => config.init_for(samples).map(Layer::Bcm),
        }
    }

    /// Makes the layer from given weights, `[units, inputs]`.
    pub fn init_with_weights(&self, weights: Tensor<2>) -> Result<Layer, Error> {
        match self {
            Self::Hopfield(config) => config.init_with_weights(weights).map(Layer::Hopfield),
            Self::Bcm(config) => config.init_with_weights(weights).map(Layer::Bcm),
        }
    }
}

impl Rule for Layer {
    fn weight(&self) -> &Param<Tensor<2>> {
        each!(self, |layer| layer.weight())
    }

    fn weight_mut(&mut self) -> &mut Param<Tensor<2>> {
        each!(self, |layer| layer.weight_mut())
    }

    fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        each!(self, |layer| layer.forward(input))
    }

    fn update(&mut self, batch: Tensor<2>) -> Update {
        each!(self, |layer| layer.update(batch))
    }

    fn builtin(&self) -> Option<Builtin<&Hopfield, &Bcm>> {
        each!(self, |layer| layer.builtin())
    }

    fn builtin_mut(&mut self) -> Option<Builtin<&mut Hopfield, &mut Bcm>> {
        each!(self, |layer| layer.builtin_mut())
    }
}
