//! A [`Model`] in a container.

use burn::module::{Module, Param};
use burn::nn::Linear;
use burn::tensor::Device;
use serde_json::json;

use super::container::Container;
use super::continual::MEMORY;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use crate::Result;
use crate::backend::precision::float_of;
use crate::continual::Role;
use crate::data::{Preprocess, Preprocessing};
use crate::hebbian::RuleConfig;
use crate::learn::FitConfig;
use crate::model::{Layer, LayerConfig, Model, ModelConfig, Readout, Schema, State, prefix};
use crate::readout::{ReadoutFitConfig, WideLinear};

save_and_load!(Model);

const WHITENING: &str = "preprocessing.whitening";

impl Stored for Model {
    const KIND: Kind = Kind::Model;

    fn pack(&self, container: &mut Container) -> Result<()> {
        let mut layer = self.layer.clone().materialize();
        container.put_json("config", &self.config);
        container.put_json("schema", &self.schema);
        let mut preprocessing = self.preprocessing.clone();
        if let Some(whitening) = preprocessing.whitening_mut() {
            container.put_values(
                WHITENING,
                &whitening.dims(),
                &std::mem::take(&mut whitening.matrix),
            );
        }
        container.put_json("preprocessing", &preprocessing);
        for (index, weights) in layer.weights().iter().enumerate() {
            container.put_tensor(&name_in(&self.config.layer, index, "weight"), weights);
        }
        let State { vectors, matrices } = State::of(&mut layer);
        vectors.iter().for_each(|(name, vector)| container.put_tensor(name, vector));
        matrices.iter().for_each(|(name, matrix)| container.put_tensor(name, matrix));
        if let Some(Readout { features, head, linear, wide }) = &self.readout {
            if let Some(WideLinear { keys, terms, weights, .. }) = wide.as_deref() {
                container.put_integers(
                    "wide.keys",
                    &Vec::from_iter(keys.iter().map(|&key| [key as u32, (key >> 32) as u32])),
                );
                container.put_values("wide.terms", &[keys.len(), 3], terms.as_flattened());
                container.put_values(
                    "wide.weight",
                    &[keys.len() + 1, self.schema.classes.len()],
                    weights,
                );
            }
            container.put_tensor("features.gain", &features.gain);
            container.put_tensor("features.mean", &features.mean);
            container.put_tensor("features.scale", &features.scale);
            for (name, part) in
                [("head", head)].into_iter().chain(linear.iter().map(|part| ("linear", part)))
            {
                container.put_tensor(&format!("{name}.weight"), &part.weight);
                part.bias
                    .iter()
                    .for_each(|bias| container.put_tensor(&format!("{name}.bias"), bias));
            }
        }
        self.memory
            .iter()
            .filter(|_| self.readout.is_some())
            .try_for_each(|memory| container.put_memory(memory))
    }

    fn unpack(container: &Container, device: &Device) -> Result<Model> {
        let defaults = json!({ "fit": FitConfig::new(), "readout_fit": ReadoutFitConfig::new() });
        let mut config: ModelConfig = container.json_over("config", defaults)?;
        // Files from before this setting may hold any interaction.
        config.layer = config.layer.map_rules(|rule| match rule {
            RuleConfig::Bcm(bcm) if bcm.warning().is_some() => {
                bcm.with_any_interaction(Some(true)).into()
            }
            other => other,
        });
        let mut schema: Schema = container.json("schema")?;
        schema.is_untyped |= container.version < 3;
        let mut preprocessing: Preprocessing = container.json("preprocessing")?;
        if let Some(whitening) = preprocessing.whitening_mut() {
            whitening.matrix = container.values(WHITENING, &whitening.dims())?;
        }
        let width = Preprocess::width_after(&preprocessing.steps(), schema.width())
            .map_err(|error| container.inconsistent(error))?;
        config.validate().map_err(|error| container.inconsistent(error))?;
        let ([inputs, outputs], classes) = (config.layer.widths()?, schema.classes.len());
        let label_inputs = if config.label_inputs { classes.max(2) } else { 0 };
        let fits = !schema.shape.is_empty()
            && schema.width() > 0
            && preprocessing
                .whitening()
                .is_none_or(|found| found.dims() == [width, schema.width()])
            && width.checked_add(label_inputs) == Some(inputs)
            && (label_inputs == 0 || label_inputs == classes)
            && schema.columns.as_ref().is_none_or(|columns| columns.len() == schema.width())
            && schema.encoding.as_ref().is_none_or(|encoding| encoding.fits(schema.width()))
            && config.readout.as_ref().is_none_or(|readout| readout.classes == classes);
        if !fits {
            return Err(
                container.inconsistent("the layer, the readout and the schema differ in size")
            );
        }

        container.check_fits(device)?;
        let layer = unpack_layer(container, &config.layer, device)?;
        let mut readout = None;
        if let Some(config) = config.readout.as_ref().filter(|_| container.has("head.weight")) {
            // Checked before the head is made, so that its size is one that the file really has.
            container.expect("head.weight", &[outputs, classes])?;
            let mut classifier = config.try_init(layer.clone())?;
            container.restore("features.gain", &mut classifier.features.gain)?;
            container.restore("features.mean", &mut classifier.features.mean)?;
            container.restore("features.scale", &mut classifier.features.scale)?;
            container.restore("head.weight", &mut classifier.head.weight)?;
            classifier
                .head
                .bias
                .iter_mut()
                .try_for_each(|bias| container.restore("head.bias", bias))?;
            let place = (device, float_of(device));
            let linear = container.has("linear.weight").then(|| -> Result<Linear> {
                let weight = container.tensor("linear.weight", [inputs, classes], place)?;
                let bias = container.tensor("linear.bias", [classes], place)?;
                Ok(Linear {
                    weight: Param::from_tensor(weight),
                    bias: Some(Param::from_tensor(bias)),
                })
            });
            let (features, head, linear) =
                (classifier.features, classifier.head, linear.transpose()?);
            let wide = container
                .has("wide.weight")
                .then(|| unpack_wide(container, classes))
                .transpose()?;
            readout = Some(Readout { features, head, linear, wide: wide.map(Into::into) });
        }
        let memory = container
            .has(&format!("{MEMORY}schema"))
            .then(|| container.memory(Role::Memory))
            .transpose()?;
        if memory
            .as_ref()
            .is_some_and(|memory| !memory.schema().is_ok_and(|own| own.width() == schema.width()))
        {
            return Err(container.inconsistent("the memory and the schema differ in size"));
        }
        Ok(Model { config, schema, preprocessing, layer, readout, memory: memory.map(Into::into) })
    }
}

fn unpack_wide(container: &Container, classes: usize) -> Result<WideLinear> {
    let keys = container.integers("wide.keys")?.into_iter();
    let keys = Vec::from_iter(keys.map(|[low, high]| u64::from(low) | u64::from(high) << 32));
    let terms = container.values("wide.terms", &[keys.len(), 3])?;
    let weights = container.values("wide.weight", &[keys.len() + 1, classes])?;
    let is_sound = |&[rarity, mean, spread]: &[f32; 3]| {
        (0.0..1e3).contains(&rarity) && mean.is_finite() && spread.is_finite() && spread > 0.0
    };
    match terms.as_chunks().0.iter().all(is_sound)
        && weights.iter().all(|weight| weight.abs() < 1e12)
    {
        true => Ok(WideLinear::new(keys, terms.as_chunks().0.to_vec(), weights)),
        false => Err(container.inconsistent("the linear model holds a value out of range")),
    }
}

fn unpack_layer(container: &Container, config: &LayerConfig, device: &Device) -> Result<Layer> {
    let mut weights = Vec::new();
    for (index, rule) in config.rules().into_iter().enumerate() {
        let shape @ [_, inputs] = rule.shape();
        let name = name_in(config, index, "weight");
        weights.push(container.tensor(&name, shape, (device, float_of(device)))?);
        // Checked before the matrix is made, so that its size is one that the file really has.
        if matches!(config, LayerConfig::Stack(stack) if stack.blocks[index].1.conv.whiten) {
            container.expect(&name_in(config, index, "whitening.matrix"), &[inputs; 2])?;
        }
    }
    let mut layer =
        config.init_with_weights(weights).map_err(|error| container.inconsistent(error))?;
    let State { vectors, matrices } = State::of(&mut layer);
    vectors.into_iter().try_for_each(|(name, vector)| container.restore(&name, vector))?;
    matrices.into_iter().try_for_each(|(name, matrix)| container.restore(&name, matrix))?;
    Ok(layer)
}

/// The name of a tensor of the layer's rule number `index`.
fn name_in(config: &LayerConfig, index: usize, name: &str) -> String {
    format!("{}.{name}", prefix(matches!(config, LayerConfig::Stack(_)).then_some(index)))
}
