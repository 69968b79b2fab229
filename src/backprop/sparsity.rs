//! Pruning or regrowing a model while it trains.

use burn::optim::GradientsParams;
use burn::prelude::*;

use super::{Moments, Task};
use crate::Result;
use crate::learn::PlannedStep;
use crate::sparse::{GradualSchedule, Pruner, RegrowthConfig, SparseLayers, Strategy};

/// The methods of a [`Task`] that a wrapper leaves to its field `task`.
macro_rules! same_samples_and_loss {
    () => {
        fn samples(&self, model: &M) -> Result<usize> {
            self.task.samples(model)
        }

        fn loss(&self, model: &M, rows: &[u32], seed: u64) -> Result<Tensor<1>> {
            self.task.loss(model, rows, seed)
        }

        fn score(&self, model: &M, rows: &[u32]) -> Result<f64> {
            self.task.score(model, rows)
        }
    };
}

/// A task under a pruner's masks, so that pruned weights stay 0.
#[derive(Debug)]
pub struct WithPruning<'a, T, S> {
    task: T,
    pruner: &'a mut Pruner<S>,
    schedule: Option<GradualSchedule>,
}

impl<'a, T, S> WithPruning<'a, T, S> {
    /// With a `schedule`, it also prunes further whenever that is due.
    pub fn new(
        task: T,
        pruner: &'a mut Pruner<S>,
        schedule: Option<GradualSchedule>,
    ) -> Result<Self> {
        schedule.iter().try_for_each(GradualSchedule::validate)?;
        Ok(Self { task, pruner, schedule })
    }
}

impl<M: Module, T: Task<M>, S: Strategy> Task<M> for WithPruning<'_, T, S> {
    same_samples_and_loss!();

    fn gradients(&mut self, model: &M, loss: Tensor<1>) -> GradientsParams {
        let mut gradients = self.task.gradients(model, loss);
        self.pruner.mask_gradients(model.clone(), &mut gradients);
        gradients
    }

    fn before_step(&mut self, model: &mut M, step: &PlannedStep) -> Result<()> {
        self.task.before_step(model, step)?;
        let Some(sparsity) = self.schedule.as_ref().and_then(|schedule| schedule.due(step.index))
        else {
            return Ok(());
        };
        let loss = self.pruner.needs_gradients().then(|| self.loss(model, &step.rows, step.index));
        let gradients = loss.transpose()?.map(|loss| self.task.gradients(model, loss));
        self.pruner.prune(model, sparsity, gradients.as_ref()).map(drop)
    }

    fn after_step(
        &mut self,
        model: &mut M,
        step: &PlannedStep,
        moments: &mut Moments,
    ) -> Result<()> {
        *model = self.pruner.masked(model.clone());
        self.task.after_step(model, step, moments)
    }
}

/// A task during which the connections of sparse layers move, as under [`Regrowth`](crate::sparse::Regrowth).
#[derive(Debug, Clone)]
pub struct WithRegrowth<T> {
    task: T,
    config: RegrowthConfig,
}

impl<T> WithRegrowth<T> {
    /// [`BackpropConfig::step_count`](super::BackpropConfig::step_count) helps to choose the config's last step.
    pub fn new(task: T, config: &RegrowthConfig) -> Result<Self> {
        config.validate().map(|()| Self { task, config: config.clone() })
    }
}

impl<M: SparseLayers, T: Task<M>> Task<M> for WithRegrowth<T> {
    same_samples_and_loss!();

    fn gradients(&mut self, model: &M, loss: Tensor<1>) -> GradientsParams {
        self.task.gradients(model, loss)
    }

    fn before_step(&mut self, model: &mut M, step: &PlannedStep) -> Result<()> {
        self.task.before_step(model, step)
    }

    fn after_step(
        &mut self,
        model: &mut M,
        step: &PlannedStep,
        moments: &mut Moments,
    ) -> Result<()> {
        let loss = |model: &M| self.loss(model, &step.rows, step.index);
        for layer in self.config.rewire(step.index + 1, model, loss)? {
            moments.follow(model, &layer);
        }
        self.task.after_step(model, step, moments)
    }
}
