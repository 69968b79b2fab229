//! The epochs and the rate of a fit that sets none. `docs/rules.md` lists them.

use burn::tensor::Tensor;

use super::input::rows_for;
use super::probe::each_rule;
use super::{FitConfig, Optimizer};
use crate::Result;
use crate::backend::host::spaced_rows;
use crate::hebbian::tuned::Sizes;
use crate::hebbian::{LayerRef, LocalLayer, MEASURED, Rule, Shapes, mean_square};

const STEPS: usize = 3000;
/// A step moves only its winners, so a wide layer needs more of them.
const STEPS_PER_UNIT: usize = 5;
const EPOCHS: [usize; 2] = [3, 100];
/// Each has many patches.
const IMAGES: usize = 20_000;

/// For a rule that we do not know.
const RATE: f64 = 0.02;

/// The epochs of a dense layer, if one has so many `batches`.
pub(crate) fn usual_epochs(units: usize, batches: usize) -> usize {
    let steps = units.saturating_mul(STEPS_PER_UNIT).max(STEPS);
    steps.div_ceil(batches.max(1)).clamp(EPOCHS[0], EPOCHS[1])
}

impl FitConfig {
    /// The same with the epochs and the rate that suit `layer` on `samples`, unless they are set.
    pub(crate) fn chosen_for(&self, layer: &impl LocalLayer, samples: &Tensor<2>) -> Result<Self> {
        let (rows, shapes) = rows_for(layer, samples)?;
        self.chosen(layer, (rows.source(), &shapes), rows.dims()[0].div_ceil(self.batch_size))
    }

    /// The same from some of the samples, which make so many `batches` in all.
    pub(super) fn chosen(
        &self,
        layer: &impl LocalLayer,
        probe: (&Tensor<2>, &Shapes),
        batches: usize,
    ) -> Result<Self> {
        let epochs = self.epochs.unwrap_or_else(|| match layer.form() {
            LayerRef::Dense(rule) => usual_epochs(rule.units(), batches),
            _ => {
                let images = batches.saturating_mul(self.batch_size.min(probe.0.dims()[0]));
                IMAGES.div_ceil(images.max(1)).min(EPOCHS[1])
            }
        });
        let rate =
            self.learning_rate.map_or_else(|| usual_rate(layer, probe, self.optimizer), Ok)?;
        Ok(self.clone().with_epochs(epochs).with_learning_rate(rate))
    }
}

/// The highest rate that is not too high for any block.
fn usual_rate(
    layer: &impl LocalLayer,
    probe: (&Tensor<2>, &Shapes),
    optimizer: Optimizer,
) -> Result<f64> {
    let rates = each_rule(layer, probe, |at, rule, samples| {
        let inputs = rule.inputs() as f64;
        let square = inputs * mean_square(&spaced_rows(samples, MEASURED))?;
        let weight = mean_square(&rule.weight().val())?.max(inputs.recip()).sqrt();
        let sizes = Sizes { sample_square: if square > 0.0 { square } else { 1.0 }, weight };
        let plain = rule.kernels().map_or(RATE, |tuned| tuned.0.usual_rate(sizes));
        let rate = match optimizer {
            Optimizer::Sgd => plain,
            Optimizer::Momentum { momentum } | Optimizer::NesterovMomentum { momentum } => {
                plain * (1.0 - momentum)
            }
            // These move each weight by about the rate, whatever the change's size.
            Optimizer::RmsProp { .. } | Optimizer::Adam { .. } | Optimizer::Adamax { .. } => {
                0.01 * weight
            }
            Optimizer::Adagrad { .. } => 0.2 * weight,
            Optimizer::Adadelta { .. } => 10.0 * weight,
        };
        Ok(match layer.form() {
            LayerRef::Stack(stack) => rate / stack.blocks[at].rate_factor,
            _ => rate,
        })
    })?;
    let rate = rates.into_iter().filter(|rate| rate.is_finite()).reduce(f64::min).unwrap_or(RATE);
    // Two digits are short to print, and the same on every backend.
    Ok(format!("{rate:.1e}").parse().expect("it is a number"))
}
