//! Predicting from a sample and its copies together.

use burn::tensor::Tensor;

use super::{Augmentation, Classifier};
use crate::Error;
use crate::backend::host::Values;
use crate::data::evaluation::likeliest;
use crate::learn::Learn;

/// Samples whose copies are scored at a time.
const AT_ONCE: usize = 2000;

impl<R: Learn> Classifier<R> {
    /// Each sample's likeliest class, by the mean of its probabilities and those of its `copies`.
    /// It takes as many times as long as [`predict`](Self::predict) as there are versions.
    pub fn predict_with_copies<const D: usize>(
        &self,
        samples: &Tensor<D>,
        copies: Augmentation,
    ) -> Result<Vec<usize>, Error> {
        let (rows, shape) = (self.checked_rows(samples)?, self.layer.form().row_shapes()?.input);
        copies.validate_for(&shape)?;
        let mut classes = Vec::new();
        for (batch, rows) in rows.source().clone().split(AT_ONCE, 0).into_iter().enumerate() {
            let of_copy =
                |copy| self.probabilities(&copies.apply(rows.clone(), &shape, (batch, copy), 0));
            let sum = (1..=copies.copies)
                .try_fold(of_copy(0)?, |sum, copy| of_copy(copy).map(|own| sum + own))?;
            classes.extend(Values::of(&sum).chunks(self.classes()).map(likeliest));
        }
        Ok(classes)
    }
}
