//! Work, counted from sizes. No choice reads a clock, so a seed gives one model on any machine.
//!
//! The unit is a second on two cores with AVX2, to within a factor of about two.

use super::{LayerConfig, ModelConfig};
use crate::hebbian::StackConfig;
use crate::readout::ReadoutFitConfig;

/// Products a second in a layer, and in a readout's steps.
const LAYER_SPEED: f64 = 8e10;
const READOUT_SPEED: f64 = 2e10;
/// What a unit costs beside its products, in inputs; and a class and a feature, in each other.
const UNIT_COST: usize = 300;
const CLASS_COST: usize = 50;
const FEATURE_COST: usize = 10;
const STEP_SECONDS: f64 = 2e-5;
/// A shortened readout keeps so many epochs.
const FEWEST_EPOCHS: usize = 10;

/// That of one sample's way through `layer`, or of learning from it.
pub(super) fn of_layer(layer: &LayerConfig) -> f64 {
    let of_rule =
        |[units, inputs]: [usize; 2]| units as f64 * (inputs + UNIT_COST) as f64 / LAYER_SPEED;
    let stack = match layer {
        LayerConfig::Dense(rule) => return of_rule(rule.shape()),
        LayerConfig::Stack(stack) => stack,
    };
    let of_block = |at: usize| {
        let (rule, block) = &stack.blocks[at];
        let below = StackConfig::new(stack.shape.clone()).with_blocks(stack.blocks[..at].into());
        let input = if at == 0 { stack.shape.clone() } else { below.output_shape().ok()? };
        let output = block.conv.output_shape(rule.shape(), &input).ok()?;
        Some(output[1..].iter().product::<usize>() as f64 * of_rule(rule.shape()))
    };
    let passes = if stack.mirror == Some(true) { 2.0 } else { 1.0 };
    passes * (0..stack.blocks.len()).filter_map(of_block).sum::<f64>()
}

/// That of a readout's epochs on `[samples, features]`.
pub(super) fn of_readout(
    fit: &ReadoutFitConfig,
    [samples, width]: [usize; 2],
    classes: usize,
) -> f64 {
    let products = (width + CLASS_COST) as f64 * (classes + FEATURE_COST) as f64;
    let steps = samples.div_ceil(fit.batch_size) as f64;
    fit.epochs as f64 * (samples as f64 * products / READOUT_SPEED + steps * STEP_SECONDS)
}

/// `fit` with about `share` of its epochs, at a rate that gets nearly as far.
pub(super) fn shortened(fit: &ReadoutFitConfig, share: f64) -> ReadoutFitConfig {
    let epochs = ((fit.epochs as f64 * share) as usize).max(FEWEST_EPOCHS).min(fit.epochs);
    let rate = fit.learning_rate * (fit.epochs as f64 / epochs as f64).sqrt();
    fit.clone().with_epochs(epochs).with_learning_rate(rate)
}

impl ModelConfig {
    /// That of the features of so many samples, and of a readout on them that learns as `fit` says.
    pub(super) fn readout_work(&self, fit: &ReadoutFitConfig, samples: usize) -> f64 {
        let width = self.layer.widths().map_or(0, |[_, width]| width);
        let classes = self.readout.as_ref().map_or(0, |readout| readout.classes);
        samples as f64 * fit.versions() as f64 * of_layer(&self.layer)
            + of_readout(fit, [samples, width], classes)
    }

    /// That of a whole training.
    pub(super) fn work(&self, samples: usize) -> f64 {
        let seen = samples as f64 * self.fit.epochs.unwrap_or(0) as f64;
        seen * of_layer(&self.layer) + self.readout_work(&self.readout_fit, samples)
    }
}
