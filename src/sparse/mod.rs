//! Layers that store only their non-zero weights, pruning for any Burn module, and regrowth.
//!
//! ```
//! use burn::nn::LinearConfig;
//! use burn_plasticity::prelude::*;
//! use burn_plasticity::sparse::{Magnitude, PrunerConfig, SparseLinear};
//!
//! let mut layer = LinearConfig::new(200, 50).init(&Backend::select(None)?.device);
//! let report = PrunerConfig::new().init(Magnitude).prune(&mut layer, 0.9, None)?;
//! assert_eq!(report.sparsity(), 0.9);
//! // A mask saves nothing; this does.
//! assert_eq!(SparseLinear::from_linear(&layer).connections(), 1000);
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod config;
mod linear;
mod matrix;
mod network;
mod prune;
mod regrowth;
mod shrink;

pub use config::SparseLinearConfig;
pub use linear::SparseLinear;
pub use matrix::{SparseFormat, SparseLayout, SparseMatrix};
pub use network::{Allocation, SparseNetwork, SparseNetworkConfig};
pub use prune::{
    Gradient, GradualSchedule, LayerSparsity, LotteryTicket, Magnitude, Masks, Movement, Pattern,
    PruneGoal, PruneReport, Pruner, PrunerConfig, Scope, Strategy, Structured, Weights,
};
pub(crate) use regrowth::Rewired;
pub use regrowth::{Growth, Regrowth, RegrowthConfig, SparseLayers};
pub use shrink::{shrink_conv2d, shrink_linear};
