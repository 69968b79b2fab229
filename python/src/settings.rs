//! Configs as JSON, for the classes that spell every setting out: the older package's, and the spiking network.

use burn_plasticity::hebbian::RuleName;
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::{SpikingLayerConfig, SpikingNetworkConfig};
use pyo3::prelude::*;
use serde_json::to_string;

use crate::failure::Outcome;

/// The default config of this `kind`. A rule's has one input and two units.
#[pyfunction]
pub fn defaults(kind: &str) -> Outcome<String> {
    Ok(match kind {
        "fit" => to_string(&FitConfig::new()),
        "spiking_layer" => to_string(&SpikingLayerConfig::new(1, 1)),
        "spiking_network" => to_string(&SpikingNetworkConfig::new(Vec::new())),
        rule => to_string(&rule.parse::<RuleName>()?.config(1, 2)),
    }?)
}

/// The name that a config has for the activation that is called `name`.
#[pyfunction]
pub fn activation_named(name: &str) -> Outcome<String> {
    Ok(serde_json::from_value(serde_json::to_value(name.parse::<Activation>()?)?)?)
}
