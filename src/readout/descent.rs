//! The epochs of a readout, with Burn's autodiff and Adam.

use std::ops::ControlFlow;

use burn::optim::decay::WeightDecayConfig;
use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;

use super::features::NEGLIGIBLE;
use super::{ReadoutFitConfig, ReadoutLoss, ReadoutProgress};
use crate::Error;
use crate::backend::failure::device_failed;
use crate::random::{Purpose, permutation};

pub(super) struct Descent<'a, F> {
    pub(super) config: &'a ReadoutFitConfig,
    pub(super) loss: ReadoutLoss,
    /// Those of each batch.
    pub(super) labels: Vec<Tensor<1, Int>>,
    pub(super) callback: F,
}

impl<F: FnMut(ReadoutProgress) -> ControlFlow<()>> Descent<'_, F> {
    /// The loss, and its gradient at the scores without the negligible parts.
    fn loss_and_slopes(&self, scores: Tensor<2>, labels: Tensor<1, Int>) -> (Tensor<1>, Tensor<2>) {
        let scores = scores.detach().require_grad();
        let loss = self.loss.forward(scores.clone(), labels);
        let slopes = scores.grad(&loss.backward()).expect("the loss depends on the scores");
        let negligible = slopes.clone().abs().lower_elem(NEGLIGIBLE);
        (loss.without_autodiff(), slopes.mask_fill(negligible, 0.0))
    }

    /// Trains `model` and returns it with each epoch's loss. `forward` scores the batch of a number.
    pub(super) fn run<M: Module>(
        &mut self,
        mut model: M,
        mut forward: impl FnMut(&M, usize) -> Result<Tensor<2>, Error>,
    ) -> Result<(M, Vec<f64>), Error> {
        let ReadoutFitConfig { epochs, learning_rate, schedule, weight_decay, seed, .. } =
            *self.config;
        let penalty = (weight_decay > 0.0).then(|| WeightDecayConfig::new(weight_decay as f32));
        let mut adam = AdamConfig::new().with_epsilon(1e-8).with_weight_decay(penalty).init();
        let batches = self.labels.len();
        let (mut step, steps) = (0, (epochs as u64).saturating_mul(batches as u64));
        let mut losses = Vec::new();
        for epoch in 1..=epochs {
            let mut batch_losses = Vec::with_capacity(batches);
            for index in permutation(batches, seed, Purpose::Epoch(epoch as u64)) {
                let (scores, labels) =
                    (forward(&model, index as usize)?, self.labels[index as usize].clone());
                let (loss, slopes) = self.loss_and_slopes(scores.clone(), labels);
                let gradients =
                    GradientsParams::from_grads((scores * slopes).sum().backward(), &model);
                model = adam.step(
                    learning_rate * schedule.factor(step as f64 / steps as f64),
                    model,
                    gradients,
                );
                batch_losses.push(loss);
                step += 1;
            }
            let loss: f64 =
                Tensor::cat(batch_losses, 0).mean().try_into_scalar().map_err(device_failed)?;
            if !loss.is_finite() {
                return Err(Error::Diverged { step, learning_rate });
            }
            losses.push(loss);
            let progress = ReadoutProgress { done: epoch, total: epochs, loss: Some(loss) };
            if (self.callback)(progress).is_break() {
                break;
            }
        }
        Ok((model, losses))
    }
}
