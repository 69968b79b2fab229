//! How much each class counts in a readout's loss.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::{require, require_positive};

/// Makes mistakes on some classes cost more, so that a rare class is predicted at all.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ClassWeights {
    /// All classes count the same, however many samples each has.
    Balanced,
    /// What a sample of each class counts, in the order of the classes. Only their ratios matter.
    Each(Vec<f64>),
}

impl ClassWeights {
    /// Checks that every weight is above 0.
    pub fn validate(&self) -> Result<()> {
        match self {
            Self::Balanced => Ok(()),
            Self::Each(weights) => {
                weights.iter().try_for_each(|&weight| require_positive("a class's weight", weight))
            }
        }
    }

    /// The weight of each of so many `classes`, scaled to a mean of 1 over `labels`.
    pub(super) fn for_labels(
        &self,
        classes: usize,
        labels: impl Iterator<Item = u32>,
    ) -> Result<Vec<f32>> {
        let mut counts = vec![0.0_f64; classes];
        labels.for_each(|label| counts[label as usize] += 1.0);
        let weights = match self {
            Self::Balanced => counts.iter().map(|count| count.max(1.0).recip()).collect(),
            Self::Each(weights) => weights.clone(),
        };
        let each = format_args!("{classes}, one for each class");
        require(weights.len() == classes, "the number of class weights", weights.len(), each)?;
        let mean = weights.iter().zip(&counts).map(|(weight, count)| weight * count).sum::<f64>()
            / counts.iter().sum::<f64>();
        Ok(weights.iter().map(|weight| (weight / mean) as f32).collect())
    }
}
