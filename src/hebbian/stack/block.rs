//! One stage of a stack.

use burn::prelude::*;
use serde::{Deserialize, Serialize};

use super::{BlockNorm, Pooling};
use crate::Error;
use crate::backend::param::is_zero;
use crate::display::module_display;
use crate::error::{require_at_least, require_positive};
use crate::hebbian::{Conv, ConvConfig, Maps, Rule};
use crate::nn::{Activation, triangle};

/// What a block applies to its convolution's output.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BlockActivation {
    /// [`triangle`]: `ReLU(u - mean of u over the channels)^power`.
    Triangle {
        /// The exponent.
        power: f64,
    },
    /// A function of each value alone.
    Pointwise(Activation),
    /// The triangle of `u`, and then that of `-u`. The block has twice as many channels as filters.
    BothSigns {
        /// The exponent.
        power: f64,
    },
}

impl BlockActivation {
    /// The channels that it makes of so many filters.
    pub(crate) fn channels(self, units: usize) -> usize {
        units.saturating_mul(if matches!(self, Self::BothSigns { .. }) { 2 } else { 1 })
    }
}

/// Configuration of a [`Block`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct BlockConfig {
    /// The convolution.
    pub conv: ConvConfig,
    /// Whether the block's input is [normalized](BlockNorm). Default: true
    #[config(default = true)]
    pub batch_norm: bool,
    /// Default: the triangle with power 1
    #[config(default = "BlockActivation::Triangle { power: 1.0 }")]
    pub activation: BlockActivation,
    /// Default: none
    pub pooling: Option<Pooling>,
    /// The block learns at this times the learning rate. Default: 1
    #[config(default = 1.0)]
    pub rate_factor: f64,
}

impl BlockConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        self.conv.validate()?;
        if let BlockActivation::Triangle { power } | BlockActivation::BothSigns { power } =
            self.activation
        {
            require_positive("the triangle's power", power)?;
        }
        self.pooling.iter().try_for_each(Pooling::validate)?;
        require_at_least("rate_factor", self.rate_factor, 0.0)
    }

    init!(<R: Rule>(rule: R) -> Block<R>);

    /// Makes the block around `rule`.
    ///
    /// # Errors
    /// As [`ConvConfig::init`], and if [`validate`](Self::validate) fails.
    pub fn try_init<R: Rule>(&self, rule: R) -> Result<Block<R>, Error> {
        self.validate()?;
        let conv = self.conv.try_init(rule)?;
        Ok(Block {
            norm: self.batch_norm.then(|| BlockNorm::new(conv.channels(), conv.rule.weight())),
            conv,
            activation: self.activation,
            pooling: self.pooling,
            rate_factor: self.rate_factor,
        })
    }
}

/// Normalization, a rule's convolution, an activation and pooling. Make one with [`BlockConfig`].
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct Block<R> {
    /// The normalization of its input.
    pub norm: Option<BlockNorm>,
    /// The part that learns.
    pub conv: Conv<R>,
    #[module(skip)]
    pub(crate) activation: BlockActivation,
    #[module(skip)]
    pub(crate) pooling: Option<Pooling>,
    pub(crate) rate_factor: f64,
}

module_display!(Block<R>, |block| {
    batch_norm: block.norm.is_some(),
    activation: block.activation,
    pooling: block.pooling,
    rate_factor: block.rate_factor,
}, parts: [conv]);

impl<R: Rule> Block<R> {
    pub(crate) fn config(&self) -> BlockConfig {
        BlockConfig {
            conv: self.conv.config.clone().with_whiten(self.conv.whitening.is_some()),
            batch_norm: self.norm.is_some(),
            activation: self.activation,
            pooling: self.pooling,
            rate_factor: self.rate_factor,
        }
    }

    /// The convolution's input.
    pub(crate) fn normalized(&self, maps: Maps) -> Maps {
        self.norm.iter().fold(maps, |maps, norm| maps.map(|pixels| norm.forward(pixels)))
    }

    /// The convolution's input in a learning step.
    pub(crate) fn normalized_to_learn(&mut self, maps: Maps) -> Maps {
        self.norm.iter_mut().fold(maps, |maps, norm| maps.map(|pixels| norm.learn(pixels)))
    }

    /// The block's output, from the convolution's input.
    pub(crate) fn respond(&self, normalized: Maps) -> Maps {
        let activated = self.conv.forward_maps(normalized).map(|u| match self.activation {
            BlockActivation::Triangle { power } => triangle(u, power),
            BlockActivation::Pointwise(activation) => activation.forward(u),
            BlockActivation::BothSigns { power } => {
                Tensor::cat(vec![triangle(u.clone(), power), triangle(-u, power)], 1)
            }
        });
        self.pooling.iter().fold(activated, |maps, pooling| pooling.forward(maps))
    }

    pub(crate) fn is_calibrated(&self) -> bool {
        self.conv.is_calibrated() && self.norm.iter().all(|norm| !is_zero(&norm.measured))
    }

    /// Measures the normalization and the whitening on the block's input.
    pub(crate) fn calibrate(&mut self, maps: &Maps) {
        self.norm.iter_mut().for_each(|norm| norm.measure(maps.pixels.clone()));
        let normalized = self.normalized(maps.clone());
        self.conv.calibrate(&normalized);
    }
}
