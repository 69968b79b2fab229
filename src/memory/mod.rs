//! A [`Memory`] of units, which learns in one pass and rebuilds samples. `docs/continual.md` is the guide.
//!
//! ```
//! use burn::prelude::*;
//! use burn_plasticity::prelude::*;
//!
//! let device = Backend::select(None)?.device;
//! let mut memory = MemoryConfig::new(2).init(&device);
//! memory.learn(Tensor::from_floats([[0.0, 1.0], [2.0, 1.0]], &device))?;
//!
//! // The first lies between the units, and the second beside them.
//! let samples = Tensor::from_floats([[1.0, 1.0], [1.0, 3.0]], &device);
//! let familiarity: Vec<f32> = memory.familiarity(samples).try_to_vec_as().unwrap();
//! assert!(familiarity[0] > familiarity[1]);
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod config;
mod module;
#[cfg(feature = "_gpu")]
mod on_gpu;
mod tensors;

pub use config::MemoryConfig;
pub use module::{Memory, Recall};
