//! HTM networks in model files.

use std::collections::VecDeque;

use burn::tensor::Device;
use serde::{Deserialize, Serialize};

use super::container::Container;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use crate::Result;
use crate::backend::limits::check_weights_on;
use crate::htm::{Head, HtmNetwork, HtmNetworkConfig, MemorySnapshot, TemporalMemory};

/// Where in its sequence a network is.
#[derive(Serialize, Deserialize)]
struct Place {
    active: Vec<u32>,
    winners: Vec<u32>,
    steps: u64,
    hand: usize,
    head_values: Vec<f64>,
    head_history: VecDeque<Vec<u32>>,
}

save_and_load!(HtmNetwork);

impl Stored for HtmNetwork {
    const KIND: Kind = Kind::HtmNetwork;

    fn pack(&self, file: &mut Container) -> Result<()> {
        let MemorySnapshot { segments, synapses, active, winners, steps, hand } =
            self.memory().snapshot();
        file.put_json("config", self.config());
        file.put_module(&self.pooler());
        file.put_integers("segments", &segments);
        file.put_integers("synapses", &synapses);
        let mut place = Place {
            active,
            winners,
            steps,
            hand,
            head_values: Vec::new(),
            head_history: VecDeque::new(),
        };
        if let Some(Head { weights, values, history, .. }) = &self.head {
            file.put_values("head.weight", &[weights.len() / values.len(), values.len()], weights);
            (place.head_values, place.head_history) = (values.clone(), history.clone());
        }
        file.put_json("place", &place);
        Ok(())
    }

    fn unpack(file: &Container, device: &Device) -> Result<Self> {
        let config = file.config(HtmNetworkConfig::validate_stored)?;
        file.expect("permanence", &[config.pooler.columns, config.pooler.inputs])?;
        check_weights_on(device, &[config.pooler.columns, config.pooler.inputs])?;
        let pooler = file.fill(config.pooler.init(device))?;

        let Place { active, winners, steps, hand, head_values: values, head_history: history } =
            file.json("place")?;
        let (segments, synapses) = (file.integers("segments")?, file.integers("synapses")?);
        let out_of_range = || file.inconsistent("a cell, a count or a permanence is out of range");
        let snapshot = MemorySnapshot { segments, synapses, active, winners, steps, hand };
        let memory = TemporalMemory::restore(&config.memory, snapshot).ok_or_else(out_of_range)?;

        let (cells, mut head) = (config.memory.cells(), None);
        if let Some(config) = config.head.clone() {
            let weights = file.values("head.weight", &[cells, config.outputs()])?;
            let fits = values.len() == config.outputs()
                && history.len() <= config.steps_ahead
                && history.iter().flatten().all(|&cell| (cell as usize) < cells);
            head = Some(
                fits.then_some(Head { config, weights, values, history })
                    .ok_or_else(out_of_range)?,
            );
        }
        Ok(Self::assemble(config, pooler, memory, head))
    }
}
