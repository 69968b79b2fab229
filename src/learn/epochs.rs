//! The loop over epochs and batches.

use std::ops::ControlFlow;
use std::time::Instant;

use burn::tensor::Tensor;

use super::input::{calibrate, check_step, rows_for};
use super::learner::LastStep;
use super::lookout::Restart;
use super::parallel::WorkerPool;
use super::restart::restart_units;
use super::route::Route;
use super::rule_state::RuleState;
use super::step::Rows;
use super::{ComputePath, FitProgress, FitReport, Health, LayerTraining, Learn, StopReason};
use crate::backend::failure::guarded;
use crate::backend::host::{Values, check_finite};
use crate::data::DeviceRows;
use crate::hebbian::{CommonDirection, Shapes};
use crate::random::{Purpose, permutation};
use crate::{Error, Result};
use kernels::Batch;

/// The samples of a run.
struct Source<'a> {
    rows: &'a DeviceRows,
    /// The same rows, for the CPU's kernels.
    values: Option<&'a [f32]>,
    shapes: &'a Shapes,
    /// The devices that hold the same rows in shards, if there are any.
    pool: Option<WorkerPool>,
}

impl LayerTraining {
    /// Learns from `samples` until the last epoch ends or `callback`, which
    /// runs after every step, breaks. Call it again with the same layer and samples to go on.
    ///
    /// If the weights diverge, the layer goes back to the last ones known to be finite: those from
    /// the start of that epoch. The training itself then starts afresh. If the layer's device fails,
    /// the error is [`Error::DeviceFailed`], and the way on is from the last checkpoint.
    pub fn run<const D: usize, R: Learn>(
        &mut self,
        layer: &mut R,
        samples: &Tensor<D>,
        mut callback: impl FnMut(FitProgress<'_, R>) -> ControlFlow<()>,
    ) -> Result<FitReport> {
        let start = Instant::now();
        let (rows, shapes) = rows_for(layer, samples)?;
        let ([count, _], device) = (rows.dims(), rows.device().clone());
        check_step(layer, &shapes, self.config.batch_size.min(count))?;
        check_finite(rows.source())?;
        super::check_same_samples(&mut self.samples, count)?;
        guarded(&device, || calibrate(layer, (rows.source(), &shapes), None))?;
        let batches = count.div_ceil(self.config.batch_size);
        self.config = self.config.chosen(layer, (rows.source(), &shapes), batches)?;
        let (started, given) =
            ((self.learner.steps == 0).then(|| layer.clone()), rows.source().clone());
        let rows = match layer.form().leaves_out_common_direction() {
            true => rows_for(layer, &guarded(&device, || CommonDirection::left_out_of(&given))?)?.0,
            false => rows,
        };
        let pool = self
            .devices
            .as_ref()
            .map(|devices| WorkerPool::start(devices, &self.config, layer, rows.source(), &shapes))
            .transpose()?;
        let route = if pool.is_some() { Route::Tensor } else { self.learner.route_for(layer)? };
        let rows = if pool.is_some() { rows } else { guarded(&device, || rows.kept())? };
        let values = (route == Route::Cpu).then(|| Values::try_of(&rows.whole()?)).transpose()?;
        let source = Source { rows: &rows, values: values.as_deref(), shapes: &shapes, pool };

        let batches = batches as u64;
        let steps =
            batches.saturating_mul(self.config.all_epochs(layer.form().rules().len()) as u64);
        let mut flow = ControlFlow::Continue(());
        while flow.is_continue() && self.learner.steps < steps && !self.has_converged() {
            let last_finite = layer.clone();
            let epoch = guarded(&device, || self.run_epoch(layer, &source, steps, &mut callback));
            match epoch.and_then(|flow| self.learner.check(layer).map(|()| flow)) {
                Ok(after) => flow = after,
                Err(error @ Error::Device { .. }) if self.learner.check(layer).is_ok() => {
                    return Err(error);
                }
                Err(error) => {
                    (*layer, *self) =
                        (last_finite, Self::new(&self.config)?.with_devices(self.devices.take()));
                    return Err(match error {
                        // The rate to lower is the one that the user set.
                        Error::Diverged { step, .. } => {
                            Error::Diverged { step, learning_rate: self.config.chosen_rate() }
                        }
                        other => other,
                    });
                }
            }
        }
        let started = started.filter(|_| steps > 0 && self.learner.steps == steps);
        Ok(FitReport {
            path: route.path(),
            epochs: (self.learner.steps / batches) as usize,
            steps: self.learner.steps,
            stop: match self.learner.steps < steps {
                true if self.has_converged() => StopReason::Converged,
                true => StopReason::Interrupted,
                false => StopReason::Finished,
            },
            health: Health::since(started.as_ref(), layer, (&given, &shapes))?,
            duration: start.elapsed(),
        })
    }

    /// Runs what is left of the current epoch.
    fn run_epoch<R: Learn>(
        &mut self,
        layer: &mut R,
        source: &Source<'_>,
        steps: u64,
        callback: &mut impl FnMut(FitProgress<'_, R>) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>> {
        let [count, width] = source.rows.dims();
        let batch_size = self.config.batch_size.min(count);
        let batches = count.div_ceil(batch_size) as u64;
        let (epoch, done) = (self.learner.steps / batches, self.learner.steps % batches);
        let order = match self.config.shuffle {
            true => permutation(count, self.config.seed, Purpose::Epoch(epoch)),
            false => (0..count as u32).collect(),
        };
        let mut on_device =
            source.rows.batches(&order[done as usize * batch_size..], batch_size)?;

        let only = self.config.block_in(epoch as usize);
        if only > Some(0) && self.learner.steps_of(only) == 0 {
            // The block's input is no longer what it was first measured on.
            calibrate(layer, (source.rows.source(), source.shapes), only)?;
        }
        let scheduled = batches.saturating_mul(self.config.chosen_epochs() as u64) as f64;
        let (dealt, round) = (
            Vec::from_iter(order.chunks(batch_size)),
            source.pool.as_ref().map_or(1, WorkerPool::round),
        );
        for (index, rows) in (done as usize..).zip(dealt[done as usize..].chunks(round)) {
            let before = self.learner.steps_of(only);
            let rate = if let Some(pool) = &source.pool {
                self.round_with(pool, layer, source.shapes, rows, scheduled)?
            } else {
                let batch = match source.values {
                    Some(values) => {
                        let upcoming = dealt.get(index + 1).copied().unwrap_or_default();
                        Rows::Host(Batch {
                            rows: Some(rows[0]),
                            upcoming,
                            ..Batch::whole(values, width)
                        })
                    }
                    None => Rows::Device(on_device.next().expect("it has the same batches")?),
                };
                let rate = self.next_rate(before as f64 / scheduled, only);
                self.learner.step_on(rate, layer, batch, source.shapes, only)?;
                self.end_step(only)?;
                rate
            };
            let step = self.learner.steps;
            if self.config.restarts_between([before, self.learner.steps_of(only)], scheduled) {
                self.learner.check(layer)?;
                restart_units(
                    layer,
                    (source.rows.source(), source.shapes),
                    only,
                    (Restart::Lost, self.config.seed, step),
                )?;
            }

            let ends_epoch = step.is_multiple_of(batches);
            if ends_epoch {
                self.end_epoch(batches);
            }
            let progress = FitProgress {
                layer: &*layer,
                training: self,
                epoch: epoch as usize + 1,
                epochs: (steps / batches) as usize,
                ends_epoch,
                step,
                steps,
                learning_rate: rate,
            };
            if callback(progress).is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Takes a step for each of `batches` on the pool's devices, and returns the last one's rate.
    fn round_with(
        &mut self,
        pool: &WorkerPool,
        layer: &mut impl Learn,
        shapes: &Shapes,
        batches: &[&[u32]],
        scheduled: f64,
    ) -> Result<f64> {
        let (mut decayed, mut plan) = (self.decayed, Vec::new());
        for (step, &rows) in (self.learner.steps..).zip(batches) {
            plan.push((self.config.rate(step as f64 / scheduled, decayed), rows.to_vec()));
            decayed = self.config.decay(decayed, step + 1);
        }
        let (learner, rate) = (&mut self.learner, plan[plan.len() - 1].0);
        learner.rules.resize_with(1, RuleState::default);
        pool.learn(layer, shapes, &mut learner.rules[0], learner.config.optimizer, &plan)?;
        learner.steps += plan.len() as u64;
        learner.last = Some(LastStep { path: ComputePath::Tensor, rate });
        self.decayed = decayed;
        self.note_statistic().map(|()| rate)
    }
}
