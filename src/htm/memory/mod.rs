//! Hawkins and Ahmad, "Why neurons have thousands of synapses, a theory of sequence memory in
//! neocortex", Frontiers in Neural Circuits, 2016.

mod config;
mod segments;
mod sequence;
mod snapshot;

pub use config::TemporalMemoryConfig;
pub use sequence::TemporalMemory;
pub(crate) use snapshot::MemorySnapshot;
