//! The loop.

use std::ops::ControlFlow;
use std::time::Instant;

use burn::module::Module;
use burn::tensor::Device;

use super::{BackpropProgress, BackpropReport, BackpropTraining, History, Task};
use crate::backend::failure::{device_failed, guarded};
use crate::learn::{PlannedStep, StopReason, check_same_samples};
use crate::{Error, Result};

/// The device of a model's parameters, outside autodiff.
pub(super) fn device_of(model: &impl Module) -> Result<Device> {
    let device = model.devices().into_iter().next().map(Device::without_autodiff);
    device.ok_or_else(|| error!(InvalidData, "the model has no parameters; give it a layer"))
}

impl BackpropTraining {
    /// Trains `model` until the last epoch ends or `callback`, which runs after every step, breaks.
    ///
    /// The model needs no autodiff device. After a break or an error it has the steps so far. Call
    /// this again with the same model and task to go on.
    pub fn run<M: Module>(
        &mut self,
        model: &mut M,
        task: &mut impl Task<M>,
        mut callback: impl FnMut(BackpropProgress<'_, M>) -> ControlFlow<()>,
    ) -> Result<BackpropReport> {
        let (start, device) = (Instant::now(), device_of(model)?);
        let count = guarded(&device, || task.samples(model))?;
        let split = self.config.split(count)?;
        check_same_samples(&mut self.history.samples, count)?;
        self.moments.place_beside(model)?;
        let (had_autodiff, mut trained) =
            (model.devices().iter().any(Device::is_autodiff), model.clone().train());
        let stop = guarded(&device, || self.descend(&mut trained, task, &split, &mut callback));
        *model = if had_autodiff { trained } else { trained.valid() };
        let History { steps, losses, validation_scores, .. } = self.history.clone();
        Ok(BackpropReport {
            losses,
            validation_scores,
            steps,
            stop: stop?,
            duration: start.elapsed(),
        })
    }

    fn descend<M: Module>(
        &mut self,
        model: &mut M,
        task: &mut dyn Task<M>,
        [kept, held]: &[Vec<u32>; 2],
        callback: &mut dyn FnMut(BackpropProgress<'_, M>) -> ControlFlow<()>,
    ) -> Result<StopReason> {
        let (plan, batches) =
            (self.config.plan(), kept.len().div_ceil(self.config.batch_size) as u64);
        for mut step in plan.steps(kept.len())?.skip(self.history.steps as usize) {
            step.rows.iter_mut().for_each(|row| *row = kept[*row as usize]);
            self.step(model, task, &step)?;
            let (history, PlannedStep { index, epoch, steps, ends_epoch, .. }) =
                (&mut self.history, step);
            let loss = history.open_loss / (index % batches + 1) as f64;
            if ends_epoch {
                history.open_loss = 0.0;
                history.losses.push(loss);
                if !held.is_empty() {
                    history.validation_scores.push(task.score(&model.valid(), held)?);
                }
            }
            let progress = BackpropProgress {
                model,
                epoch: epoch as usize + 1,
                epochs: plan.epochs,
                ends_epoch,
                step: index + 1,
                steps,
                loss,
                validation_score: history.validation_scores.last().copied(),
                training: self,
            };
            if callback(progress).is_break() && index + 1 < steps {
                return Ok(StopReason::Interrupted);
            }
        }
        Ok(StopReason::Finished)
    }

    fn step<M: Module>(
        &mut self,
        model: &mut M,
        task: &mut dyn Task<M>,
        step: &PlannedStep,
    ) -> Result<()> {
        task.before_step(model, step)?;
        let loss = task.loss(model, &step.rows, step.index)?;
        let value: f64 = loss.clone().try_into_scalar().map_err(device_failed)?;
        if !value.is_finite() {
            return Err(Error::Diverged {
                step: step.index + 1,
                learning_rate: self.config.learning_rate,
            });
        }
        let gradients = task.gradients(model, loss);
        *model = self.moments.step(model.clone(), gradients, step);
        self.history.steps += 1;
        self.history.open_loss += value;
        task.after_step(model, step, &mut self.moments)
    }
}
