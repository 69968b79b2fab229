//! What a model is made of.

use burn::nn::Linear;
use burn::tensor::Device;

use super::{Layer, ModelConfig, Schema};
use crate::data::Preprocessing;
use crate::hebbian::Plastic;
use crate::readout::PowerFeatures;

/// A rule's layer or a stack, with its preprocessing and optionally a readout. Its methods take samples as
/// they were read. Make one with [`ModelConfig`].
///
/// ```
/// use burn_plasticity::model::{Model, ModelConfig};
/// use burn_plasticity::hebbian::RuleName;
/// use burn_plasticity::prelude::*;
///
/// let (mnist, device) = (Mnist::sample(), Backend::select(None)?.device);
/// let config = ModelConfig::suggest(RuleName::Hopfield, &mnist.train, Some(200));
/// let mut model = config.init_for(&mnist.train, &device)?;
/// model.fit(&mnist.train)?;
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("digits.safetensors");
/// model.save(&path)?;
/// assert!(Model::load(&path, &device)?.evaluate(&mnist.test)?.accuracy() > 0.9);
/// # Ok::<(), burn_plasticity::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) config: ModelConfig,
    pub(crate) schema: Schema,
    pub(crate) preprocessing: Preprocessing,
    pub(crate) layer: Layer,
    /// `None` until it is trained on the layer as it now is.
    pub(crate) readout: Option<Readout>,
}

#[derive(Debug, Clone)]
pub(crate) struct Readout {
    pub(crate) features: PowerFeatures,
    pub(crate) head: Linear,
    pub(crate) linear: Option<Linear>,
}

impl Model {
    pub(super) fn device(&self) -> Device {
        self.layer.form().weight().device()
    }
}
