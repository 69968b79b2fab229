//! Configs as JSON: those that suit some data, and the values that have names.

use std::str::FromStr;

use burn_plasticity::Error;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::htm::AnomalyDetectorConfig;
use burn_plasticity::model::{BlockOutline, ModelConfig, SettingsSearchConfig};
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::{SpikingLayerConfig, SpikingNetworkConfig};
use pyo3::prelude::*;
use serde::Serialize;
use serde_json::{from_str, to_string};

use crate::data::Data;
use crate::failure::{Failure, Outcome};
use crate::work::Work;

/// The config that the command takes for a dense layer of `rule`, or with `None` for an index.
#[pyfunction]
pub fn suggest(
    py: Python<'_>,
    data: &Data,
    rule: Option<&str>,
    units: Option<usize>,
) -> Outcome<String> {
    Work::briefly(py, || {
        let samples = data.samples()?;
        let config = match rule {
            Some(rule) => ModelConfig::suggest(rule.parse()?, samples, units),
            None => ModelConfig::suggest_for_graph(samples, units),
        };
        Ok(to_string(&config)?)
    })
}

/// The same for a stack, from each block's rule, kernel and units.
#[pyfunction]
pub fn suggest_stack(
    py: Python<'_>,
    data: &Data,
    blocks: Vec<(String, Vec<usize>, Option<usize>)>,
) -> Outcome<String> {
    Work::briefly(py, || {
        let outlines = blocks.into_iter().map(|(rule, kernel_size, units)| {
            Ok(BlockOutline::new(rule.parse()?, kernel_size).with_units(units))
        });
        let outlines: Vec<_> = outlines.collect::<Outcome<_>>()?;
        Ok(to_string(&ModelConfig::suggest_stack(&outlines, data.samples()?, None))?)
    })
}

/// `config` with the settings that a search chose.
#[pyfunction]
pub fn search(
    py: Python<'_>,
    work: &Work,
    data: &Data,
    config: &str,
    search: &str,
) -> Outcome<String> {
    let (config, search): (ModelConfig, SettingsSearchConfig) =
        (from_str(config)?, from_str(search)?);
    let found = work.run_whole(py, |watch| {
        Ok(config
            .search_settings(data.samples()?, &search, |progress| watch.show("Trying", progress))?)
    })?;
    Ok(to_string(&found.config)?)
}

/// The default config of this `kind`. A rule's has one input and two units.
#[pyfunction]
pub fn defaults(kind: &str) -> Outcome<String> {
    Ok(match kind {
        "fit" => to_string(&FitConfig::new()),
        "detector" => to_string(&AnomalyDetectorConfig::new()),
        "spiking_layer" => to_string(&SpikingLayerConfig::new(1, 1)),
        "spiking_network" => to_string(&SpikingNetworkConfig::new(Vec::new())),
        rule => to_string(&rule.parse::<RuleName>()?.config(1, 2)),
    }?)
}

/// The JSON of the value of this `kind` that is called `name`.
#[pyfunction]
pub fn resolve_name(kind: &str, name: &str) -> Outcome<String> {
    fn json<T: FromStr<Err = Error> + Serialize>(name: &str) -> Outcome<String> {
        Ok(to_string(&name.parse::<T>()?)?)
    }
    match kind {
        "activation" => json::<Activation>(name),
        "initializer" => json::<Initializer>(name),
        "optimizer" => json::<Optimizer>(name),
        "output" => json::<HopfieldOutput>(name),
        "preprocess" => json::<Preprocess>(name),
        "schedule" => json::<Schedule>(name),
        "threshold" => json::<BcmThreshold>(name),
        _ => Err(Failure::invalid(format_args!("there is no kind of name `{kind}`"))),
    }
}
