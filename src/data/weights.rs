//! What each sample counts.

use super::Samples;
use crate::Result;

/// Sums and ratios of weights within these stay far from the limits of `f32`.
const RANGE: std::ops::RangeInclusive<f32> = 1e-12..=1e12;

pub(super) fn check(weights: &[f32], count: usize) -> Result<()> {
    if weights.len() != count {
        return Err(error!(
            InvalidData,
            "there are {count} samples but {} weights; give one weight a sample",
            weights.len()
        ));
    }
    match weights.iter().position(|weight| *weight != 0.0 && !RANGE.contains(weight)) {
        Some(at) => Err(error!(
            InvalidData,
            "sample {at} (counted from 0) has the weight {}; give 0, or a number from 1e-12 to 1e12",
            weights[at]
        )),
        None => Ok(()),
    }
}

impl Samples {
    /// Makes each sample count as so many when a classifier learns. One of weight 0 is left out.
    pub fn with_weights(mut self, weights: Vec<f32>) -> Result<Self> {
        check(&weights, self.len())?;
        self.weights = Some(weights);
        Ok(self)
    }

    /// Those whose weight is above 0, with no class that only the others had.
    pub(crate) fn counting(self) -> Result<Self> {
        let Some(weights) = self.weights().filter(|weights| weights.contains(&0.0)) else {
            return Ok(self);
        };
        let rows = Vec::from_iter(
            (0..).zip(weights).filter(|(_, weight)| **weight > 0.0).map(|(row, _)| row),
        );
        if rows.is_empty() {
            return Err(error!(NoSamples, "every sample's weight is 0; give one a weight above 0"));
        }
        let (labels, kept) =
            (self.known_labels(), self.selected(&rows).with_notices(self.notices().to_vec()));
        kept.with_known_labels(rows.iter().map(|&row| Some(&self.classes()[labels[row as usize]?])))
    }

    /// What each sample counts, if that was given.
    pub fn weights(&self) -> Option<&[f32]> {
        self.weights.as_deref()
    }
}
