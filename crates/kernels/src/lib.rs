//! The tuned CPU loops of `burn-plasticity`: slices in, slices out, and nothing of Burn.
//!
//! Depend on that crate and not on this one, whose names may change in any release.
//!
//! Each folder imports only those before it: `support`, `matmul`, `conv`, `hebbian`, `memory`, `readout`.

mod conv;
mod csr;
mod diehl_cook;
mod doubles;
mod group_norm;
mod hebbian;
mod lif;
mod matmul;
mod memory;
mod readout;
mod spatial_pooler;
mod support;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod upsample;

pub use conv::convolve::Convolver;
pub use conv::cutting::Cutting;
pub use conv::events::EventConv;
pub use conv::folded::FoldedFilters;
pub use conv::pool::{Response, Summary, Window, respond};
pub use conv::volume::Grid;
pub use conv::winograd::Squares;
pub use csr::Csr;
pub use diehl_cook::{Circuit, CircuitKernel, SpikeTrain};
pub use doubles::eigen::eigen;
pub use doubles::matrix::Doubles;
pub use group_norm::RectifiedNorm;
pub use hebbian::bcm::interaction::Interaction;
pub use hebbian::bcm::{BcmKernel, BcmStep};
pub use hebbian::linear::{LinearKernel, LinearRule};
pub use hebbian::optimizer::{Optimizer, UnknownOptimizer};
pub use hebbian::optimizer_step::{OptimizerStep, Synapses};
pub use hebbian::projection::{Projection, Projector};
pub use hebbian::ranking::{CompetingBcmStep, HopfieldStep, RankingKernel};
pub use lif::{Integrator, Slope, Upstream};
pub use matmul::batch::Batch;
pub use matmul::dense::{DenseProduct, Right};
pub use matmul::sparse::{Left, sparse_product};
pub use memory::distances::{Distances, Near};
pub use memory::factor::Factor;
pub use memory::rebuild::{Rebuilder, Rebuilt};
pub use memory::units::{Budget, Compared, Members, Units};
pub use readout::features::Raising;
pub use readout::loss::Loss;
pub use readout::outputs::Outputs;
pub use readout::parameters::HeadParameters;
pub use readout::rows::{add_to_rows, sum_rows};
pub use readout::step::{Adam, HeadKernel, HeadStep, add_moments};
pub use spatial_pooler::{ColumnKernel, Competition, LEAST_DUTY};
pub use support::buffer::Buffer;
pub use support::isa::InstructionSet;
pub use support::isa::Isa;
pub use support::not_finite::NotFinite;
pub use support::team::Team;
pub use support::vector::{add_scaled, dot, max_abs, prefetch, stepped_distance};
pub use upsample::Upsampling;
