//! A memory's settings.

use burn::config::Config;
use kernels::{Budget, Rebuilder};

use crate::Error;
use crate::backend::ComputePath;
use crate::error::{require, require_layer_size, require_positive};

const MOST_NEIGHBOURS: usize = Rebuilder::MOST_NEIGHBOURS;

/// The settings of a [`Memory`](super::Memory).
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct MemoryConfig {
    /// The number of values in a sample.
    pub inputs: usize,
    /// The most units that it grows. Default: 600
    #[config(default = 600)]
    pub units: usize,
    /// The number of units that a sample is rebuilt from, at most 16. Default: 16
    #[config(default = 16)]
    pub neighbours: usize,
    /// `lambda`: what it costs to use a unit, by its squared distance. Default: 0.1
    #[config(default = 0.1)]
    pub ridge: f64,
    /// Forces a path. By default the kernels run where they can.
    pub path: Option<ComputePath>,
}

impl MemoryConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        let (units, neighbours) = (self.units, self.neighbours);
        require(
            units >= Budget::FEWEST,
            "units",
            units,
            format_args!("at least {}", Budget::FEWEST),
        )?;
        require_layer_size(self.inputs, units)?;
        let range = format_args!("from 1 to {MOST_NEIGHBOURS}");
        require((1..=MOST_NEIGHBOURS).contains(&neighbours), "neighbours", neighbours, range)?;
        require_positive("ridge", self.ridge)
    }
}
