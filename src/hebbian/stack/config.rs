//! A stack of built-in rules, as data.

use burn::prelude::*;

use super::{Block, BlockActivation, BlockConfig, Pooling, Stack, shapes_through};
use crate::Error;
use crate::backend::host::check_finite;
use crate::backend::limits::{check_samples_fit, check_weights_on};
use crate::backend::param::assign;
use crate::backend::transfer::measure_on_host;
use crate::hebbian::{
    AnyRule, ConvConfig, Padding, PaddingMode, Rule, RuleConfig, Shapes, SoftHebbConfig,
};

/// Configuration of a [`Stack`] of built-in rules. For other rules, see [`Stack::new`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct StackConfig {
    /// The shape of a sample: `[channels, length]` or `[channels, height, width]`.
    pub shape: Vec<usize>,
    /// Each block's rule and settings, from the input on. Default: none yet
    #[config(default = "Vec::new()")]
    pub blocks: Vec<(RuleConfig, BlockConfig)>,
    /// The first block, counted from 0, whose channels are part of the stack's output. Those of all
    /// but the last are averaged down to its size. Default: the last block alone
    pub output_from: Option<usize>,
    /// Whether its output is the mean of those for a sample and for its mirror image, and so the same for both.
    /// That takes twice the time. Default: off
    pub mirror: Option<bool>,
}

impl StackConfig {
    /// Adds a block. The rule's `inputs` are set from the kernel and the channels that reach it.
    pub fn with_block(mut self, rule: impl Into<RuleConfig>, block: BlockConfig) -> Self {
        let channels_of =
            |(rule, block): &(RuleConfig, BlockConfig)| block.activation.channels(rule.shape()[0]);
        let (rule, before) = (rule.into(), self.blocks.last().map(channels_of));
        let channels = before.or(self.shape.first().copied()).unwrap_or(0);
        let shape = [rule.shape()[0], block.conv.inputs(channels)];
        self.blocks.push((rule.with_shape(shape), block));
        self
    }

    /// SoftHebb's published network for images of `[channels, height, width]`: three blocks of 96,
    /// 384 and 1536 filters. It learns for one epoch at batch 10, at a constant rate of 0.08.
    pub fn soft_hebb(shape: [usize; 3], seed: u64) -> Self {
        let max = Pooling::Max { size: 4, stride: 2, padding: 1 };
        let blocks = [
            (96, 5, 1.0, 0.08, 0.7, max),
            (384, 3, 0.65, 0.005, 1.4, max),
            (1536, 3, 0.25, 0.01, 1.0, Pooling::Average { size: 2, stride: 2, padding: 0 }),
        ];
        let mut config = Self::new(shape.into());
        for (units, side, t, rate, power, pooling) in blocks {
            let rule = SoftHebbConfig::published(0, units).with_inverse_temperature(t);
            let conv = ConvConfig::new(vec![side; 2]).with_padding(Padding::Same);
            let block = BlockConfig::new(conv.with_padding_mode(PaddingMode::Reflect))
                .with_activation(BlockActivation::Triangle { power })
                .with_pooling(Some(pooling))
                .with_rate_factor(rate / 0.08);
            config = config.with_block(rule.with_seed(seed), block);
        }
        config
    }

    /// Checks that every setting is in its range, and that each block fits the one before.
    pub fn validate(&self) -> Result<(), Error> {
        self.shapes().map(drop)
    }

    /// The shape of a sample's output, `[channels, ...]`.
    pub fn output_shape(&self) -> Result<Vec<usize>, Error> {
        self.shapes().map(|shapes| shapes.output)
    }

    fn shapes(&self) -> Result<Shapes, Error> {
        self.blocks.iter().try_for_each(|(rule, block)| block.validate().and(rule.validate()))?;
        let blocks = self
            .blocks
            .iter()
            .map(|(rule, block)| (rule.shape(), &block.conv, block.activation, block.pooling));
        shapes_through(blocks, self.output_from, &self.shape)
    }

    init!((device: &Device) -> Stack<AnyRule>);

    /// Makes the stack. Its normalization and whitening are measured when it first learns.
    ///
    /// # Errors
    /// If [`validate`](Self::validate) fails, an initializer needs samples, or a block's weights are
    /// larger than a buffer of the device.
    pub fn try_init(&self, device: &Device) -> Result<Stack<AnyRule>, Error> {
        self.validate()?;
        self.check_fits(device)?;
        let blocks = self.blocks.iter().map(|(rule, block)| block.try_init(rule.try_init(device)?));
        self.around(blocks.collect::<Result<_, _>>()?)
    }

    /// Makes the stack on the device of `samples`, and measures its normalization and whitening on
    /// them. A rule that starts from samples starts from patches of its own input.
    pub fn init_for<const D: usize>(&self, samples: &Tensor<D>) -> Result<Stack<AnyRule>, Error> {
        self.init_on(samples, &samples.device())
    }

    /// The same on `device`, for samples that lie on another, such as the CPU.
    pub fn init_on<const D: usize>(
        &self,
        samples: &Tensor<D>,
        device: &Device,
    ) -> Result<Stack<AnyRule>, Error> {
        self.validate()?;
        self.check_fits(device)?;
        let blank = |(rule, _): &(RuleConfig, _)| Tensor::zeros(rule.shape(), device);
        let mut stack = self.init_with_weights(self.blocks.iter().map(blank).collect())?;
        let (rows, shapes) = Shapes::flatten(samples, |sample| stack.shapes(sample))?;
        check_samples_fit(&rows)?;
        check_finite(&rows)?;
        measure_on_host(&mut stack, device, |stack| {
            let mut maps = shapes.probe(&rows, stack.blocks[0].conv.rule.weight())?;
            for (index, (block, (rule, _))) in (1..).zip(stack.blocks.iter_mut().zip(&self.blocks))
            {
                block.calibrate(&maps);
                maps = block.normalized(maps);
                let patches = block.conv.patches_at(&maps, &block.conv.probe_taps(&maps));
                let start = rule.clone().with_plain_start().init_for(&patches)?;
                let start = start.weight().val().without_autodiff();
                assign(block.conv.rule.weight_mut(), start);
                if index < self.blocks.len() {
                    maps = block.respond(maps).map(Tensor::without_autodiff);
                }
            }
            Ok(())
        })?;
        Ok(stack)
    }

    fn around(&self, blocks: Vec<Block<AnyRule>>) -> Result<Stack<AnyRule>, Error> {
        let stack = Stack::new(self.shape.clone(), blocks)?;
        stack.with_mirror(self.mirror == Some(true)).with_output_from(self.output_from)
    }

    /// Checks that each block's weights and whitening matrix fit a buffer of `device`.
    fn check_fits(&self, device: &Device) -> Result<(), Error> {
        self.blocks.iter().try_for_each(|(rule, block)| {
            let [units, inputs] = rule.shape();
            check_weights_on(
                device,
                &[units.max(if block.conv.whiten { inputs } else { 0 }), inputs],
            )
        })
    }

    /// Makes the stack from given weights: `[units, inputs]` for each block.
    pub fn init_with_weights(&self, weights: Vec<Tensor<2>>) -> Result<Stack<AnyRule>, Error> {
        self.validate()?;
        if weights.len() != self.blocks.len() {
            return Err(error!(
                InvalidData,
                "there are weights for {} blocks, but the stack has {}; give one matrix a block",
                weights.len(),
                self.blocks.len()
            ));
        }
        let blocks = self.blocks.iter().zip(weights).map(|((rule, block), weights)| {
            rule.init_with_weights(weights).map(|rule| block.init(rule))
        });
        self.around(blocks.collect::<Result<_, _>>()?)
    }
}

impl Stack<AnyRule> {
    /// The settings that make this stack from its weights.
    pub(crate) fn config(&self) -> StackConfig {
        let blocks = self.blocks.iter().map(|block| (block.conv.rule.config(), block.config()));
        StackConfig {
            shape: self.shape.clone(),
            blocks: blocks.collect(),
            output_from: self.output_from,
            mirror: self.mirror.then_some(true),
        }
    }
}
