//! Choosing a device, and what it can hold. `docs/gpu.md` is the guide.

// Burn deprecates ndarray, which we still support. Only this module names it.
#![allow(deprecated)]

#[cfg(feature = "_gpu")]
mod adapters;
mod choice;
pub(crate) mod failure;
#[cfg(feature = "_gpu")]
mod first_kernel;
pub(crate) mod fork;
#[cfg_attr(not(any(feature = "flex", feature = "ndarray")), allow(unused))]
pub(crate) mod gradient;
pub(crate) mod host;
pub(crate) mod limits;
pub(crate) mod param;
mod path;
pub(crate) mod place;
pub(crate) mod precision;
pub(crate) mod processor;
pub(crate) mod reduce;
#[cfg(feature = "remote")]
mod remote;
#[cfg(feature = "remote")]
mod token;
pub(crate) mod transfer;

pub use choice::{Backend, Selection};
pub use limits::MemoryLimits;
pub use path::ComputePath;
#[cfg(feature = "remote")]
pub use remote::{connect, serve};
#[cfg(feature = "remote")]
pub use token::{token, token_file};
