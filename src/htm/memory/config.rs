//! The settings of the temporal memory.

use burn::config::Config;

use crate::Error;
use crate::error::{require, require_positive, require_share};

const MAX_CELLS: usize = 1 << 22;
const MAX_SEGMENTS: usize = 1 << 22;

/// Configuration of a [`TemporalMemory`](super::TemporalMemory).
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct TemporalMemoryConfig {
    /// Default: 2048
    #[config(default = 2048)]
    pub columns: usize,
    /// Default: 32
    #[config(default = 32)]
    pub cells_per_column: usize,
    /// The connected synapses on active cells with which a segment predicts its cell. Default: 13
    #[config(default = 13)]
    pub activation_threshold: usize,
    /// The synapses on active cells, connected or not, with which a segment may learn. Default: 10
    #[config(default = 10)]
    pub matching_threshold: usize,
    /// A learning segment grows until it has this many synapses on active cells. Default: 20
    #[config(default = 20)]
    pub sample_size: usize,
    /// The permanence of a new synapse. Default: 0.21
    #[config(default = 0.21)]
    pub initial_permanence: f64,
    /// The permanence from which a synapse counts. Default: 0.5
    #[config(default = 0.5)]
    pub connected: f64,
    /// What a learning segment adds to its synapses on active cells. Default: 0.1
    #[config(default = 0.1)]
    pub increment: f64,
    /// What it takes from its others. A synapse is removed at 0. Default: 0.1
    #[config(default = 0.1)]
    pub decrement: f64,
    /// What a matching segment of a column that stays silent takes from its synapses on active
    /// cells. Default: 0.01
    #[config(default = 0.01)]
    pub punishment: f64,
    /// In a full segment, a new synapse replaces the weakest. At most 128. Default: 32
    #[config(default = 32)]
    pub max_synapses_per_segment: usize,
    /// On a full cell, a new segment replaces the weakest. Default: 128
    #[config(default = 128)]
    pub max_segments_per_cell: usize,
    /// In a full memory, a new segment replaces one that has long been unused. Default: 65,536
    #[config(default = 65_536)]
    pub max_segments: usize,
    /// The seed of the choices of cells. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl TemporalMemoryConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        let up_to = |name, value: usize, most: usize| {
            require((1..=most).contains(&value), name, value, format_args!("from 1 to {most}"))
        };
        up_to("columns", self.columns, MAX_CELLS)?;
        up_to("cells_per_column", self.cells_per_column, MAX_CELLS / self.columns)?;
        up_to("max_synapses_per_segment", self.max_synapses_per_segment, 128)?;
        up_to("sample_size", self.sample_size, self.max_synapses_per_segment)?;
        up_to("activation_threshold", self.activation_threshold, self.sample_size)?;
        up_to("matching_threshold", self.matching_threshold, self.activation_threshold)?;
        up_to("max_segments", self.max_segments, MAX_SEGMENTS)?;
        up_to("max_segments_per_cell", self.max_segments_per_cell, MAX_SEGMENTS)?;
        for (name, share) in
            [("initial_permanence", self.initial_permanence), ("connected", self.connected)]
        {
            require_positive(name, share).and(require_share(name, share))?;
        }
        require_share("increment", self.increment)?;
        require_share("decrement", self.decrement)?;
        require_share("punishment", self.punishment)
    }

    pub(crate) fn cells(&self) -> usize {
        self.columns * self.cells_per_column
    }
}
