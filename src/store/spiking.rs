//! Spiking networks and STDP synapses in model files.

use std::path::Path;

use burn::tensor::Device;

use super::container::Container;
use super::kind::Kind;
use crate::Result;
use crate::spiking::{
    DiehlCook, DiehlCookConfig, RecurrentStdp, SpikingNetwork, SpikingNetworkConfig, Stdp,
    StdpConfig,
};

/// Gives a module `save` and `load`. `$sized` checks that the file really has the tensors that the
/// config claims, before they are allocated.
macro_rules! stored {
    ($module:ident, $config:ty, |$this:ident| $get:expr, $init:ident, |$file:ident, $claim:ident| $sized:expr) => {
        impl $module {
            /// Writes a model file, atomically. It is safetensors, with the settings in its metadata.
            pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
                let (mut container, $this) = (Container::of(Kind::$module), self);
                container.put_json("config", $get);
                container.put_module(self);
                container.write(path.as_ref())
            }

            /// Reads what [`save`](Self::save) wrote onto `device`.
            pub fn load(path: impl AsRef<Path>, device: &Device) -> Result<Self> {
                let $file = Container::read(path.as_ref(), Kind::$module)?;
                let $claim: $config = $file.json("config")?;
                $claim.validate().map_err(|error| $file.inconsistent(error))?;
                $sized?;
                $file.fill($claim.$init(device))
            }
        }
    };
}

stored!(SpikingNetwork, SpikingNetworkConfig, |network| network.config(), init, |file, config| {
    (config.sizes.windows(2).enumerate()).try_for_each(|(layer, shape)| {
        file.expect(&format!("layers.{layer}.synapses.weight"), shape)
    })
});
stored!(DiehlCook, DiehlCookConfig, |network| network.config(), init, |file, config| {
    file.expect("weight", &[config.units, config.inputs])
});
stored!(Stdp, StdpConfig, |synapses| synapses.config(), init, |file, config| {
    file.expect("weight", &[config.units, config.inputs])
});
stored!(
    RecurrentStdp,
    StdpConfig,
    |layer| layer.synapses.config(),
    init_recurrent,
    |file, config| {
        (file.expect("synapses.weight", &[config.units; 2]))
            .and(file.expect("synapses.weight", &[config.inputs; 2]))
    }
);
