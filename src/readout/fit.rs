//! Training a readout: its features once, and then the head.

use std::ops::ControlFlow;
use std::time::Instant;

use burn::prelude::*;

use super::descent::Descent;
use super::dropout::Dropout;
use super::{Classifier, ReadoutFitConfig, ReadoutProgress, ReadoutReport};
use crate::Error;
use crate::backend::MemoryLimits;
use crate::backend::failure::guarded;
use crate::backend::host::all_finite;
use crate::data::{DeviceRows, KeptBatches};
use crate::learn::{FeatureExtractor, Learn, LearnerConfig};
use crate::random::{Purpose, permutation};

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
