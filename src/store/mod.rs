//! Model files, checkpoints, and other tools' weight files. `docs/formats.md` describes them.
//!
//! Whole networks have their own `save` and `load`. For a single layer, or a module of your own:
//!
//! ```
//! use burn_plasticity::prelude::*;
//! use burn_plasticity::store::{Contents, load_module, save_module};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("layer.safetensors");
//! let device = Backend::select(None)?.device;
//! save_module(&path, &HopfieldConfig::new(784, 50).init(&device))?;
//! assert_eq!(Contents::read(&path)?.tensors["weight"], [50, 784]);
//! assert_eq!(load_module(&path, HopfieldConfig::new(2, 2).init(&device))?.units(), 50);
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod anomaly;
mod any_module;
mod backprop;
mod checkpoint;
mod container;
mod contents;
mod continual;
mod htm;
mod index;
mod kind;
mod learner;
mod masks;
mod model_file;
mod modules;
mod npy;
mod resizing;
mod sparse;
mod spiking;
mod spiking_model;
mod tensor;
mod unet;
mod unlabelled;
mod weights;

pub use crate::atomic_file::{FileLock, abandon_writes, write as write_atomically};
pub use any_module::{load_module, save_module};
pub use checkpoint::Checkpoint;
pub use container::FORMAT_VERSION;
pub use contents::Contents;
pub use npy::NpyWriter;
pub use weights::{WeightLayout, read_weights, write_weights};
