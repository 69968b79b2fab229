//! A rule's layer with its readout.

use burn::nn::{Identity, Initializer, Linear, LinearConfig};
use burn::prelude::*;
use burn::tensor::DType;
use burn::tensor::activation::softmax;
use burn::tensor::module::linear;

use super::outputs::Source;
use super::{PowerFeatures, ReadoutLoss};
use crate::Error;
use crate::backend::failure::{device_failed, guarded};
use crate::backend::fork::renew_pool_after_fork;
use crate::backend::host::{check_finite, joined};
use crate::backend::param::cast_module;
use crate::backend::place::host_of;
use crate::backend::precision::{float_of, in_wide, narrowed, wide, widened};
use crate::backend::transfer::moved;
use crate::backend::{ComputePath, MemoryLimits};
use crate::data::DeviceRows;
use crate::display::module_display;
use crate::error::{or_panic, require, require_at_least, require_fraction};
use crate::learn::{FeatureExtractor, Learn, LearnerConfig};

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
        require(self.power <= 1e6, "power", self.power, "at most a million")?;
        require_fraction("leak", self.leak)?;
        self.loss.validate()
    }

    init!(<R: Learn>(layer: R) -> Classifier<R>);

    /// Puts an untrained readout on `layer`, a rule or a stack.
    ///
    /// # Errors
    /// If [`validate`](Self::validate) fails, or `layer` is a convolution outside a stack, whose
    /// number of outputs is not known.
    pub fn try_init<R: Learn>(&self, layer: R) -> Result<Classifier<R>, Error> {
        self.validate()?;
        let (units, weight) = (layer.form().row_shapes()?.outputs(), layer.form().weight().clone());
        Ok(self.init_alone(units, (&weight.device(), weight.dtype()))?.on(layer))
    }

    /// An untrained readout for so many outputs, with no layer.
    pub(super) fn init_alone(
        &self,
        units: usize,
        (device, dtype): (&Device, DType),
    ) -> Result<Classifier<Identity>, Error> {
        let features =
            PowerFeatures::new(units, [self.power, self.leak], self.standardize, (device, dtype));
        // A linear head has no symmetry to break, so it needs no seed.
        let zeros = LinearConfig::new(units, self.classes).with_initializer(Initializer::Zeros);
        let head = match dtype == float_of(device) {
            true => zeros.init(device),
            false => cast_module(zeros.init(device), dtype),
        };
        Ok(Classifier {
            layer: Identity,
            features,
            head,
            linear: None,
            unit_length: self.unit_length,
            loss: self.loss,
        })
    }
}

/// A rule's layer or a stack, then [`PowerFeatures`], then a linear head. Make one with [`ClassifierConfig`].
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct Classifier<R> {
    /// The layer that learned without labels.
    pub layer: R,
    /// What the head sees of it.
    pub features: PowerFeatures,
    /// The part that learns from labels.
    pub head: Linear,
    /// Scores from the samples themselves, which add to the head's.
    pub linear: Option<Linear>,
    pub(crate) unit_length: bool,
    #[module(skip)]
    pub(crate) loss: ReadoutLoss,
}

module_display!(Classifier<R>, |classifier| {
    unit_length: classifier.unit_length,
    loss: classifier.loss,
}, parts: [layer, features, head]);

impl<R> Classifier<R> {
    /// The same readout on another layer.
    pub(super) fn on<L>(&self, layer: L) -> Classifier<L> {
        let (features, head) = (self.features.clone(), self.head.clone());
        Classifier {
            layer,
            features,
            head,
            linear: self.linear.clone(),
            unit_length: self.unit_length,
            loss: self.loss,
        }
    }

    /// The wide scores of a layer's outputs.
    pub(super) fn scores_of(&self, outputs: Tensor<2>) -> Tensor<2> {
        wide_forward(&self.head, self.features.forward(widened(outputs)))
    }

    /// The head's wide `scores` of `rows`, with those of any linear model.
    fn with_linear(&self, scores: Tensor<2>, rows: Tensor<2>) -> Tensor<2> {
        self.linear
            .iter()
            .fold(scores, |scores, linear| scores + wide_forward(linear, widened(rows.clone())))
    }
}

impl<R: Learn> Classifier<R> {
    /// The score of each class.
    ///
    /// # Shapes
    /// `[batch, inputs]` to `[batch, classes]`. A stack also takes `[batch, channels, ...]`.
    ///
    /// # Panics
    /// If the input has another size.
    pub fn forward<const D: usize>(&self, input: Tensor<D>) -> Tensor<2> {
        let rows = or_panic(self.rows(&input));
        let scores = wide_forward(&self.head, self.features_of(rows.clone()));
        narrowed(self.with_linear(scores, rows), input.dtype())
    }

    /// The head's input, wide.
    pub(super) fn features_of(&self, rows: Tensor<2>) -> Tensor<2> {
        self.features.forward(widened(self.layer.form().forward(self.layer_input(rows))))
    }

    /// The number of classes.
    pub fn classes(&self) -> usize {
        self.head.weight.dims()[1]
    }

    /// The class with the highest score for each of `samples`, which may lie on any device.
    pub fn predict<const D: usize>(&self, samples: &Tensor<D>) -> Result<Vec<usize>, Error> {
        let mut classes = Vec::new();
        self.for_scores(samples, |scores| {
            let best: Vec<i64> = scores.argmax(1).try_to_vec_as().map_err(device_failed)?;
            classes.extend(best.into_iter().map(|class| class as usize));
            Ok(())
        })?;
        Ok(classes)
    }

    /// The softmax of each sample's scores, `[samples, classes]`, in `f32` on the CPU.
    ///
    /// They are probabilities as far as the loss was the cross-entropy, with no class weights.
    pub fn probabilities<const D: usize>(&self, samples: &Tensor<D>) -> Result<Tensor<2>, Error> {
        let (host, mut parts) =
            (host_of(&self.head.weight.device()).without_autodiff(), Vec::new());
        self.for_scores(samples, |scores| {
            moved(scores, &host, DType::F32).map(|scores| parts.push(softmax(scores, 1)))
        })?;
        Ok(joined(parts))
    }

    /// Gives `take` the wide scores of one batch of `samples` after another.
    fn for_scores<const D: usize>(
        &self,
        samples: &Tensor<D>,
        mut take: impl FnMut(Tensor<2>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (rows, width) = (self.checked_rows(samples)?, self.widest()?);
        let at_once =
            MemoryLimits::of(rows.device())?.rows_in_buffer(width, wide(self.dtype())).min(AT_ONCE);
        let (readout, mut source) = (self.on(Identity).valid(), self.source(None)?);
        guarded(rows.device(), || {
            rows.in_order(at_once)?.try_for_each(|batch| {
                let batch = batch?;
                take(
                    readout
                        .with_linear(readout.scores_of((source.outputs_of)(batch.clone())?), batch),
                )
            })
        })
    }

    /// The share of `samples` whose predicted class is their label, from 0 to 1.
    pub fn accuracy<const D: usize>(
        &self,
        samples: &Tensor<D>,
        labels: &[usize],
    ) -> Result<f64, Error> {
        check_labels(samples.dims()[0], labels, self.classes())?;
        let right = self
            .predict(samples)?
            .iter()
            .zip(labels)
            .filter(|(class, label)| class == label)
            .count();
        Ok(right as f64 / labels.len() as f64)
    }

    /// The layer's outputs, on `path`.
    pub(super) fn source(&self, path: Option<ComputePath>) -> Result<Source<'_>, Error> {
        let shapes = self.layer.form().row_shapes()?;
        let mut extractor = FeatureExtractor::new(&LearnerConfig::new().with_path(path))?;
        let outputs_of = move |rows| extractor.transform_rows(&self.layer, &self.layer_input(rows));
        Ok(Source {
            width: shapes.outputs(),
            shape: shapes.input,
            outputs_of: Box::new(outputs_of),
        })
    }

    fn layer_input(&self, input: Tensor<2>) -> Tensor<2> {
        if !self.unit_length {
            return input;
        }
        in_wide(input, |input| {
            let length = (input.clone() * input.clone()).sum_dim(1).clamp_min(1e-30).sqrt();
            input / length
        })
    }

    /// `samples` with one row each, if they have the size that the head was made for.
    fn rows<const D: usize>(&self, samples: &Tensor<D>) -> Result<Tensor<2>, Error> {
        let ((rows, found), expected) =
            (self.layer.form().rows(samples)?, self.layer.form().row_shapes()?);
        if rows.dims()[0] != samples.dims()[0] {
            return Err(error!(
                InvalidData,
                "the samples are {:?}, but a readout takes one row a sample; flatten them",
                samples.dims()
            ));
        }
        if found.input != expected.input {
            return Err(error!(
                InvalidData,
                "each sample is {:?}, but the readout was made for {:?}; resize them",
                found.input,
                expected.input
            ));
        }
        let (width, outputs) = (self.head.weight.lazy_shape()[0], expected.outputs());
        let made_for = format_args!("{width}, as when the readout was made");
        require(outputs == width, "the layer's number of outputs", outputs, made_for)?;
        Ok(rows)
    }

    /// Finite `samples` as rows for the classifier's device, if it fits there. Nothing moves yet.
    pub(super) fn checked_rows<const D: usize>(
        &self,
        samples: &Tensor<D>,
    ) -> Result<DeviceRows, Error> {
        renew_pool_after_fork();
        let device = self.layer.form().weight().device();
        MemoryLimits::of(&device)?.check_module(self, self.dtype())?;
        let rows = DeviceRows::streamed(&self.rows(samples)?, &device, self.dtype())?;
        check_finite(rows.source()).map(|()| rows)
    }

    pub(super) fn dtype(&self) -> DType {
        self.layer.form().weight().dtype()
    }

    /// The most values that a sample has outside the layer: as input, as features or as scores.
    pub(super) fn widest(&self) -> Result<usize, Error> {
        let shapes = self.layer.form().row_shapes()?;
        Ok(shapes.inputs().max(shapes.outputs()).max(self.head.weight.lazy_shape()[1]))
    }
}

/// The scores of wide features, which may be beyond the range of the head's own precision.
fn wide_forward(head: &Linear, features: Tensor<2>) -> Tensor<2> {
    let bias = head.bias.as_ref().map(|bias| widened(bias.val()));
    linear(features, widened(head.weight.val()), bias)
}

/// Checks that each of `count` samples has one of so many classes.
pub(crate) fn check_labels(count: usize, labels: &[usize], classes: usize) -> Result<(), Error> {
    if labels.len() != count {
        return Err(error!(
            InvalidData,
            "there are {count} samples but {} labels; give one label a sample",
            labels.len()
        ));
    }
    match labels.iter().position(|&label| label >= classes) {
        None => Ok(()),
        Some(sample) => Err(error!(
            InvalidData,
            "sample {sample} has the label {}, but there are {classes} classes; \
                 number them from 0, or make the classifier with more",
            labels[sample]
        )),
    }
}
