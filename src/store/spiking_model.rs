//! A spiking model: its network, and what leads to that from samples.

use burn::tensor::Device;

use super::container::Container;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use crate::Result;
use crate::spiking::{DiehlCook, SpikingNetwork};
use crate::spiking_model::{Network, SpikingModel, SpikingModelConfig, SpikingRule};

save_and_load!(SpikingModel);

const NETWORK: &str = "network.";

impl Stored for SpikingModel {
    const KIND: Kind = Kind::SpikingModel;

    fn pack(&self, file: &mut Container) -> Result<()> {
        file.put_json("config", &self.config);
        file.put_json("schema", &self.schema);
        file.put_json("coding", &self.coding);
        let network = match &self.network {
            Network::Gradients(network) => network.packed(),
            Network::Stdp(network) => network.packed(),
        };
        network.map(|network| file.put_part(NETWORK, network))
    }

    fn unpack(file: &Container, device: &Device) -> Result<Self> {
        let (config, part): (SpikingModelConfig, _) = (file.json("config")?, &file.part(NETWORK));
        let network = match config.rule {
            SpikingRule::Gradients => {
                Network::Gradients(SpikingNetwork::unpack(part, device)?.into())
            }
            SpikingRule::Stdp => Network::Stdp(DiehlCook::unpack(part, device)?.into()),
        };
        let model =
            Self { config, schema: file.json("schema")?, coding: file.json("coding")?, network };
        let (width, classes) = (model.schema.width(), model.schema.classes.len());
        let has_classes = match &model.network {
            Network::Gradients(network) => {
                network.layers.last().is_some_and(|last| last.neurons.units() == classes)
            }
            Network::Stdp(_) => classes > 0,
        };
        let fits = width.checked_mul(model.coding.inputs_a_value())
            == Some(model.weight().dims()[1])
            && model.schema.encoding.as_ref().is_none_or(|encoding| encoding.fits(width));
        match fits && has_classes {
            true => Ok(model),
            false => Err(file.inconsistent("the network and the schema differ in size")),
        }
    }
}
