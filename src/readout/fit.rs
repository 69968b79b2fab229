//! Training the head, with Burn's autodiff and Adam.

use std::fmt;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use burn::optim::decay::WeightDecayConfig;
use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;

use super::dropout::Dropout;
use super::features::NEGLIGIBLE;
use super::{Classifier, ReadoutLoss};
use crate::Error;
use crate::backend::failure::{device_failed, guarded};
use crate::backend::host::all_finite;
use crate::backend::{ComputePath, MemoryLimits};
use crate::data::{DeviceRows, KeptBatches};
use crate::error::{require, require_at_least, require_positive, require_some};
use crate::learn::{FeatureExtractor, Learn, LearnerConfig, Schedule};
use crate::random::{Purpose, permutation};

/// Configuration of [`Classifier::fit`]. The optimizer is Adam.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReadoutFitConfig {
    /// Passes over the data. Default: 20
    #[config(default = 20)]
    pub epochs: usize,
    /// Samples in a step. Default: 200
    #[config(default = 200)]
    pub batch_size: usize,
    /// The rate of the first step. Default: 0.003
    #[config(default = 3e-3)]
    pub learning_rate: f64,
    /// Default: falling linearly to 0
    #[config(default = "Schedule::Linear")]
    pub schedule: Schedule,
    /// An L2 penalty: this times each weight is added to its gradient. Default: 0
    #[config(default = 0.0)]
    pub weight_decay: f64,
    /// The share of the features that each step sets to 0, below 1. Default: 0
    #[config(default = 0.0)]
    pub dropout: f64,
    /// Whether backpropagation also moves the layer's weights. Default: false
    #[config(default = false)]
    pub fine_tune: bool,
    /// The seed that deals the samples into batches, orders those in each epoch, and
    /// draws the dropout. Default: 0
    #[config(default = 0)]
    pub seed: u64,
    /// Forces the path on which the features are computed. Default: the tuned one where it exists
    pub path: Option<ComputePath>,
}

impl ReadoutFitConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_some("epochs", self.epochs)?;
        require_some("batch_size", self.batch_size)?;
        require_at_least("weight_decay", self.weight_decay, 0.0)?;
        require((0.0..1.0).contains(&self.dropout), "dropout", self.dropout, "from 0 to below 1")?;
        require_positive("learning_rate", self.learning_rate)
    }
}

/// Where a readout's training stands. It displays as a short line.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct ReadoutProgress {
    /// Samples whose features are computed, or, once there is a loss, epochs done.
    pub done: usize,
    /// All samples, or all epochs.
    pub total: usize,
    /// The mean loss of the last epoch's batches; `None` while features are computed.
    pub loss: Option<f64>,
}

impl fmt::Display for ReadoutProgress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self { done, total, loss: None } => write!(formatter, "features {done}/{total}"),
            Self { done, total, loss: Some(loss) } => {
                write!(formatter, "epoch {done}/{total}, loss {loss:.4}")
            }
        }
    }
}

/// What a readout's training did.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ReadoutReport {
    /// The mean loss of each epoch.
    pub losses: Vec<f64>,
    /// The time spent computing features, once.
    pub feature_duration: Duration,
    /// The time of the whole call.
    pub duration: Duration,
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
    ) -> Result<ReadoutReport, Error> {
        self.fit_with(samples, labels, config, |_| ControlFlow::Continue(()))
    }

    /// [`fit`](Self::fit), with a callback after every batch of features and every epoch, which
    /// can also end it. Ended before the first epoch, the classifier is as it was.
    pub fn fit_with<const D: usize>(
        &mut self,
        samples: &Tensor<D>,
        labels: &[usize],
        config: &ReadoutFitConfig,
        callback: impl FnMut(ReadoutProgress) -> ControlFlow<()>,
    ) -> Result<ReadoutReport, Error> {
        let start = Instant::now();
        config.validate()?;
        let rows = self.checked_rows(samples)?;
        self.check_labels(rows.dims()[0], labels)?;
        self.check_fit(&rows, config)?;
        guarded(rows.device(), || self.fit_rows(&rows, labels, config, start, callback))
    }

    /// Checks that the tensors of a step fit the device's buffers.
    fn check_fit(&self, rows: &DeviceRows, config: &ReadoutFitConfig) -> Result<(), Error> {
        let (limits, shapes) = (MemoryLimits::of(rows.device())?, self.layer.form().row_shapes()?);
        let batch_size = config.batch_size.min(rows.dims()[0]);
        let in_layer = if config.fine_tune { shapes.forward_peak } else { 0 };
        limits.check_batch(batch_size, self.widest()?.max(in_layer), self.dtype())?;
        match config.dropout > 0.0 {
            true => Dropout::check(limits, batch_size * shapes.outputs(), self.dtype()),
            false => Ok(()),
        }
    }

    fn fit_rows(
        &mut self,
        rows: &DeviceRows,
        labels: &[usize],
        config: &ReadoutFitConfig,
        start: Instant,
        mut callback: impl FnMut(ReadoutProgress) -> ControlFlow<()>,
    ) -> Result<ReadoutReport, Error> {
        // Dealing the batches once saves gathering the features again in every epoch.
        let order = permutation(labels.len(), config.seed, Purpose::Epoch(0));
        let (dealt, device) = (Vec::from_iter(order.chunks(config.batch_size)), rows.device());
        let labels_of = |rows: &&[u32]| {
            let classes: Vec<u32> = rows.iter().map(|&row| labels[row as usize] as u32).collect();
            Tensor::from_data(classes.as_slice(), device)
        };

        let mut extractor = FeatureExtractor::new(&LearnerConfig::new().with_path(config.path))?;
        let (mut outputs, mut done) = (KeptBatches::new(device)?, 0);
        for batch in rows.batches(&order, config.batch_size)? {
            let batch = self.layer_input(batch?);
            done += batch.dims()[0];
            outputs.push(extractor.transform_rows(&self.layer, &batch)?)?;
            if callback(ReadoutProgress { done, total: order.len(), loss: None }).is_break() {
                let duration = start.elapsed();
                return Ok(ReadoutReport {
                    losses: Vec::new(),
                    feature_duration: duration,
                    duration,
                });
            }
        }
        let mut trained = self.valid();
        let features = trained.features.fit(outputs)?;
        let feature_duration = start.elapsed();

        let losses;
        let mut trained = trained.train();
        let labels = dealt.iter().map(labels_of).collect();
        let mut descent = Descent { config, loss: self.loss, labels, callback };
        let mut dropout = (config.dropout > 0.0).then(|| {
            let values = dealt[0].len() * trained.features.mean.dims()[0];
            Dropout::new(config.dropout, values, config.seed, device)
        });
        let mut thinned =
            |features| dropout.iter_mut().fold(features, |kept, dropout| dropout.forward(kept));
        if config.fine_tune {
            drop(features);
            let rows = rows.clone().kept()?;
            trained.layer = trained.layer.unfreeze();
            (trained, losses) = descent.run(trained, |model, batch| {
                let features = model.features_of(rows.select(dealt[batch])?.autodiff());
                Ok(model.head.forward(thinned(features)))
            })?;
            trained.layer = trained.layer.freeze();
        } else {
            (trained.head, losses) = descent.run(trained.head, |head, batch| {
                Ok(head.forward(thinned(features.get(batch)?).autodiff()))
            })?;
        }
        if !all_finite(&trained.head.weight)? || !trained.layer.form().has_finite_weights()? {
            let step = (losses.len() * dealt.len()) as u64;
            return Err(Error::Diverged { step, learning_rate: config.learning_rate });
        }
        let had_autodiff = self.layer.form().weight().device().is_autodiff();
        *self = if had_autodiff { trained } else { trained.valid() };
        Ok(ReadoutReport { losses, feature_duration, duration: start.elapsed() })
    }
}

struct Descent<'a, F> {
    config: &'a ReadoutFitConfig,
    loss: ReadoutLoss,
    /// Those of each batch.
    labels: Vec<Tensor<1, Int>>,
    callback: F,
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
    fn run<M: Module>(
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
