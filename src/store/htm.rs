//! HTM networks, and their parts alone, in model files.

use std::collections::VecDeque;

use burn::tensor::Device;
use serde::{Deserialize, Serialize};

use super::container::Container;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use crate::backend::limits::check_weights_on;
use crate::htm::{
    Head, HtmNetwork, HtmNetworkConfig, MemorySnapshot, SpatialPooler, SpatialPoolerConfig,
    TemporalMemory, TemporalMemoryConfig,
};
use crate::{Error, Result};

/// Where in its sequence a memory is, and a network's head.
#[derive(Serialize, Deserialize)]
struct Place {
    active: Vec<u32>,
    winners: Vec<u32>,
    steps: u64,
    hand: usize,
    head_values: Vec<f64>,
    head_history: VecDeque<Vec<u32>>,
}

fn out_of_range(file: &Container) -> Error {
    file.inconsistent("a cell, a count or a permanence is out of range")
}

fn pack_memory(memory: &TemporalMemory, head: Option<&Head>, file: &mut Container) {
    let MemorySnapshot { segments, synapses, active, winners, steps, hand } = memory.snapshot();
    file.put_integers("segments", &segments);
    file.put_integers("synapses", &synapses);
    let (head_values, head_history) =
        head.map(|head| (head.values.clone(), head.history.clone())).unwrap_or_default();
    file.put_json("place", &Place { active, winners, steps, hand, head_values, head_history });
}

fn unpack_memory(config: &TemporalMemoryConfig, file: &Container) -> Result<TemporalMemory> {
    let Place { active, winners, steps, hand, .. } = file.json("place")?;
    let (segments, synapses) = (file.integers("segments")?, file.integers("synapses")?);
    let snapshot = MemorySnapshot { segments, synapses, active, winners, steps, hand };
    TemporalMemory::restore(config, snapshot).ok_or_else(|| out_of_range(file))
}

fn unpack_pooler(
    config: &SpatialPoolerConfig,
    file: &Container,
    device: &Device,
) -> Result<SpatialPooler> {
    file.expect("permanence", &[config.columns, config.inputs])?;
    check_weights_on(device, &[config.columns, config.inputs])?;
    file.fill(config.init(device))
}

save_and_load!(HtmNetwork, SpatialPooler);

impl Stored for HtmNetwork {
    const KIND: Kind = Kind::HtmNetwork;

    fn pack(&self, file: &mut Container) -> Result<()> {
        pack_memory(self.memory(), self.head.as_ref(), file);
        if let Some(Head { weights, values, .. }) = &self.head {
            file.put_values("head.weight", &[weights.len() / values.len(), values.len()], weights);
        }
        file.put_configured(self.config(), &self.pooler())
    }

    fn unpack(file: &Container, device: &Device) -> Result<Self> {
        let config = file.config(HtmNetworkConfig::validate_stored)?;
        let pooler = unpack_pooler(&config.pooler, file, device)?;
        let memory = unpack_memory(&config.memory, file)?;
        let (cells, mut head) = (config.memory.cells(), None);
        if let Some(config) = config.head.clone() {
            let Place { head_values: values, head_history: history, .. } = file.json("place")?;
            let weights = file.values("head.weight", &[cells, config.outputs()])?;
            let fits = values.len() == config.outputs()
                && history.len() <= config.steps_ahead
                && history.iter().flatten().all(|&cell| (cell as usize) < cells);
            head = Some(
                fits.then_some(Head { config, weights, values, history })
                    .ok_or_else(|| out_of_range(file))?,
            );
        }
        Ok(Self::assemble(config, pooler, memory, head))
    }
}

impl Stored for SpatialPooler {
    const KIND: Kind = Kind::SpatialPooler;

    fn pack(&self, file: &mut Container) -> Result<()> {
        file.put_configured(self.config(), self)
    }

    fn unpack(file: &Container, device: &Device) -> Result<Self> {
        unpack_pooler(&file.config(SpatialPoolerConfig::validate)?, file, device)
    }
}

save_and_load!(on_host: TemporalMemory);

impl Stored for TemporalMemory {
    const KIND: Kind = Kind::TemporalMemory;

    fn pack(&self, file: &mut Container) -> Result<()> {
        file.put_json("config", self.config());
        pack_memory(self, None, file);
        Ok(())
    }

    fn unpack(file: &Container, _: &Device) -> Result<Self> {
        unpack_memory(&file.config(TemporalMemoryConfig::validate)?, file)
    }
}
