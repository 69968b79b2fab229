//! What a model's memory of its training samples tells: whether a sample is known, and why it got its class.

use super::Model;
use crate::Result;
use crate::continual::{ContinualClassifier, Explanation};
use crate::data::Samples;

impl Model {
    /// How well the model knows each sample: one value each, and higher is more familiar.
    ///
    /// A model with a readout keeps some means of each class's training samples for this.
    pub fn familiarity(&self, samples: &Samples) -> Result<Samples> {
        let (memory, samples) = (self.memory()?, self.schema.align(samples.clone())?);
        Samples::new(memory.known()?.familiarity(memory.isa, samples.values()), &[1])
    }

    /// The familiarity that the share `keep` of new, real samples reaches. Below it, a sample is unknown.
    pub fn threshold(&self, keep: f64) -> Result<f32> {
        self.memory()?.threshold(keep)
    }

    /// Each sample's class as [`predict`](Self::predict) gives it, or `None` where it is below the [`threshold`](Self::threshold) for `keep`.
    pub fn predict_known(&self, samples: &Samples, keep: f64) -> Result<Vec<Option<usize>>> {
        let threshold = self.threshold(keep)?;
        Ok(ContinualClassifier::known_only(
            self.predict(samples)?,
            &self.familiarity(samples)?,
            threshold,
        ))
    }

    /// Why each sample gets its class. The columns' shares are measured on the model itself, with a prediction for each.
    /// The units are those of its memory: they show the training rows of that class that are like the sample.
    pub fn explain(&self, samples: &Samples) -> Result<Vec<Explanation>> {
        let judge = |samples: Samples| {
            let found = self.probabilities(&samples)?;
            Ok(found.values().iter().map(|share| share.max(f32::MIN_POSITIVE).ln()).collect())
        };
        self.memory()?.explained(&self.schema, &self.schema.align(samples.clone())?, &judge)
    }

    fn memory(&self) -> Result<&ContinualClassifier> {
        self.memory.as_deref().ok_or_else(|| {
            error!(
                NotTrained, "the model has no memory of its samples: it has no readout, is from an older release, or its samples are too wide";
                "train it again with {}", Readout
            )
        })
    }
}
