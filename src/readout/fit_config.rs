//! The settings of a readout's training.

use burn::config::Config;
use burn::tensor::Tensor;

use super::{Augmentation, ClassWeights};
use crate::Error;
use crate::backend::ComputePath;
use crate::error::{require, require_at_least, require_positive, require_some};
use crate::learn::Schedule;

/// Configuration of [`Classifier::fit`](super::Classifier::fit). The optimizer is Adam.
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
    /// draws the dropout and the shifts. Default: 0
    #[config(default = 0)]
    pub seed: u64,
    /// Forces the path on which the features are computed. `Tensor` also has the
    /// head's steps taken by Burn's autodiff, and not in our kernels. Default: the tuned one where it exists
    pub path: Option<ComputePath>,
    /// Flipped or shifted copies to learn from as well, for a stack. Default: none
    pub augmentation: Option<Augmentation>,
    /// The most bytes of the host's memory that the kept features take. If they need more, they are
    /// narrowed to 16 bits, and what is still too much goes to a temporary file. Default: 2 GiB
    pub memory: Option<u64>,
    /// What each class counts in the gradient. The reported loss stays the plain mean. Default: each sample counts the same
    pub class_weights: Option<ClassWeights>,
}

impl ReadoutFitConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_some("epochs", self.epochs)?;
        require_some("batch_size", self.batch_size)?;
        require_at_least("weight_decay", self.weight_decay, 0.0)?;
        require((0.0..1.0).contains(&self.dropout), "dropout", self.dropout, "from 0 to below 1")?;
        self.augmentation.iter().try_for_each(Augmentation::validate)?;
        self.class_weights.iter().try_for_each(ClassWeights::validate)?;
        require_positive("learning_rate", self.learning_rate)
    }

    /// The weight of each of so many `classes`, if there are any, scaled to a mean of 1 over `labels`.
    pub(crate) fn weights_for(
        &self,
        classes: usize,
        labels: impl Iterator<Item = u32>,
    ) -> Result<Option<Vec<f32>>, Error> {
        self.class_weights.as_ref().map(|weights| weights.for_labels(classes, labels)).transpose()
    }

    /// In how many versions each sample is shown: as it is, and as each copy.
    pub(crate) fn versions(&self) -> usize {
        1 + self.augmentation.map_or(0, |augmentation| augmentation.copies)
    }

    /// A version of a batch's `rows`, which have `shape`.
    pub(super) fn version_of(
        &self,
        rows: Tensor<2>,
        shape: &[usize],
        at: (usize, usize),
    ) -> Tensor<2> {
        self.augmentation.iter().fold(rows, |rows, copies| copies.apply(rows, shape, at, self.seed))
    }
}
