//! The part of a model that learns without labels: one dense rule, or a stack.

use burn::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::hebbian::{
    AnyRule, LayerMut, LayerRef, LocalLayer, Rule, RuleConfig, Stack, StackConfig,
};

/// The configuration of a [`Layer`]. A rule's or a stack's config converts into it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum LayerConfig {
    /// One rule on whole samples.
    Dense(RuleConfig),
    /// Convolutional blocks.
    Stack(StackConfig),
}

impl<C: Into<RuleConfig>> From<C> for LayerConfig {
    fn from(config: C) -> Self {
        Self::Dense(config.into())
    }
}

impl From<StackConfig> for LayerConfig {
    fn from(config: StackConfig) -> Self {
        Self::Stack(config)
    }
}

impl LayerConfig {
    /// Its rules, from the input on.
    pub fn rules(&self) -> Vec<&RuleConfig> {
        match self {
            Self::Dense(rule) => vec![rule],
            Self::Stack(stack) => stack.blocks.iter().map(|(rule, _)| rule).collect(),
        }
    }

    /// The same with each rule changed.
    pub(crate) fn map_rules(mut self, change: impl Fn(RuleConfig) -> RuleConfig) -> Self {
        match &mut self {
            Self::Dense(rule) => *rule = change(rule.clone()),
            Self::Stack(stack) => {
                stack.blocks.iter_mut().for_each(|(rule, _)| *rule = change(rule.clone()))
            }
        }
        self
    }

    /// The number of values that a sample has, and the number that it becomes.
    pub fn widths(&self) -> Result<[usize; 2], Error> {
        match self {
            Self::Dense(rule) => rule.validate().map(|()| [rule.shape()[1], rule.shape()[0]]),
            Self::Stack(stack) => {
                let output = stack.output_shape()?;
                Ok([&stack.shape, &output].map(|shape| shape.iter().product()))
            }
        }
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        self.widths().map(drop)
    }

    /// Makes the layer on the device of `samples`, which some initializers start from.
    pub fn init_for(&self, samples: &Tensor<2>) -> Result<Layer, Error> {
        self.init_on(samples, &samples.device())
    }

    /// The same on `device`, for samples that lie on another, such as the CPU.
    pub fn init_on(&self, samples: &Tensor<2>, device: &Device) -> Result<Layer, Error> {
        match self {
            Self::Dense(rule) => rule.init_on(samples, device).map(Layer::Dense),
            Self::Stack(stack) => stack.init_on(samples, device).map(Layer::Stack),
        }
    }

    /// Makes the layer from given weights: `[units, inputs]` for each rule.
    pub(crate) fn init_with_weights(&self, mut weights: Vec<Tensor<2>>) -> Result<Layer, Error> {
        match self {
            Self::Dense(rule) => rule.init_with_weights(weights.remove(0)).map(Layer::Dense),
            Self::Stack(stack) => stack.init_with_weights(weights).map(Layer::Stack),
        }
    }
}

/// Built-in rules in either form. It has `fit` and `transform`, as they do.
#[derive(Module, Debug)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant)] // A model has one.
pub enum Layer {
    /// One rule on whole samples.
    Dense(AnyRule),
    /// Convolutional blocks.
    Stack(Stack<AnyRule>),
}

impl Layer {
    /// Each rule's weights, `[units, inputs]`, from the input on.
    pub fn weights(&self) -> Vec<Tensor<2>> {
        self.form().rules().iter().map(|rule| rule.weight().val()).collect()
    }
}

impl LocalLayer for Layer {
    type Rule = AnyRule;

    fn form(&self) -> LayerRef<'_, AnyRule> {
        match self {
            Self::Dense(rule) => LayerRef::Dense(rule),
            Self::Stack(stack) => LayerRef::Stack(stack),
        }
    }

    fn form_mut(&mut self) -> LayerMut<'_, AnyRule> {
        match self {
            Self::Dense(rule) => LayerMut::Dense(rule),
            Self::Stack(stack) => LayerMut::Stack(stack),
        }
    }
}
