//! Spiking networks and STDP synapses in model files.

use super::modules::stored;
use crate::spiking::{
    DiehlCook, DiehlCookConfig, RecurrentStdp, SpikingNetwork, SpikingNetworkConfig, Stdp,
    StdpConfig,
};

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
