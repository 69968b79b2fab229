//! Model files, checkpoints, and other tools' weight files. `docs/formats.md` describes them.

mod checkpoint;
mod container;
mod htm;
mod kind;
mod model_file;
mod modules;
mod spiking;
mod weights;

pub use crate::atomic_file::write as write_atomically;
pub use checkpoint::Checkpoint;
pub use container::FORMAT_VERSION;
pub use weights::{WeightLayout, read_weights, write_weights};
