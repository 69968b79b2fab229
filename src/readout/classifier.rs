//! A rule's layer with its readout.

use burn::module::ModuleDisplay;
use burn::nn::{Initializer, Linear, LinearConfig};
use burn::prelude::*;

use super::{PowerFeatures, ReadoutLoss};
use crate::Error;
use crate::backend::host::{check_finite, check_shape};
use crate::error::{require, require_at_least, require_fraction};
use crate::hebbian::Rule;
use crate::learn::{LearnerConfig, Transformer};

/// Samples scored at a time, so that memory does not grow with the data.
const AT_ONCE: usize = 600;

/// Configuration of a [`Classifier`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClassifierConfig {
    /// The number of classes.
    pub classes: usize,
    /// The exponent `n` of the features `ReLU(y)^n`. The paper uses 4.5 on MNIST. Default: 1
    #[config(default = 1.0)]
    pub power: f64,
    /// Negative outputs give `-leak * |y|^n` in place of 0. On small tables 0.5 overfits much less,
    /// being closer to linear. Default: 0
    #[config(default = 0.0)]
    pub leak: f64,
    /// Whether each sample is scaled to length 1 before the layer sees it. Default: true
    #[config(default = true)]
    pub unit_length: bool,
    /// Whether each feature gets mean 0 and variance 1 on the training data. Default: true
    #[config(default = true)]
    pub standardize: bool,
    /// Default: cross-entropy
    #[config(default = "ReadoutLoss::CrossEntropy")]
    pub loss: ReadoutLoss,
}

impl ClassifierConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require(self.classes >= 2, "classes", self.classes, "at least 2")?;
        require_at_least("power", self.power, 1.0)?;
        require_fraction("leak", self.leak)?;
        self.loss.validate()
    }

    /// Puts an untrained readout on `layer`.
    ///
    /// # Panics
    /// If [`validate`](Self::validate) fails.
    pub fn init<R: Rule>(&self, layer: R) -> Classifier<R> {
        self.validate().unwrap_or_else(|error| panic!("{error}"));
        let (units, device) = (layer.units(), layer.weight().device());
        Classifier {
            layer,
            features: PowerFeatures::new(units, self, &device),
            // A linear head has no symmetry to break, so it needs no seed.
            head: LinearConfig::new(units, self.classes)
                .with_initializer(Initializer::Zeros)
                .init(&device),
            unit_length: self.unit_length,
            loss: self.loss,
        }
    }
}

/// A rule's layer, then [`PowerFeatures`], then a linear head. Make one with [`ClassifierConfig`].
#[derive(Module, Debug)]
pub struct Classifier<R> {
    /// The layer that learned without labels.
    pub layer: R,
    /// What the head sees of it.
    pub features: PowerFeatures,
    /// The part that learns from labels.
    pub head: Linear,
    pub(crate) unit_length: bool,
    #[module(skip)]
    pub(crate) loss: ReadoutLoss,
}

impl<R: Rule + ModuleDisplay> Classifier<R> {
    /// The score of each class.
    ///
    /// # Shapes
    /// `[batch, inputs]` to `[batch, classes]`.
    ///
    /// # Panics
    /// If the input has another width.
    pub fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        self.head.forward(self.features.forward(self.layer.forward(self.layer_input(input))))
    }

    /// The number of classes.
    pub fn classes(&self) -> usize {
        self.head.weight.dims()[1]
    }

    /// The class with the highest score for each of `samples`, `[samples, inputs]`.
    pub fn predict(&self, samples: &Tensor<2>) -> Result<Vec<usize>, Error> {
        self.check_samples(samples)?;
        let (head, mut transformer) = (self.head.valid(), Transformer::new(&LearnerConfig::new())?);
        let mut classes = Vec::with_capacity(samples.dims()[0]);
        for batch in samples.clone().without_autodiff().split(AT_ONCE, 0) {
            let outputs = transformer.transform(&self.layer, &self.layer_input(batch))?;
            let best = head.forward(self.features.forward(outputs)).argmax(1).into_data();
            classes.extend(best.iter::<i64>().map(|class| class as usize));
        }
        Ok(classes)
    }

    /// The share of `samples` whose predicted class is their label, from 0 to 1.
    pub fn accuracy(&self, samples: &Tensor<2>, labels: &[usize]) -> Result<f64, Error> {
        self.check_labels(samples, labels)?;
        let right = self
            .predict(samples)?
            .iter()
            .zip(labels)
            .filter(|(class, label)| class == label)
            .count();
        Ok(right as f64 / labels.len() as f64)
    }

    pub(super) fn layer_input(&self, input: Tensor<2>) -> Tensor<2> {
        if !self.unit_length {
            return input;
        }
        let length = (input.clone() * input.clone()).sum_dim(1).clamp_min(1e-30).sqrt();
        input / length
    }

    pub(super) fn check_samples(&self, samples: &Tensor<2>) -> Result<(), Error> {
        check_shape(samples, self.layer.inputs())?;
        check_finite(samples)
    }

    pub(super) fn check_labels(&self, samples: &Tensor<2>, labels: &[usize]) -> Result<(), Error> {
        let ([count, _], classes) = (samples.dims(), self.classes());
        if labels.len() != count {
            let problem = format!(
                "there are {count} samples but {} labels; give one label a sample",
                labels.len()
            );
            return Err(Error::InvalidData(problem));
        }
        match labels.iter().position(|&label| label >= classes) {
            None => Ok(()),
            Some(sample) => Err(Error::InvalidData(format!(
                "sample {sample} has the label {}, but there are {classes} classes; \
                 number them from 0, or make the classifier with more",
                labels[sample]
            ))),
        }
    }
}
