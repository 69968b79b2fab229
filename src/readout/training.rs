//! A readout's training: the layer's outputs once, and then epochs of steps.

use std::ops::ControlFlow;
use std::time::Instant;

use burn::nn::Identity;
use burn::prelude::*;

use super::adam::{Moved, Parameters, with_values};
use super::classifier::check_labels;
use super::dropout::Dropout;
use super::outputs::{Dealt, KeptOutputs, weigh};
use super::step::{Step, Stepper, by_autodiff, in_kernel};
use super::{Classifier, ReadoutFitConfig, ReadoutProgress, ReadoutReport};
use crate::backend::MemoryLimits;
use crate::backend::failure::{device_failed, guarded};
use crate::backend::host::all_finite;
use crate::backend::param::{cast_module, has_adapter};
use crate::backend::precision::{wide, widened};
use crate::backend::reduce::mean_of;
use crate::data::DeviceRows;
use crate::learn::{Learn, StepPlan, check_same_samples};
use crate::random::{Purpose, permutation};
use crate::{Error, Result};

/// A readout's fit that can be interrupted and continued, with the same result as an unbroken one.
///
/// [`Classifier::fit`] makes one and runs it to its end.
#[derive(Debug, Clone)]
pub struct ReadoutTraining {
    pub(crate) config: ReadoutFitConfig,
    pub(crate) steps: u64,
    /// The number of samples, once it is known.
    pub(crate) samples: Option<usize>,
    /// The mean loss of each whole epoch.
    pub(crate) losses: Vec<f64>,
    /// The loss of each step since.
    pub(crate) batch_losses: Vec<Tensor<1>>,
    pub(crate) parameters: Moved,
    /// What each sample counts. They come with the samples, and are not stored.
    pub(crate) weights: Option<Vec<f32>>,
}

/// What a run calls after every batch of features and every step.
pub(super) type Callback<'a> =
    &'a mut dyn FnMut(&ReadoutTraining, ReadoutProgress) -> ControlFlow<()>;

impl ReadoutTraining {
    /// A fit that has not begun.
    pub fn new(config: &ReadoutFitConfig) -> Result<Self> {
        config.validate()?;
        Ok(Self {
            config: config.clone(),
            steps: 0,
            samples: None,
            losses: Vec::new(),
            batch_losses: Vec::new(),
            parameters: Moved::Tensors(Parameters::new()),
            weights: None,
        })
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Trains the head of `classifier` until the last epoch ends or `callback`, which runs after
    /// every batch of features and every step, breaks.
    ///
    /// After a break the result is `None`, and the classifier is as it was: what was learned is in
    /// the training. Call it again with the same classifier and samples to go on. After the last
    /// epoch the classifier is trained, and the training starts afresh.
    pub fn run<const D: usize, R: Learn>(
        &mut self,
        classifier: &mut Classifier<R>,
        samples: &Tensor<D>,
        labels: &[usize],
        mut callback: impl FnMut(&Self, ReadoutProgress) -> ControlFlow<()>,
    ) -> Result<Option<ReadoutReport>> {
        let (trained, report) = self.advance(classifier, samples, labels, &mut callback)?;
        if self.losses.len() < self.config.epochs {
            return Ok(None);
        }
        (*classifier, *self) = (trained, Self::new(&self.config)?);
        Ok(Some(report))
    }

    /// Goes on until the end or a break, and returns `classifier` with what was learned by then.
    fn advance<const D: usize, R: Learn>(
        &mut self,
        classifier: &Classifier<R>,
        samples: &Tensor<D>,
        labels: &[usize],
        callback: Callback<'_>,
    ) -> Result<(Classifier<R>, ReadoutReport)> {
        let start = Instant::now();
        let rows = classifier.checked_rows(samples)?;
        check_labels(rows.dims()[0], labels, classifier.classes())?;
        self.check_limits(classifier, &rows)?;
        let count = labels.len();
        check_same_samples(&mut self.samples, count)?;
        let (order, config) =
            (permutation(count, self.config.seed, Purpose::Epoch(0)), self.config.clone());
        guarded(rows.device(), || {
            let mut source = classifier.source(config.path)?;
            let dims = [count.saturating_mul(config.versions()), source.width];
            let mut outputs = KeptOutputs::new((rows.device(), classifier.dtype()), dims, &config)?;
            let show =
                &mut |done| callback(self, ReadoutProgress { done, total: count, loss: None });
            let Some(mut batches) =
                outputs.extend(&mut source, (&rows, labels, &order), &config, show)?
            else {
                let (losses, duration) = (Vec::new(), start.elapsed());
                let report = ReadoutReport { losses, feature_duration: duration, duration };
                return Ok((classifier.clone(), report));
            };
            weigh(&mut batches, &order, self.weights.as_deref());
            let mut trained = Classifier { linear: None, ..classifier.valid() };
            trained.features.fit(&mut outputs, &batches)?;
            let (mut trained, feature_duration) = (trained.train(), start.elapsed());

            if config.fine_tune {
                let (wide, shape) = (cast_module(trained.clone(), outputs.dtype), source.shape);
                drop(outputs);
                let mut model = with_values(wide, self.parameters.tensors())?;
                model.layer = model.layer.unfreeze();
                let (rows, dealt) =
                    (rows.clone().kept()?, Vec::from_iter(order.chunks(config.batch_size)));
                let features_of = |model: &Classifier<R>, Step { batch, version, .. }| {
                    let rows =
                        config.version_of(rows.select(dealt[batch])?, &shape, (batch, version));
                    Ok(model.features_of(widened(rows).autodiff()))
                };
                let dropout = self.dropout(&model, &batches);
                self.descend(
                    by_autodiff(model, features_of, &batches, &config)?,
                    dropout,
                    &batches,
                    callback,
                )?;
            } else {
                self.train_head(trained.on(Identity), &mut outputs, &batches, callback)?;
            }
            trained = with_values(trained, self.parameters.tensors())?;
            if !all_finite(&trained.head.weight)? || !trained.layer.form().has_finite_weights()? {
                return Err(self.diverged());
            }
            if self.config.fine_tune {
                trained.layer = trained.layer.freeze();
            }
            let had_autodiff = classifier.layer.form().weight().device().is_autodiff();
            let (losses, duration) = (self.losses.clone(), start.elapsed());
            let report = ReadoutReport { losses, feature_duration, duration };
            Ok((if had_autodiff { trained } else { trained.valid() }, report))
        })
    }

    /// Checks that the tensors of a step fit the device's buffers.
    fn check_limits(&self, classifier: &Classifier<impl Learn>, rows: &DeviceRows) -> Result<()> {
        let (limits, dtype) = (MemoryLimits::of(rows.device())?, wide(classifier.dtype()));
        let shapes = classifier.layer.form().row_shapes()?;
        let batch_size = self.config.batch_size.min(rows.dims()[0]);
        let in_layer = if self.config.fine_tune { shapes.forward_peak } else { 0 };
        limits.check_batch(batch_size, classifier.widest()?.max(in_layer), dtype)?;
        match self.config.dropout > 0.0 {
            true => Dropout::check(limits, batch_size * shapes.outputs(), dtype),
            false => Ok(()),
        }
    }

    /// Takes the steps that are left, on a wide copy of a `readout` under autodiff.
    pub(super) fn train_head(
        &mut self,
        readout: Classifier<Identity>,
        KeptOutputs { store, dtype, processor, .. }: &mut KeptOutputs,
        batches: &[Dealt],
        callback: Callback<'_>,
    ) -> Result<()> {
        let readout = cast_module(readout, *dtype);
        let (dropout, head) = (self.dropout(&readout, batches), &readout.head);
        // A user can freeze a part of the head, or put an adapter on it.
        let is_plain = head.weight.is_require_grad()
            && !has_adapter(&head.weight)
            && head.bias.as_ref().is_some_and(|bias| bias.is_require_grad() && !has_adapter(bias));
        let stepper = match processor.as_mut().filter(|_| is_plain) {
            Some(processor) => in_kernel(
                readout.valid(),
                (store, processor),
                (batches, &self.config),
                &mut self.parameters,
            )?,
            #[cfg(feature = "_gpu")]
            None if is_plain && self.suits_gpu_kernels(head)? => super::step::on_gpu(
                readout.valid(),
                (store, dropout.as_ref()),
                (batches, &self.config),
                &mut self.parameters,
            )?,
            None => {
                let features = readout.features.valid();
                let features_of = move |_: &_, Step { batch, version, .. }| {
                    Ok(features.forward(store.get(batches[batch].versions.start + version)?))
                };
                let readout = with_values(readout, self.parameters.tensors())?;
                by_autodiff(readout, features_of, batches, &self.config)?
            }
        };
        self.descend(stepper, dropout, batches, callback)
    }

    #[cfg(feature = "_gpu")]
    fn suits_gpu_kernels(&self, head: &burn::nn::Linear) -> Result<bool> {
        use crate::backend::{ComputePath, place::is_gpu};

        let ([width, classes], dtype) = (head.weight.dims(), head.weight.dtype());
        // The kernels keep the bias as one more feature.
        let widest = [classes.max(self.config.batch_size), width + 1];
        Ok(is_gpu(&head.weight.device())
            && dtype == burn::tensor::DType::F32
            && self.config.path != Some(ComputePath::Tensor)
            && MemoryLimits::of(&head.weight.device())?.holds(&widest, dtype))
    }

    /// The dropout of a wide `model`, as it is after the steps so far.
    fn dropout<R>(&self, model: &Classifier<R>, batches: &[Dealt]) -> Option<Dropout> {
        let (&ReadoutFitConfig { dropout, seed, .. }, weight) = (&self.config, &model.head.weight);
        let rows = batches.iter().map(|batch| batch.labels.len()).max().unwrap_or(0);
        let place = (&weight.device().without_autodiff(), weight.dtype());
        (dropout > 0.0)
            .then(|| Dropout::new(dropout, rows * weight.dims()[0], seed, place).after(self.steps))
    }

    /// Takes the steps that are left, unless `callback` breaks.
    fn descend(
        &mut self,
        mut stepper: Stepper<'_>,
        mut dropout: Option<Dropout>,
        dealt: &[Dealt],
        callback: Callback<'_>,
    ) -> Result<()> {
        let ReadoutFitConfig { epochs, learning_rate, schedule, seed, .. } = self.config;
        let (batches, samples) =
            (dealt.len() as u64, dealt.iter().map(|batch| batch.labels.len()).sum());
        let order_of = |epoch| permutation(dealt.len(), seed, Purpose::Epoch(epoch + 1));
        for planned in StepPlan::new(epochs, 1, 1.0).steps_from(self.steps, dealt.len(), order_of) {
            let batch = planned.rows[0] as usize;
            let step = Step {
                batch,
                version: (planned.epoch as usize + batch) % dealt[batch].versions.len(),
                rate: learning_rate * schedule.factor(planned.index as f64 / planned.steps as f64),
                steps_before: planned.index,
            };
            let loss = stepper(step, dropout.as_mut(), &mut self.parameters)?;
            self.end_step(loss, batches)?;
            if callback(self, self.progress(samples)).is_break() {
                break;
            }
        }
        Ok(())
    }

    fn end_step(&mut self, loss: Tensor<1>, batches: u64) -> Result<()> {
        self.steps += 1;
        self.batch_losses.push(loss);
        if self.steps.is_multiple_of(batches) {
            let mean = mean_of(Tensor::cat(std::mem::take(&mut self.batch_losses), 0));
            let mean: f64 = mean.try_into_scalar().map_err(device_failed)?;
            if !mean.is_finite() {
                return Err(self.diverged());
            }
            self.losses.push(mean);
        }
        Ok(())
    }

    /// Until an epoch has ended, the last thing done is the features of all `samples`.
    fn progress(&self, samples: usize) -> ReadoutProgress {
        let loss = self.losses.last().copied();
        let (done, total) =
            loss.map_or((samples, samples), |_| (self.losses.len(), self.config.epochs));
        ReadoutProgress { done, total, loss }
    }

    /// What was learned is of no use then, so the training starts afresh.
    fn diverged(&mut self) -> Error {
        let error = Error::Diverged { step: self.steps, learning_rate: self.config.learning_rate };
        *self = Self::new(&self.config).expect("the config was checked");
        error
    }
}

impl<R: Learn> Classifier<R> {
    /// Trains the head on `samples` and their classes, counted from 0.
    ///
    /// The outputs of a frozen layer are computed once and kept, within the config's
    /// [`memory`](ReadoutFitConfig::memory). What passes a GPU's [budget](MemoryLimits::budget)
    /// waits on the host, and so may the samples.
    /// After an error the classifier is as it was.
    pub fn fit<const D: usize>(
        &mut self,
        samples: &Tensor<D>,
        labels: &[usize],
        config: &ReadoutFitConfig,
    ) -> Result<ReadoutReport> {
        self.fit_with(samples, labels, config, |_| ControlFlow::Continue(()))
    }

    /// [`fit`](Self::fit), with a callback after every batch of features and every epoch, which
    /// can also end it. Ended before the first epoch, the classifier is as it was.
    pub fn fit_with<const D: usize>(
        &mut self,
        samples: &Tensor<D>,
        labels: &[usize],
        config: &ReadoutFitConfig,
        mut callback: impl FnMut(ReadoutProgress) -> ControlFlow<()>,
    ) -> Result<ReadoutReport> {
        let mut between_epochs =
            |training: &ReadoutTraining, progress| match training.batch_losses[..] {
                [] => callback(progress),
                _ => ControlFlow::Continue(()),
            };
        let (trained, report) =
            ReadoutTraining::new(config)?.advance(self, samples, labels, &mut between_epochs)?;
        *self = trained;
        Ok(report)
    }
}
