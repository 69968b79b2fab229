//! Giving each sample a class.

use std::ops::ControlFlow;

use burn::optim::GradientsParams;
use burn::prelude::*;
use burn::tensor::activation::log_softmax;

use super::run::device_of;
use super::{BackpropConfig, BackpropProgress, BackpropReport, BackpropTraining, Task};
use crate::Result;
use crate::backend::failure::guarded;
use crate::backend::host::{check_finite, check_shape};
use crate::backend::precision::{float_of, widened};
use crate::backend::reduce::mean_of;
use crate::data::DeviceRows;
use crate::nn::clipped_gradients;
use crate::readout::check_labels;
use crate::sparse::SparseNetwork;
use crate::spiking::SpikingNetwork;

/// A model that gives each sample a score for each class. Write [`logits`](Self::logits) for one of
/// your own, and it has `fit` and `predict` too.
pub trait Classify: Module {
    /// `[batch, inputs]` to `[batch, classes]`. `seed` is for anything random, such as Poisson spikes.
    fn logits(&self, samples: Tensor<2>, seed: u64) -> Tensor<2>;

    /// Refuses samples on which [`logits`](Self::logits) would panic.
    fn check_samples(&self, _samples: &Tensor<2>) -> Result<()> {
        Ok(())
    }

    /// The norm to which the joint gradient is clipped.
    fn max_gradient_norm(&self) -> Option<f64> {
        None
    }

    /// Trains by the cross-entropy on `samples`, `[count, inputs]` on any device, and their classes, counted from 0.
    fn fit(
        &mut self,
        samples: &Tensor<2>,
        labels: &[usize],
        config: &BackpropConfig,
    ) -> Result<BackpropReport> {
        self.fit_with(samples, labels, config, |_| ControlFlow::Continue(()))
    }

    /// [`fit`](Self::fit), with a callback after every step, which can save a checkpoint or end it.
    fn fit_with(
        &mut self,
        samples: &Tensor<2>,
        labels: &[usize],
        config: &BackpropConfig,
        callback: impl FnMut(BackpropProgress<'_, Self>) -> ControlFlow<()>,
    ) -> Result<BackpropReport> {
        let mut task = Classification::new(samples, labels, &device_of(self)?)?;
        BackpropTraining::new(config)?.run(self, &mut task, callback)
    }

    /// The class with the highest score for each sample.
    fn predict(&self, samples: &Tensor<2>) -> Result<Vec<usize>> {
        check_finite(samples).and(self.check_samples(samples))?;
        let (model, device) = (self.valid(), device_of(self)?);
        let rows = DeviceRows::streamed(samples, &device, float_of(&device))?;
        guarded(&device, || rows.classify(|batch| model.logits(batch, 0)))
    }
}

impl Classify for SparseNetwork {
    fn logits(&self, samples: Tensor<2>, _: u64) -> Tensor<2> {
        self.forward(samples)
    }

    fn check_samples(&self, samples: &Tensor<2>) -> Result<()> {
        check_shape(samples.dims(), self.layers[0].inputs()).and(self.path().map(drop))
    }

    fn max_gradient_norm(&self) -> Option<f64> {
        self.max_gradient_norm
    }
}

impl Classify for SpikingNetwork {
    /// Half of its [`scores`](Self::scores), so that the loss asks for a lead of several spikes.
    fn logits(&self, samples: Tensor<2>, seed: u64) -> Tensor<2> {
        self.scores(samples, seed) * 0.5
    }

    fn check_samples(&self, samples: &Tensor<2>) -> Result<()> {
        self.check(samples)
    }
}

/// Samples with their classes: the [`Task`] of a model that [classifies](Classify). Its score is the accuracy.
#[derive(Debug, Clone)]
pub struct Classification<'a> {
    rows: DeviceRows,
    labels: &'a [usize],
}

impl<'a> Classification<'a> {
    /// Prepares `samples`, `[count, inputs]` on any device, for a model on `device`.
    pub fn new(samples: &Tensor<2>, labels: &'a [usize], device: &Device) -> Result<Self> {
        let rows = DeviceRows::new(samples, device)?;
        check_labels(rows.dims()[0], labels, usize::MAX)?;
        check_finite(samples)?;
        Ok(Self { rows, labels })
    }
}

impl<M: Classify> Task<M> for Classification<'_> {
    fn samples(&self, model: &M) -> Result<usize> {
        model.check_samples(self.rows.source())?;
        let [_, classes] = model.valid().logits(self.rows.select(&[0])?, 0).dims();
        check_labels(self.labels.len(), self.labels, classes).map(|()| self.labels.len())
    }

    fn loss(&self, model: &M, rows: &[u32], seed: u64) -> Result<Tensor<1>> {
        let logs = log_softmax(widened(model.logits(self.rows.select(rows)?.autodiff(), seed)), 1);
        let labels = Vec::from_iter(rows.iter().map(|&row| self.labels[row as usize] as u32));
        let labels = Tensor::<1, Int>::from_data(labels.as_slice(), self.rows.device());
        Ok(-mean_of(logs.gather(1, labels.reshape([rows.len(), 1]))))
    }

    fn score(&self, model: &M, rows: &[u32]) -> Result<f64> {
        let classes = self.rows.classify_rows(rows, |batch| model.logits(batch, 0))?;
        let right =
            rows.iter().zip(classes).filter(|&(&row, class)| self.labels[row as usize] == class);
        Ok(right.count() as f64 / rows.len() as f64)
    }

    fn gradients(&mut self, model: &M, loss: Tensor<1>) -> GradientsParams {
        clipped_gradients(model, loss, model.max_gradient_norm())
    }
}
