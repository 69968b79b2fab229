//! Learning from data that comes in parts.

use std::ops::ControlFlow;

use burn::optim::LearningRate;
use burn::tensor::Tensor;

use super::input::{calibrate, check_step, rows_for};
use super::warm_up::enough;
use super::{FitProgress, LayerTraining, Learn, Schedule};
use crate::Result;
use crate::backend::failure::guarded;
use crate::backend::host::check_finite;
use crate::error::require_at_least;
use crate::random::{Purpose, permutation};

impl LayerTraining {
    /// Makes one pass over `samples`, which may be other ones in each call. The optimizer's state goes
    /// on from the last call. `callback` runs after every step, and can end the pass.
    ///
    /// The end of such data is not known, so the config's epochs, schedule, restarts and convergence
    /// do not apply, and `learning_rate` stands for its rate. After an error the layer is as it was
    /// before the call; if the weights diverged, the training starts afresh.
    pub fn partial_fit<const D: usize, R: Learn>(
        &mut self,
        learning_rate: LearningRate,
        layer: &mut R,
        samples: &Tensor<D>,
        mut callback: impl FnMut(FitProgress<'_, R>) -> ControlFlow<()>,
    ) -> Result<()> {
        require_at_least("learning_rate", learning_rate, 0.0)?;
        let (rows, shapes) = rows_for(layer, samples)?;
        let [count, _] = rows.dims();
        let batch_size = self.config.batch_size.min(count);
        check_step(layer, &shapes, batch_size)?;
        check_finite(rows.source())?;
        let order = match self.config.shuffle {
            true => permutation(count, self.config.seed, Purpose::Epoch(self.learner.steps)),
            false => (0..count as u32).collect(),
        };
        let rates =
            self.config.clone().with_learning_rate(learning_rate).with_schedule(Schedule::Constant);
        let (before, steps) = (layer.clone(), count.div_ceil(batch_size) as u64);
        let passed = guarded(rows.device(), || {
            if count >= enough(layer, &shapes) {
                calibrate(layer, (rows.source(), &shapes), None)?;
            }
            for (step, batch) in (1..).zip(rows.batches(&order, batch_size)?) {
                let learning_rate = rates.rate(0.0, self.decayed);
                self.learner.step_on_tensor(learning_rate, layer, (batch?, None), &shapes, None)?;
                self.decayed = rates.decay(self.decayed, self.learner.steps);
                let progress = FitProgress {
                    layer: &*layer,
                    training: self,
                    epoch: 1,
                    epochs: 1,
                    ends_epoch: step == steps,
                    step,
                    steps,
                    learning_rate,
                };
                if callback(progress).is_break() {
                    break;
                }
            }
            self.learner.check(layer)
        });
        if passed.is_err() {
            (*layer, *self) = (before, Self::new(&self.config)?);
        }
        passed
    }
}
