//! Settings for convolutions, chosen from the data and the rules. `docs/convolution.md` lists them.

use std::ops::RangeInclusive;

use burn::config::Config;

use super::ModelConfig;
use crate::data::{Preprocess, Samples};
use crate::hebbian::{
    BcmConfig, BlockActivation, BlockConfig, ConvConfig, HopfieldConfig, Padding, Pooling,
    RuleConfig, RuleName, SoftHebbConfig, StackConfig,
};
use crate::learn::FitConfig;
use crate::nn::{Activation, Initializer};
use crate::readout::{ClassifierConfig, ReadoutFitConfig};

const BATCH_SIZE: usize = 10;
/// The values of a patch that is whitened. Fewer would leave little of it, and more would take long to measure.
const WHITENED: RangeInclusive<usize> = 9..=2400;
/// The floor under a later block's variances. It damps only the few directions that all channels share.
const LATER_EPSILON: f64 = 4.0;

/// What must be said of a block before [`ModelConfig::suggest_stack`] can choose the rest.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct BlockOutline {
    /// Its rule.
    pub rule: RuleName,
    /// One number, or one for each axis.
    pub kernel_size: Vec<usize>,
    /// Its filters. Default: chosen from its rule and its place
    pub units: Option<usize>,
}

impl ModelConfig {
    /// Settings for a stack of `blocks` that suit `training`, with a readout if it has at least two
    /// classes.
    ///
    /// Samples of one axis are signals and those of two are grey images, unless `shape` gives them
    /// another: `[channels, length]` or `[channels, height, width]`.
    pub fn suggest_stack(
        blocks: &[BlockOutline],
        training: &Samples,
        shape: Option<&[usize]>,
    ) -> Self {
        let shape = shape.map_or_else(|| with_channels(training.shape()), <[usize]>::to_vec);
        let (axes, mut stack) = (shape.len().saturating_sub(1), StackConfig::new(shape));
        let mut first_rate = None;
        for (index, outline) in blocks.iter().enumerate() {
            let kernel_size = match outline.kernel_size[..] {
                [side] => vec![side; axes.max(1)],
                _ => outline.kernel_size.clone(),
            };
            let conv = ConvConfig::new(kernel_size).with_padding(Padding::Same);
            let channels =
                stack.blocks.last().map(|(rule, block)| block.activation.channels(rule.shape()[0]));
            let inputs = conv.inputs(channels.or(stack.shape.first().copied()).unwrap_or(1));
            let usual = if blocks.len() == 1 { 200 } else { 64 << (2 * index.min(2)) };
            let (rule, block, rate) = suggest_block(outline, conv, [usual, inputs], index == 0);
            let pooling = match (outline.rule, index + 1 == blocks.len()) {
                (RuleName::Hopfield, true) => Pooling::SoftGrid { size: 4 },
                (RuleName::Hopfield, false) => Pooling::Soft { size: 2, stride: 2, padding: 0 },
                (_, true) => Pooling::Grid { size: 4 },
                (_, false) => Pooling::Max { size: 2, stride: 2, padding: 0 },
            };
            let rate_factor = rate / *first_rate.get_or_insert(rate);
            stack = stack
                .with_block(rule, block.with_pooling(Some(pooling)).with_rate_factor(rate_factor));
        }

        let (count, classes) = (training.len(), training.classes().len());
        let fit = FitConfig::new()
            .with_batch_size(BATCH_SIZE)
            .with_epochs(2000_usize.div_ceil(count.div_ceil(BATCH_SIZE)).min(100))
            .with_learning_rate(first_rate.unwrap_or(0.0));
        let readout_fit = ReadoutFitConfig::new()
            .with_batch_size(100)
            .with_epochs(1000_usize.div_ceil(count.div_ceil(100)).max(20))
            .with_learning_rate(1e-3)
            .with_dropout(0.25);
        Self::new(stack.into())
            .with_preprocess(vec![Preprocess::Scale])
            .with_fit(fit)
            .with_readout(
                (classes >= 2).then(|| ClassifierConfig::new(classes).with_unit_length(false)),
            )
            .with_readout_fit(readout_fit)
    }
}

fn with_channels(shape: &[usize]) -> Vec<usize> {
    if shape.len() < 3 { [&[1], shape].concat() } else { shape.to_vec() }
}

/// The rule, the block and its learning rate.
fn suggest_block(
    outline: &BlockOutline,
    conv: ConvConfig,
    [usual_units, inputs]: [usize; 2],
    is_first: bool,
) -> (RuleConfig, BlockConfig, f64) {
    let units = outline.units.unwrap_or(match outline.rule {
        RuleName::Oja => 1,
        RuleName::Sanger => inputs.min(32),
        _ => usual_units,
    });
    let drawn = conv.clone().with_patches_per_image(Some(50));
    let whiten = WHITENED.contains(&inputs);
    let rectified =
        |conv| BlockConfig::new(conv).with_activation(BlockActivation::Pointwise(Activation::Relu));
    match outline.rule {
        RuleName::Hopfield => {
            let rule = HopfieldConfig::new(inputs, units).with_delta(0.2);
            let epsilon = if is_first { drawn.whiten_epsilon } else { LATER_EPSILON };
            let block = BlockConfig::new(drawn.with_whiten(whiten).with_whiten_epsilon(epsilon))
                .with_activation(BlockActivation::BothSigns { power: 0.5 });
            (rule.with_initializer(Initializer::Samples).into(), block, 0.02)
        }
        RuleName::Bcm => {
            let rule = BcmConfig::new(inputs, units).with_initializer(Initializer::HeNormal);
            let prepare = is_first && whiten;
            let conv = drawn.with_centre(prepare).with_normalize(prepare).with_whiten(prepare);
            (rule.into(), rectified(conv), 0.001)
        }
        RuleName::SoftHebb => (
            SoftHebbConfig::published(inputs, units).into(),
            BlockConfig::new(conv),
            if is_first { 0.08 } else { 0.01 },
        ),
        // A normalized patch has a variance of `inputs`, which bounds the rate.
        RuleName::Oja | RuleName::Sanger => {
            (outline.rule.config(inputs, units), rectified(drawn), 0.2 / inputs as f64)
        }
    }
}
