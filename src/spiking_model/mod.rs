//! A spiking classifier for any samples, with its settings and the coding of its inputs chosen from them.

mod coding;
mod config;
mod model;

pub(crate) use coding::Coding;
pub use config::{SpikingModelConfig, SpikingRule};
pub(crate) use model::Network;
pub use model::{SpikingModel, SpikingProgress};
