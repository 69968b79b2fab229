//! From rows to classes and probabilities.

use std::borrow::Cow;
use std::path::Path;

use super::ContinualClassifier;
use crate::backend::fork::renew_pool_after_fork;
use crate::data::evaluation::likeliest;
use crate::data::{Cells, ReadConfig, Rows, Samples};
use crate::data::{Evaluation, Prediction};
use crate::{Notice, Result};

impl ContinualClassifier {
    /// Each row's probability of each of the [`classes`](Self::classes). A table's columns are found by
    /// name, and the result's [`notices`](Samples::notices) tell of cells that could not be read.
    pub fn probabilities<'a>(&self, rows: impl Into<Rows<'a>>) -> Result<Samples> {
        let (known, rows, mut notices) = (self.known()?, rows.into(), Vec::new());
        renew_pool_after_fork();
        let (mut all, mut shares) = (Vec::new(), Vec::new());
        known.score(self.isa, self.encoded(&rows, &mut notices)?.values(), |evidence| {
            known.readout.mix.probabilities(evidence, &mut shares);
            all.extend(shares.iter().map(|&share| share as f32));
        });
        Ok(Samples::new(all, &[known.classes.len()])?.with_notices(notices))
    }

    /// Each row's class, as an index into the [`classes`](Self::classes) as they are now.
    pub fn predict<'a>(&self, rows: impl Into<Rows<'a>>) -> Result<Vec<usize>> {
        Ok(self.probabilities(rows)?.rows().map(likeliest).collect())
    }

    /// Classifies one row of numbers, in which NaN is a gap.
    pub fn predict_row(&self, row: &[f32]) -> Result<Prediction<'_>> {
        let found = self.probabilities(Rows::from_numbers(row, row.len())?)?;
        let (class, notices) =
            (&self.classes()[likeliest(found.values())], found.notices().to_vec());
        Ok(Prediction { class, probabilities: found.into_values(), notices })
    }

    /// Compares the predictions for `samples` with their labels. Those with no label are skipped.
    pub fn evaluate(&self, samples: &Samples) -> Result<Evaluation> {
        Evaluation::of_samples(self.schema()?, samples, &self.predict(samples)?)
    }

    /// The same for a file of any length, as [`Model::evaluate_file`](crate::model::Model::evaluate_file) does it.
    pub fn evaluate_file(
        &self,
        path: impl AsRef<Path>,
        config: &ReadConfig,
        note: impl FnMut(Notice),
        progress: impl FnMut(usize),
    ) -> Result<Evaluation> {
        Evaluation::of_file(
            (self.schema()?, &|part| self.predict(part)),
            path.as_ref(),
            config,
            note,
            progress,
        )
    }

    /// `rows` in the model's encoding as it is, with any gaps filled.
    pub(crate) fn encoded<'a>(
        &self,
        rows: &'a Rows<'_>,
        notices: &mut Vec<Notice>,
    ) -> Result<Cow<'a, Samples>> {
        let schema = self.schema()?;
        if let Cells::Samples(samples) = &rows.cells {
            let is_plain = schema
                .encoding
                .as_ref()
                .is_none_or(|encoding| encoding.is_plain() && encoding.origins().is_none());
            let has_own_columns =
                samples.columns().is_none_or(|names| schema.columns.as_deref() == Some(names));
            let is_encoded =
                samples.encoding().is_some() && samples.encoding() == schema.encoding.as_ref();
            if is_encoded
                || is_plain
                    && has_own_columns
                    && samples.shape() == schema.shape
                    && samples.folded_from() == schema.folded_from
            {
                return Ok(Cow::Borrowed(samples));
            } else if schema.encoding.is_none() {
                return schema.align(Samples::clone(samples)).map(Cow::Owned);
            }
        }
        schema
            .read_table(&rows.table(), &rows.config.clone().with_labels(None), |notice| {
                notices.push(notice)
            })
            .map(Cow::Owned)
    }
}
