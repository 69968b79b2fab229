//! Tuned CPU loops: slices in, slices out, and nothing of Burn or of the rest of the crate.
//!
//! Each folder imports only those before it: `support`, `matmul`, `conv`, `hebbian`, `readout`.

#![allow(unsafe_code)]

mod conv;
mod csr;
mod diehl_cook;
mod doubles;
mod group_norm;
mod hebbian;
mod lif;
mod matmul;
mod readout;
mod spatial_pooler;
mod support;
#[cfg(test)]
mod tests;
mod upsample;

pub(crate) use conv::convolve::Convolver;
pub(crate) use conv::cutting::Cutting;
pub(crate) use conv::events::EventConv;
pub(crate) use conv::folded::FoldedFilters;
pub(crate) use conv::pool::{Response, respond};
pub(crate) use conv::volume::Grid;
pub(crate) use conv::winograd::Squares;
pub(crate) use csr::Csr;
pub(crate) use diehl_cook::{Circuit, CircuitKernel, SpikeTrain};
pub(crate) use doubles::eigen::eigen;
pub(crate) use doubles::matrix::Doubles;
pub(crate) use group_norm::RectifiedNorm;
pub(crate) use hebbian::bcm::interaction::Interaction;
pub(crate) use hebbian::bcm::{BcmKernel, BcmStep};
pub(crate) use hebbian::hopfield::{HopfieldKernel, HopfieldStep};
pub(crate) use hebbian::linear::{LinearKernel, LinearRule};
pub use hebbian::optimizer::Optimizer;
pub(crate) use hebbian::optimizer_step::{OptimizerStep, Synapses};
pub(crate) use hebbian::projection::{Projection, Projector};
pub(crate) use lif::{Integrator, Slope, Upstream};
pub(crate) use matmul::batch::Batch;
pub(crate) use matmul::dense::{DenseProduct, Right};
pub(crate) use matmul::sparse::{Left, sparse_product};
pub(crate) use readout::features::Raising;
pub(crate) use readout::loss::Loss;
pub(crate) use readout::outputs::Outputs;
pub(crate) use readout::parameters::HeadParameters;
pub(crate) use readout::step::{Adam, HeadKernel, HeadStep, add_moments};
pub(crate) use spatial_pooler::{ColumnKernel, Competition, LEAST_DUTY};
pub(crate) use support::buffer::Buffer;
pub use support::isa::InstructionSet;
pub(crate) use support::isa::Isa;
pub(crate) use support::not_finite::NotFinite;
pub(crate) use support::team::Team;
pub(crate) use support::vector::{add_scaled, dot, max_abs};
pub(crate) use upsample::Upsampling;
