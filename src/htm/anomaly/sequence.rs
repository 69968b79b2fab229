//! A small HTM network that learns which value follows which.

use burn::tensor::Device;
use serde::{Deserialize, Serialize};

use super::tails::Usual;
use crate::Result;
use crate::htm::{HtmNetwork, HtmNetworkConfig, SdrEncoder, TemporalMemoryConfig};

/// The rows that a new network learns when the scale changes.
pub(super) const REPLAYED: usize = 512;
const COLUMNS: usize = 192;
/// The usual range has so many buckets for each active bit of the value's encoder.
const BUCKETS_A_BIT: f64 = 3.0;
/// The factor by which the range may grow or shrink before the scale changes.
const SLACK: f64 = 2.5;

/// It is small, so that thousands fit in memory.
pub(super) fn network_config(time_of_day: bool, seed: u64) -> HtmNetworkConfig {
    let value = SdrEncoder::HashedScalar { resolution: 1.0, size: 84, active: 7, seed: 0 };
    let time = time_of_day.then_some(SdrEncoder::TimeOfDay { size: 16, active: 2 });
    // One sighting connects a synapse, and one cell a column keeps contexts short: noise never repeats a long one.
    let memory = TemporalMemoryConfig::new()
        .with_columns(COLUMNS)
        .with_cells_per_column(1)
        .with_sample_size(8)
        .with_max_synapses_per_segment(8)
        .with_activation_threshold(4)
        .with_matching_threshold(4)
        .with_initial_permanence(0.55)
        .with_decrement(0.02)
        .with_punishment(0.0)
        .with_max_segments(768)
        .with_seed(seed);
    let mut network = HtmNetworkConfig::for_encoders([value].into_iter().chain(time).collect());
    let pooler = &mut network.pooler;
    (pooler.columns, pooler.density, pooler.seed) = (COLUMNS, 8.0 / COLUMNS as f64, seed);
    network.with_memory(memory)
}

/// From values to the buckets of the network's encoder.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Scale {
    origin: f64,
    /// 0 while the stream is constant.
    resolution: f64,
}

impl Scale {
    /// Cuts the usual range into buckets anew if it is far from what `network` has learned on.
    pub(super) fn follow(&mut self, usual: &Usual, network: &HtmNetwork) -> bool {
        let active = match network.config().encoders[0] {
            SdrEncoder::HashedScalar { active, .. } => active,
            _ => 1,
        };
        let [low, high] = [usual.low, usual.high].map(|side| side.edge + side.spread);
        let wanted = (high + low) / (BUCKETS_A_BIT * active as f64);
        let is_outdated =
            wanted > SLACK * self.resolution || wanted > 0.0 && wanted * SLACK < self.resolution;
        if is_outdated {
            *self = Self { origin: -low, resolution: wanted };
        }
        is_outdated
    }

    /// Shows `network` a row, and returns its surprise.
    pub(super) fn show(&self, network: &mut HtmNetwork, [time, value]: [f64; 2]) -> Result<f64> {
        let bucket =
            if self.resolution > 0.0 { (value - self.origin) / self.resolution } else { 0.0 };
        let input = [bucket.clamp(-1e15, 1e15).floor(), time];
        Ok(network.learn(&input[..network.config().encoders.len()])?.surprise)
    }

    /// A new network that has learned `rows` on this scale.
    pub(super) fn relearn(
        &self,
        config: &HtmNetworkConfig,
        rows: &[[f64; 2]],
        device: &Device,
    ) -> Result<HtmNetwork> {
        let mut network = config.try_init(device)?;
        rows.iter().try_for_each(|&row| self.show(&mut network, row).map(drop))?;
        Ok(network)
    }
}
