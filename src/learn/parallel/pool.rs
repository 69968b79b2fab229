//! The devices during a run: dealing out the samples, and a round of learning.

use std::ops::Range;

use burn::tensor::Tensor;

use super::DataParallel;
use super::replica::{Replica, adopt_state, rule_of, state_of};
use super::worker::{Shard, Ticket, Worker};
use crate::Result;
use crate::backend::transfer::carry;
use crate::backend::{ComputePath, MemoryLimits};
use crate::error::require;
use crate::hebbian::{LocalLayer, Rule, Shapes};
use crate::learn::rule_state::{RuleInput, RuleState};
use crate::learn::{FitConfig, Optimizer};

/// The values in one upload, so that the timeout need not grow with the data.
const PIECE: usize = 1 << 20;

/// A step's rate, and its samples.
pub(in crate::learn) type Planned = (f64, Vec<u32>);

pub(in crate::learn) struct WorkerPool {
    /// Each with the rows that it holds.
    workers: Vec<(Worker, Range<u32>)>,
    average_every: Option<usize>,
}

impl WorkerPool {
    /// Sends each device its shard of `rows`.
    pub(in crate::learn) fn start(
        devices: &DataParallel,
        fit: &FitConfig,
        layer: &impl LocalLayer,
        rows: &Tensor<2>,
        shapes: &Shapes,
    ) -> Result<Self> {
        devices.validate()?;
        ComputePath::resolve(fit.path, false, "on one device")?;
        require(!fit.layer_by_layer, "layer_by_layer", "on", "off on several devices")?;
        let can_settle = fit.convergence.is_none() || devices.average_every.is_none();
        require(can_settle, "convergence", "on", "off while the devices are averaged")?;
        Replica::of(layer.form(), shapes)?;
        let ([count, _], total) =
            (rows.dims(), devices.members.iter().map(|member| member.share).sum::<f64>());
        let (mut workers, mut dealt, mut first) = (Vec::new(), 0.0, 0);
        for member in &devices.members {
            dealt += member.share;
            let end = (dealt / total * count as f64).round() as usize;
            if end == first {
                continue;
            }
            let worker =
                Worker::start(member.name.clone(), member.device.clone(), devices.timeout)?;
            let (weights, batch) = (layer.form().weight().dims(), fit.batch_size.min(end - first));
            let (dtype, width) = (layer.form().weight().dtype(), shapes.learning_peak);
            let check = move |shard: &mut Shard| {
                let limits = MemoryLimits::of(&shard.device)?;
                limits.check_weights(&weights, dtype).and(limits.check_batch(batch, width, dtype))
            };
            worker.submit(check).wait()?;
            let samples = rows.clone().narrow(0, first, end - first);
            let receive =
                |samples: Tensor<2>| move |shard: &mut Shard| shard.receive(&samples, dtype, PIECE);
            while worker.submit(receive(samples.clone())).wait()? {}
            workers.push((worker, first as u32..end as u32));
            first = end;
        }
        Ok(Self { workers, average_every: devices.average_every })
    }

    /// The steps between two exchanges.
    pub(in crate::learn) fn round(&self) -> usize {
        self.average_every.unwrap_or(1)
    }

    /// Takes the steps of one round. If a device fails, `layer` and `state` are as they were.
    pub(in crate::learn) fn learn(
        &self,
        layer: &mut impl LocalLayer,
        shapes: &Shapes,
        state: &mut RuleState,
        optimizer: Optimizer,
        plan: &[Planned],
    ) -> Result<()> {
        let replica = Replica::of(layer.form(), shapes)?;
        let rule = rule_of(layer.form_mut());
        if self.average_every.is_some() {
            let (sums, samples) =
                total(self.each(plan, |plan| alone(replica.clone(), state, optimizer, plan)))?;
            state.moments =
                adopt_state(rule, sums.into_iter().map(|sum| sum / samples as f64).collect());
            state.steps += plan.len() as u64;
            return Ok(());
        }
        let (sums, samples) =
            total(self.each(plan, |plan| summed(replica.clone(), state.steps, plan)))?;
        state.step_by(optimizer, plan[0].0, rule, |rule| rule.update_from(sums, samples))
    }

    /// Gives each device that has samples in `plan` a job on its own part of that.
    fn each<T: Send + 'static, J>(
        &self,
        plan: &[Planned],
        job: impl Fn(Vec<Planned>) -> J,
    ) -> Vec<Ticket<'_, T>>
    where
        J: FnOnce(&mut Shard) -> Result<T> + Send + 'static,
    {
        let tickets = self.workers.iter().filter_map(|(worker, held)| {
            let own = |rows: &[u32]| {
                rows.iter().filter(|row| held.contains(row)).map(|row| row - held.start).collect()
            };
            let part: Vec<Planned> = plan.iter().map(|(rate, rows)| (*rate, own(rows))).collect();
            part.iter().any(|(_, rows)| !rows.is_empty()).then(|| worker.submit(job(part)))
        });
        tickets.collect()
    }
}

/// Tensors that add up over the devices, and the samples that they stand for.
type Tally<const D: usize> = (Vec<Tensor<D>>, usize);

/// The sum of the answers, in the devices' order.
fn total<const D: usize>(tickets: Vec<Ticket<'_, Tally<D>>>) -> Result<Tally<D>> {
    let answers = tickets.into_iter().map(Ticket::wait).collect::<Result<Vec<_>>>()?;
    let add = |(ours, some): Tally<D>, (theirs, more): Tally<D>| {
        (ours.into_iter().zip(theirs).map(|(a, b)| a + b).collect(), some + more)
    };
    Ok(answers.into_iter().reduce(add).expect("some device holds a batch's samples"))
}

/// The job of computing the rule's sums for one step.
fn summed<R: Rule>(
    mut replica: Replica<R>,
    step: u64,
    plan: Vec<Planned>,
) -> impl FnOnce(&mut Shard) -> Result<Tally<2>> {
    move |shard| {
        let home = replica.rule().weight().device();
        let mut replica = replica.moved(&shard.device);
        let batch = replica.batch(shard, &plan[0].1, step)?;
        let [samples, _] = batch.dims();
        Ok((
            replica
                .rule()
                .sums(batch)
                .into_iter()
                .map(|sum| carry(sum, &home))
                .collect::<Result<_, _>>()?,
            samples,
        ))
    }
}

/// The job of learning alone. It returns the state, times the samples that it saw.
fn alone<R: Rule>(
    mut replica: Replica<R>,
    state: &RuleState,
    optimizer: Optimizer,
    plan: Vec<Planned>,
) -> impl FnOnce(&mut Shard) -> Result<Tally<1>> + use<R> {
    let (steps, moments) = (state.steps, state.moments.clone());
    move |shard| {
        let home = replica.rule().weight().device();
        let (mut replica, mut state, mut samples) =
            (replica.moved(&shard.device), RuleState::resumed(steps, moments), 0);
        for (rate, rows) in plan.iter().filter(|(_, rows)| !rows.is_empty()) {
            let batch = replica.batch(shard, rows, state.steps)?;
            state.step(optimizer, *rate, replica.rule(), RuleInput::Tensor(batch))?;
            samples += rows.len();
        }
        let tensors = state_of(replica.rule(), state.moments, &home)?;
        Ok((tensors.into_iter().map(|tensor| tensor * samples as f64).collect(), samples))
    }
}
