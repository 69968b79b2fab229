//! Model files, checkpoints, and other tools' weight files. `docs/formats.md` describes them.

mod any_module;
mod checkpoint;
mod container;
mod htm;
mod kind;
mod model_file;
mod modules;
mod sparse;
mod spiking;
mod unet;
mod weights;

pub use crate::atomic_file::write as write_atomically;
pub use any_module::{load_module, save_module};
pub use checkpoint::Checkpoint;
pub use container::FORMAT_VERSION;
pub use weights::{WeightLayout, read_weights, write_weights};
