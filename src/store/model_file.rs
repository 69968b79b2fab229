//! A [`Model`] in a container.

use std::path::Path;

use burn::module::Param;
use burn::tensor::{Device, Tensor};

use super::container::Container;
use crate::Result;
use crate::backend::host::replace;
use crate::data::Preprocessing;
use crate::hebbian::Rule;
use crate::model::{Layer, Model, ModelConfig, Readout, Schema};

impl Model {
    /// Writes a model file, atomically. It is safetensors, with the settings in its metadata.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        pack(self, &self.layer).write(path.as_ref())
    }

    /// Reads a model file, or the model in a checkpoint, onto `device`.
    pub fn load(path: impl AsRef<Path>, device: &Device) -> Result<Self> {
        unpack(&Container::read(path.as_ref())?, device)
    }
}

/// Packs `model`, with `layer` as its layer.
pub(super) fn pack(model: &Model, layer: &Layer) -> Container {
    let mut container = Container::default();
    container.put_json("config", &model.config);
    container.put_json("schema", &model.schema);
    container.put_json("preprocessing", &model.preprocessing);
    container.put_tensor("layer.weight", layer.weight());
    if let Layer::Bcm(bcm) = layer {
        container.put_tensor("layer.moving_threshold", &bcm.moving_threshold);
    }
    if let Some(Readout { features, head }) = &model.readout {
        container.put_tensor("features.gain", &features.gain);
        container.put_tensor("features.mean", &features.mean);
        container.put_tensor("features.scale", &features.scale);
        container.put_tensor("head.weight", &head.weight);
        head.bias.iter().for_each(|bias| container.put_tensor("head.bias", bias));
    }
    container
}

pub(super) fn unpack(container: &Container, device: &Device) -> Result<Model> {
    let (config, schema): (ModelConfig, Schema) =
        (container.json("config")?, container.json("schema")?);
    let preprocessing: Preprocessing = container.json("preprocessing")?;
    config.validate().map_err(|error| container.inconsistent(error))?;
    let ([units, inputs], classes) = (config.layer.shape(), schema.classes.len());
    let label_inputs = if config.label_inputs { classes.max(2) } else { 0 };
    let fits = !schema.shape.is_empty()
        && schema.width() > 0
        && schema.width().checked_add(label_inputs) == Some(inputs)
        && (label_inputs == 0 || label_inputs == classes)
        && schema.columns.as_ref().is_none_or(|columns| columns.len() == schema.width())
        && config.readout.as_ref().is_none_or(|readout| readout.classes == classes);
    if !fits {
        return Err(container.inconsistent("the layer, the readout and the schema differ in size"));
    }

    let weights = container.tensor("layer.weight", [units, inputs], device)?;
    let mut layer =
        config.layer.init_with_weights(weights).map_err(|error| container.inconsistent(error))?;
    if let Layer::Bcm(bcm) = &mut layer {
        restore(container, "layer.moving_threshold", &mut bcm.moving_threshold)?;
    }
    let mut readout = None;
    if let Some(config) = config.readout.as_ref().filter(|_| container.has("head.weight")) {
        // Checked before the head is made, so that its size is one that the file really has.
        container.values("head.weight", &[units, classes])?;
        let mut classifier = config.init(layer.clone());
        restore(container, "features.gain", &mut classifier.features.gain)?;
        restore(container, "features.mean", &mut classifier.features.mean)?;
        restore(container, "features.scale", &mut classifier.features.scale)?;
        restore(container, "head.weight", &mut classifier.head.weight)?;
        classifier
            .head
            .bias
            .iter_mut()
            .try_for_each(|bias| restore(container, "head.bias", bias))?;
        readout = Some(Readout { features: classifier.features, head: classifier.head });
    }
    Ok(Model { config, schema, preprocessing, layer, readout })
}

fn restore<const D: usize>(
    container: &Container,
    name: &str,
    param: &mut Param<Tensor<D>>,
) -> Result<()> {
    let stored = container.tensor(name, param.dims(), &param.device().without_autodiff())?;
    replace(param, |_| (stored, ()));
    Ok(())
}
