//! Spiking networks and STDP synapses in model files.

use burn::tensor::Device;

use super::container::Container;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use crate::Result;
use crate::spiking::{
    DiehlCook, DiehlCookConfig, RecurrentStdp, SpikingLayer, SpikingLayerConfig, SpikingNetwork,
    SpikingNetworkConfig, Stdp, StdpConfig,
};

save_and_load!(SpikingNetwork, DiehlCook, Stdp, RecurrentStdp);

impl Stored for SpikingNetwork {
    const KIND: Kind = Kind::SpikingNetwork;

    fn pack(&self, file: &mut Container) -> Result<()> {
        let layers: Vec<_> = self.layers.iter().map(SpikingLayer::structure).collect();
        file.put_json("layers", &layers);
        file.put_configured(self.config(), self)
    }

    fn unpack(file: &Container, device: &Device) -> Result<Self> {
        let config = file.config(SpikingNetworkConfig::validate)?;
        let layers: Vec<SpikingLayerConfig> =
            if file.has("layers") { file.json("layers")? } else { config.each_layer().collect() };
        if layers.is_empty() || layers.windows(2).any(|pair| pair[0].units != pair[1].inputs) {
            return Err(file
                .inconsistent("it needs layers, each with the last one's neurons as its inputs"));
        }
        for (index, layer) in layers.iter().enumerate() {
            layer.validate().map_err(|error| file.inconsistent(error))?;
            let expect =
                |name, shape: &[usize]| file.expect(&format!("layers.{index}.{name}"), shape);
            expect("synapses.weight", &layer.weight_shape())?;
            expect("neurons.threshold", &[layer.units])?;
            layer.feedback.iter().try_for_each(|_| expect("feedback.weight", &[layer.units; 2]))?;
        }
        file.check_fits(device)?;
        file.fill(Self {
            layers: layers.iter().map(|layer| layer.try_init(device)).collect::<Result<_>>()?,
            config,
        })
    }

    fn check_whole(&self, _: &Self) -> Result<()> {
        let has_bias = |layer: &SpikingLayer| {
            layer.feedback.as_ref().is_some_and(|feedback| feedback.bias.is_some())
        };
        if self.layers.iter().any(has_bias) {
            return Err(error!(
                InvalidData,
                "a layer's feedback has a bias; add that to the bias of its synapses"
            ));
        }
        Ok(())
    }
}

/// Stores a module of one `weight`, `[units, inputs]`, under the kind of its own name.
macro_rules! stored_layer {
    ($($layer:ident: $config:ident),*) => {
        $(impl Stored for $layer {
            const KIND: Kind = Kind::$layer;

            fn pack(&self, file: &mut Container) -> Result<()> {
                file.put_configured(self.config(), self)
            }

            fn unpack(file: &Container, device: &Device) -> Result<Self> {
                let config = file.config($config::validate)?;
                file.expect("weight", &[config.units, config.inputs])?;
                file.check_fits(device)?;
                file.fill(config.try_init(device)?)
            }
        })*
    };
}
stored_layer!(DiehlCook: DiehlCookConfig, Stdp: StdpConfig);

impl Stored for RecurrentStdp {
    const KIND: Kind = Kind::RecurrentStdp;

    fn pack(&self, file: &mut Container) -> Result<()> {
        file.put_configured(self.synapses.config(), self)
    }

    fn unpack(file: &Container, device: &Device) -> Result<Self> {
        let config = file.config(StdpConfig::validate)?;
        file.expect("synapses.weight", &[config.units; 2])?;
        file.expect("synapses.weight", &[config.inputs; 2])?;
        file.check_fits(device)?;
        file.fill(config.init_recurrent(device))
    }
}
