//! Local learning rules as Burn modules: dense, as convolutions, and in stacks. `docs/rules.md`
//! has the mathematics.

mod any;
mod bcm;
mod component_config;
mod conv;
mod from_data;
mod hopfield;
mod layer_ref;
mod linear;
mod modulation;
mod oja;
mod ranks;
mod rule;
mod sanger;
mod soft_hebb;
mod stack;
mod start;
pub(crate) mod tuned;

pub use any::{AnyRule, RuleConfig, RuleName};
pub use bcm::{Bcm, BcmConfig, BcmThreshold};
pub use conv::{Conv, ConvConfig, Padding, PaddingMode, Whitening};
pub(crate) use conv::{Maps, Shapes, Taps, as_2d};
pub(crate) use from_data::{CommonDirection, MEASURED, ROOMY, fingerprint, mean_square};
pub use hopfield::{Hopfield, HopfieldConfig, HopfieldOutput};
pub(crate) use layer_ref::{Due, LayerMut, LayerRef, LocalLayer};
pub use oja::{Oja, OjaConfig};
pub use rule::{Rule, Update};
pub use sanger::{Sanger, SangerConfig};
pub use soft_hebb::{SoftHebb, SoftHebbConfig};
pub use stack::{Block, BlockActivation, BlockConfig, BlockNorm, Pooling, Stack, StackConfig};
