//! Tuned CPU loops: slices in, slices out, and nothing of Burn.
//!
//! Every product here multiplies a few rows by a *tile* of units whose weights are stored input
//! by input. See `docs/performance.md` for why.

#![allow(unsafe_code)]

mod active;
mod batch;
mod bcm;
mod buffer;
mod circuit;
mod columns;
mod compete;
mod convolve;
mod csr;
mod denormals;
mod dense;
mod hopfield;
mod integrate;
mod interaction;
mod isa;
mod linear;
mod listed;
mod packed;
mod pool;
mod power;
mod prefetch;
mod product;
mod project;
mod quantize;
mod rank;
mod rank_tile;
mod synapses;
mod team;
mod transpose;
mod vector;
mod volume;
mod winograd;

pub(crate) use batch::Batch;
pub(crate) use bcm::{BcmKernel, BcmStep};
pub(crate) use circuit::{Circuit, CircuitKernel, SpikeTrain};
pub(crate) use columns::{ColumnKernel, Competition, LEAST_DUTY};
pub(crate) use convolve::{Convolver, Cutting};
pub(crate) use csr::Csr;
pub(crate) use hopfield::{HopfieldKernel, HopfieldStep};
pub(crate) use integrate::{Integrator, Slope, Upstream};
pub(crate) use interaction::Interaction;
pub use isa::InstructionSet;
pub(crate) use isa::Isa;
pub(crate) use linear::{LinearKernel, LinearRule};
pub(crate) use pool::{Response, respond};
pub(crate) use project::{Projection, Projector};
pub(crate) use synapses::{Descent, Synapses};
pub(crate) use team::Team;
pub(crate) use vector::{dot, max_abs};
pub(crate) use volume::Grid;

/// Applies an activation function to values in place.
pub(crate) type Activate<'a> = &'a (dyn Fn(&mut [f32]) + Sync);

/// Why a kernel gave up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum NotFinite {
    /// The batch holds NaN or an infinity. Nothing was changed.
    Input,
    /// The weights, or something computed from them, overflowed.
    Result,
}
