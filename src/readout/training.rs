//! A readout's training: its features once, and then epochs of Burn's autodiff and Adam.

use std::ops::ControlFlow;
use std::time::Instant;

use burn::optim::decay::WeightDecayConfig;
use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;

use super::adam::{AdamStep, Parameters, with_values};
use super::dropout::Dropout;
use super::features::NEGLIGIBLE;
use super::{Classifier, ReadoutFitConfig, ReadoutProgress, ReadoutReport};
use crate::backend::MemoryLimits;
use crate::backend::failure::{device_failed, guarded};
use crate::backend::host::all_finite;
use crate::backend::param::cast_module;
use crate::backend::precision::{wide, widened};
use crate::data::{DeviceRows, KeptBatches};
use crate::error::Ending;
use crate::learn::{FeatureExtractor, Learn, LearnerConfig};
use crate::module_path::ModulePath;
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
    pub(crate) parameters: Parameters,
}

/// What a run calls after every batch of features and every step.
type Callback<'a> = &'a mut dyn FnMut(&ReadoutTraining, ReadoutProgress) -> ControlFlow<()>;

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
            parameters: Parameters::new(),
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
        classifier.check_labels(rows.dims()[0], labels)?;
        self.check_limits(classifier, &rows)?;
        let (began_with, count) = (*self.samples.get_or_insert(labels.len()), labels.len());
        if began_with != count {
            let problem = format!("this fit began on {began_with} samples, not {count}");
            return Err(Error::data(problem, Ending::USE_SAME_DATA));
        }
        // Dealing the batches once saves gathering the features again in every epoch.
        let order = permutation(count, self.config.seed, Purpose::Epoch(0));
        guarded(rows.device(), || {
            let Some(outputs) = self.outputs(classifier, &rows, &order, callback)? else {
                let (losses, duration) = (Vec::new(), start.elapsed());
                let report = ReadoutReport { losses, feature_duration: duration, duration };
                return Ok((classifier.clone(), report));
            };
            let mut trained = classifier.valid();
            let features = trained.features.fit(outputs)?;
            let feature_duration = start.elapsed();

            let inputs = match self.config.fine_tune {
                true => {
                    drop(features);
                    Inputs::Samples(Box::new(rows.clone().kept()?))
                }
                false => Inputs::Features(features),
            };
            let mut trained = trained.train();
            self.descend(trained.clone(), &inputs, &order, labels, callback)?;
            trained = with_values(trained, &mut self.parameters)?;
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

    /// The layer's outputs for the batches of `order`, wide, unless `callback` breaks.
    fn outputs(
        &self,
        classifier: &Classifier<impl Learn>,
        rows: &DeviceRows,
        order: &[u32],
        callback: Callback<'_>,
    ) -> Result<Option<KeptBatches>> {
        let mut extractor =
            FeatureExtractor::new(&LearnerConfig::new().with_path(self.config.path))?;
        let (mut outputs, mut done) = (KeptBatches::new(rows.device())?, 0);
        for batch in rows.batches(order, self.config.batch_size)? {
            let batch = classifier.layer_input(batch?);
            done += batch.dims()[0];
            outputs.push(widened(extractor.transform_rows(&classifier.layer, &batch)?))?;
            if callback(self, ReadoutProgress { done, total: order.len(), loss: None }).is_break() {
                return Ok(None);
            }
        }
        Ok(Some(outputs))
    }

    /// Takes the steps that are left, on a wide copy of the classifier.
    fn descend<R: Learn>(
        &mut self,
        classifier: Classifier<R>,
        inputs: &Inputs,
        order: &[u32],
        labels: &[usize],
        callback: Callback<'_>,
    ) -> Result<()> {
        let ReadoutFitConfig { epochs, learning_rate, schedule, weight_decay, seed, .. } =
            self.config;
        let (dtype, device) =
            (wide(classifier.dtype()), classifier.head.weight.device().without_autodiff());
        let mut model = with_values(cast_module(classifier, dtype), &mut self.parameters)?;
        if self.config.fine_tune {
            model.layer = model.layer.unfreeze();
        }
        let dealt = Vec::from_iter(order.chunks(self.config.batch_size));
        let labels = Vec::from_iter(dealt.iter().map(|rows| {
            let classes: Vec<u32> = rows.iter().map(|&row| labels[row as usize] as u32).collect();
            Tensor::<1, Int>::from_data(classes.as_slice(), &device)
        }));
        let mut dropout = (self.config.dropout > 0.0).then(|| {
            let values = dealt[0].len() * model.features.mean.dims()[0];
            Dropout::new(self.config.dropout, values, seed, (&device, dtype)).after(self.steps)
        });
        let penalty = (weight_decay > 0.0).then(|| WeightDecayConfig::new(weight_decay as f32));
        let adam = AdamConfig::new().with_epsilon(1e-8).with_weight_decay(penalty).build();

        let batches = dealt.len() as u64;
        let steps = (epochs as u64).saturating_mul(batches);
        while self.steps < steps {
            let turn = permutation(dealt.len(), seed, Purpose::Epoch(self.steps / batches + 1));
            for &batch in &turn[(self.steps % batches) as usize..] {
                let batch = batch as usize;
                let features = match inputs {
                    Inputs::Features(features) => features.get(batch)?,
                    Inputs::Samples(rows) => {
                        model.features_of(widened(rows.select(dealt[batch])?).autodiff())
                    }
                };
                let thinned = dropout.iter_mut().fold(features, |kept, mask| mask.forward(kept));
                let (loss, gradients) = model.gradients(thinned.autodiff(), labels[batch].clone());
                model = model.map(&mut AdamStep {
                    adam: &adam,
                    rate: learning_rate * schedule.factor(self.steps as f64 / steps as f64),
                    steps_before: self.steps,
                    gradients,
                    parameters: &mut self.parameters,
                    path: ModulePath::default(),
                });
                self.end_step(loss, batches)?;
                if callback(self, self.progress(order.len())).is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn end_step(&mut self, loss: Tensor<1>, batches: u64) -> Result<()> {
        self.steps += 1;
        self.batch_losses.push(loss);
        if self.steps.is_multiple_of(batches) {
            let mean = Tensor::cat(std::mem::take(&mut self.batch_losses), 0).mean();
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

/// What a step starts from.
enum Inputs {
    Features(KeptBatches),
    /// The layer learns too, so its features change.
    Samples(Box<DeviceRows>),
}

impl<R: Learn> Classifier<R> {
    /// Trains the head on `samples` and their classes, counted from 0.
    ///
    /// The features of a frozen layer are computed once and kept: 4 bytes a sample and output.
    /// What passes a GPU's [budget](MemoryLimits::budget) waits on the host, and so may the samples.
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

    /// The loss of a batch's features, and its gradients without their negligible parts.
    fn gradients(
        &self,
        features: Tensor<2>,
        labels: Tensor<1, Int>,
    ) -> (Tensor<1>, GradientsParams) {
        let scores = self.head.forward(features);
        let leaf = scores.clone().detach().require_grad();
        let loss = self.loss.forward(leaf.clone(), labels);
        let slopes = leaf.grad(&loss.backward()).expect("the loss depends on the scores");
        let slopes = slopes.clone().mask_fill(slopes.abs().lower_elem(NEGLIGIBLE), 0.0);
        (
            loss.without_autodiff(),
            GradientsParams::from_grads((scores * slopes).sum().backward(), self),
        )
    }
}
