//! Scoring a model against labels.

use std::path::Path;

use super::Model;
use crate::data::{Evaluation, ReadConfig, Samples};
use crate::{Notice, Result};

impl Model {
    /// Compares the predictions for `samples` with their labels. Those with no label are skipped.
    pub fn evaluate(&self, samples: &Samples) -> Result<Evaluation> {
        Evaluation::of_samples(&self.schema, samples, &self.predict(samples)?)
    }

    /// The same for a file of any length, whose labels are where [`read_with_labels`](super::Schema::read_with_labels)
    /// finds them. `progress` gets the number of samples that are done.
    pub fn evaluate_file(
        &self,
        path: impl AsRef<Path>,
        config: &ReadConfig,
        note: impl FnMut(Notice),
        progress: impl FnMut(usize),
    ) -> Result<Evaluation> {
        Evaluation::of_file(
            (&self.schema, &|part| self.predict(part)),
            path.as_ref(),
            config,
            note,
            progress,
        )
    }
}
