//! Any built-in rule, chosen at run time.

use burn::module::{Content, ModuleDisplay, Param};
use burn::prelude::*;
use serde::{Deserialize, Serialize};

use super::start::forward_of_any_rank;
use super::tuned::{RuleKernels, RuleKernelsMut};
use super::{
    Bcm, BcmConfig, Hopfield, HopfieldConfig, Oja, OjaConfig, Rule, Sanger, SangerConfig, SoftHebb,
    SoftHebbConfig, Update,
};
use crate::Error;
use crate::names::named;
use crate::nn::Initializer;

/// Declares the three enums from one list: each rule with its config, its name, and the settings
/// that the layer keeps.
macro_rules! rules {
    ($($rule:ident($config:ident) = $name:literal { $($kept:ident),* }),* $(,)?) => {
        /// The name of a built-in rule.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
        #[derive(strum::Display, strum::VariantArray)]
        #[strum(serialize_all = "lowercase")]
        #[non_exhaustive]
        pub enum RuleName {
            $(#[doc = concat!("[`", stringify!($rule), "`].")] #[serde(rename = $name)] $rule,)*
        }

        /// The configuration of any built-in rule. Each rule's config converts into it.
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        #[serde(tag = "rule")]
        #[non_exhaustive]
        pub enum RuleConfig {
            $(#[doc = concat!("For [`", stringify!($rule), "`].")] #[serde(rename = $name)] $rule($config),)*
        }

        $(impl From<$config> for RuleConfig {
            fn from(config: $config) -> Self {
                Self::$rule(config)
            }
        })*

        impl RuleName {
            /// The rule's default configuration.
            pub fn config(self, inputs: usize, units: usize) -> RuleConfig {
                match self {
                    $(Self::$rule => $config::new(inputs, units).into(),)*
                }
            }
        }

        impl RuleConfig {
            /// Which rule it is for.
            pub fn name(&self) -> RuleName {
                match self {
                    $(Self::$rule(_) => RuleName::$rule,)*
                }
            }

            init!((device: &Device) -> AnyRule);

            /// Makes the layer.
            ///
            /// # Errors
            /// If [`validate`](Self::validate) fails, or the initializer needs samples.
            pub fn try_init(&self, device: &Device) -> Result<AnyRule, Error> {
                match self {
                    $(Self::$rule(config) => config.try_init(device).map(AnyRule::$rule),)*
                }
            }

            /// Makes the layer on the device of `samples`, which some initializers start from.
            pub fn init_for(&self, samples: &Tensor<2>) -> Result<AnyRule, Error> {
                self.init_on(samples, &samples.device())
            }

            /// The same on `device`, for samples that lie on another, such as the CPU.
            pub fn init_on(&self, samples: &Tensor<2>, device: &Device) -> Result<AnyRule, Error> {
                match self {
                    $(Self::$rule(config) => config.init_on(samples, device).map(AnyRule::$rule),)*
                }
            }

            /// Makes the layer from given weights, `[units, inputs]`.
            pub fn init_with_weights(&self, weights: Tensor<2>) -> Result<AnyRule, Error> {
                match self {
                    $(Self::$rule(config) => config.init_with_weights(weights).map(AnyRule::$rule),)*
                }
            }
        }

        $(impl $rule {
            /// The settings that make this layer from its weights.
            pub(crate) fn config(&self) -> $config {
                $config {
                    weight_decay: self.weight_decay,
                    $($kept: self.$kept,)*
                    ..$config::new(self.inputs(), self.units())
                }
            }
        })*

        impl AnyRule {
            pub(crate) fn config(&self) -> RuleConfig {
                match self {
                    $(Self::$rule(layer) => RuleConfig::from(layer.config()).with_plain_start(),)*
                }
            }
        }
    };
}

rules! {
    Hopfield(HopfieldConfig) = "hopfield" { p, k, delta, output, precision },
    Bcm(BcmConfig) = "bcm" { activation, interaction, memory_factor, threshold, precision, any_interaction, competitors },
    SoftHebb(SoftHebbConfig) = "softhebb" { inverse_temperature, unit_rates },
    Oja(OjaConfig) = "oja" {},
    Sanger(SangerConfig) = "sanger" {},
}

named!(RuleName, "rule");

/// Any built-in rule. It is a rule itself, and takes the tuned path as they do.
#[derive(Module, Debug)]
#[module(custom_display)]
#[non_exhaustive]
pub enum AnyRule {
    /// Krotov and Hopfield's rule.
    Hopfield(Hopfield),
    /// The BCM rule.
    Bcm(Bcm),
    /// SoftHebb.
    SoftHebb(SoftHebb),
    /// Oja's rule.
    Oja(Oja),
    /// Sanger's rule.
    Sanger(Sanger),
}

/// Runs `$body` on whichever variant `$value` is.
macro_rules! each {
    ($value:expr, |$inner:ident| $body:expr) => {
        match $value {
            Self::Hopfield($inner) => $body,
            Self::Bcm($inner) => $body,
            Self::SoftHebb($inner) => $body,
            Self::Oja($inner) => $body,
            Self::Sanger($inner) => $body,
        }
    };
}

impl RuleConfig {
    /// `[units, inputs]`.
    pub fn shape(&self) -> [usize; 2] {
        each!(self, |config| [config.units, config.inputs])
    }

    /// How the weights start.
    pub fn initializer(&self) -> Initializer {
        each!(self, |config| config.initializer)
    }

    /// The same configuration for another `[units, inputs]`.
    pub fn with_shape(mut self, shape: [usize; 2]) -> Self {
        each!(&mut self, |config| [config.units, config.inputs] = shape);
        self
    }

    /// The same with another initializer.
    pub fn with_initializer(mut self, initializer: Initializer) -> Self {
        each!(&mut self, |config| config.initializer = initializer);
        self
    }

    /// The same with plain samples, or BCM's random weights, in place of [`Initializer::FromData`], for a layer whose inputs are prepared for it.
    pub(crate) fn with_plain_start(self) -> Self {
        match self.initializer() {
            Initializer::FromData
                if matches!(self, Self::Bcm(BcmConfig { competitors: None, .. })) =>
            {
                self.with_initializer(Initializer::HeNormal)
            }
            Initializer::FromData => self.with_initializer(Initializer::Samples),
            _ => self,
        }
    }

    /// The same with another seed for the starting weights.
    pub fn with_seed(mut self, seed: u64) -> Self {
        each!(&mut self, |config| config.seed = seed);
        self
    }

    /// The same with another weight decay.
    pub fn with_weight_decay(mut self, weight_decay: f64) -> Self {
        each!(&mut self, |config| config.weight_decay = weight_decay);
        self
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        each!(self, |config| config.validate())
    }

    /// What to tell the user of settings that are valid, but unlikely to do what was meant.
    pub fn warning(&self) -> Option<String> {
        match self {
            Self::Bcm(config) => config.warning(),
            _ => None,
        }
    }
}

impl ModuleDisplay for AnyRule {
    fn custom_content(&self, content: Content) -> Option<Content> {
        each!(self, |layer| content.add_single(layer)).optional()
    }
}

forward_of_any_rank!(AnyRule);

impl Rule for AnyRule {
    fn weight(&self) -> &Param<Tensor<2>> {
        each!(self, |layer| layer.weight())
    }

    fn weight_mut(&mut self) -> &mut Param<Tensor<2>> {
        each!(self, |layer| layer.weight_mut())
    }

    fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        each!(self, |layer| layer.forward(input))
    }

    fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
        each!(self, |layer| layer.sums(batch))
    }

    fn update_from(&mut self, sums: Vec<Tensor<2>>, samples: usize) -> Update {
        each!(self, |layer| layer.update_from(sums, samples))
    }

    fn update(&mut self, batch: Tensor<2>) -> Update {
        each!(self, |layer| layer.update(batch))
    }

    fn modulated_update(&mut self, batch: Tensor<2>, factors: Tensor<2>) -> Update {
        each!(self, |layer| layer.modulated_update(batch, factors))
    }

    fn linear_weight(&self) -> Option<Tensor<2>> {
        each!(self, |layer| layer.linear_weight())
    }

    fn kernels(&self) -> Option<RuleKernels<'_>> {
        each!(self, |layer| layer.kernels())
    }

    fn kernels_mut(&mut self) -> Option<RuleKernelsMut<'_>> {
        each!(self, |layer| layer.kernels_mut())
    }
}
