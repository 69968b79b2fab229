//! What a model is made of.

use std::sync::Arc;

use burn::nn::Linear;
use burn::tensor::Device;

use super::{Layer, ModelConfig, Schema};
use crate::continual::ContinualClassifier;
use crate::data::Preprocessing;
use crate::hebbian::LocalLayer;
use crate::readout::{PowerFeatures, WideLinear};

/// A rule's layer or a stack, with its preprocessing and optionally a readout. Its methods take samples as
/// they were read. A [`Trainer`](crate::train::Trainer) makes one, and a [`Predictor`](super::Predictor) serves it.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) config: ModelConfig,
    pub(crate) schema: Schema,
    pub(crate) preprocessing: Preprocessing,
    pub(crate) layer: Layer,
    /// `None` until it is trained on the layer as it now is.
    pub(crate) readout: Option<Readout>,
    /// Means of the samples that the readout was trained on.
    pub(crate) memory: Option<Arc<ContinualClassifier>>,
}

#[derive(Debug, Clone)]
pub(crate) struct Readout {
    pub(crate) features: PowerFeatures,
    pub(crate) head: Linear,
    pub(crate) linear: Option<Linear>,
    /// In its place, for samples that are a fold.
    pub(crate) wide: Option<Arc<WideLinear>>,
}

impl Model {
    pub(crate) fn device(&self) -> Device {
        self.layer.form().weight().device()
    }
}

pub(super) fn no_readout() -> crate::Error {
    error!(NotTrained, "the model has no trained readout, so it cannot classify"; "train it with {}", Readout)
}

pub(crate) fn no_labels() -> crate::Error {
    error!(NoLabels, "the samples have no labels"; "give them with {} or {}", Labels, LabelColumn)
}

pub(super) fn only_a_fold() -> crate::Error {
    error!(
        InvalidData,
        "the model needs the texts or categories themselves, and the samples have only their values; read them with `Schema::read`"
    )
}
