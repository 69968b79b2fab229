//! Making and training a model in one call, with no second copy of the data.

use std::ops::ControlFlow;

use burn::tensor::Device;

use super::{Layer, Model, ModelConfig, TrialProgress};
use crate::Result;
use crate::data::Samples;
use crate::learn::{FitProgress, FitReport, StopReason, Training};
use crate::readout::{ReadoutProgress, ReadoutTraining};

/// Where [`ModelConfig::train`] stands.
#[derive(Debug)]
#[non_exhaustive]
pub enum ModelProgress<'a> {
    /// The layer learns.
    Layer(FitProgress<'a, Layer>),
    /// Labels are spread to the samples that have none.
    Spreading(TrialProgress<'a>),
    /// The readout learns.
    Readout(ReadoutProgress),
}

impl ModelConfig {
    /// [`init_for`](Self::init_for) and [`Model::fit`] in one, with a callback after every step. If
    /// that breaks, the result is `None`.
    ///
    /// It takes the samples over and preprocesses them where they lie, which halves the memory
    /// that they need. A readout with missing labels or with label inputs still needs a copy.
    pub fn train(
        &self,
        samples: Samples,
        device: &Device,
        mut callback: impl FnMut(ModelProgress<'_>) -> ControlFlow<()>,
    ) -> Result<Option<(Model, FitReport)>> {
        let labels = samples.labels().filter(|_| !self.label_inputs).cloned();
        let kept = (self.readout.is_some() && labels.is_none()).then(|| samples.clone());
        let (mut model, inputs) = self.init_with_inputs(samples, device)?;
        let report =
            Training::new(&model.config.fit)?.run(&mut model.layer, &inputs, |progress| {
                callback(ModelProgress::Layer(progress))
            })?;
        if report.stop == StopReason::Interrupted {
            return Ok(None);
        }
        let is_whole = match (kept, labels, model.config.readout.clone()) {
            (Some(samples), ..) => {
                drop(inputs);
                model.train_readout(&samples, &mut callback)?
            }
            (None, Some(labels), Some(readout)) => {
                let mut classifier = readout.try_init(model.layer.clone())?;
                let ended = ReadoutTraining::new(&self.readout_fit)?.run(
                    &mut classifier,
                    &inputs,
                    labels.indices(),
                    |_, progress| callback(ModelProgress::Readout(progress)),
                )?;
                if ended.is_some() {
                    model.adopt(classifier, (&inputs, &labels), &self.readout_fit)?;
                }
                ended.is_some()
            }
            _ => true,
        };
        Ok(is_whole.then_some((model, report)))
    }
}

impl Model {
    /// False if `callback` ended it.
    pub(super) fn train_readout(
        &mut self,
        samples: &Samples,
        callback: &mut impl FnMut(ModelProgress<'_>) -> ControlFlow<()>,
    ) -> Result<bool> {
        let made = match samples.labels() {
            Some(_) => None,
            None => {
                match self.readout_labels(samples, |at| callback(ModelProgress::Spreading(at)))? {
                    None => return Ok(false),
                    made => made,
                }
            }
        };
        let (samples, fit) = made
            .as_ref()
            .map_or((samples, &self.config.readout_fit), |made| (&made.samples, &made.fit));
        let show = |_: &_, progress| callback(ModelProgress::Readout(progress));
        Ok(self.resume_readout(&mut ReadoutTraining::new(fit)?, samples, show)?.is_some())
    }
}
