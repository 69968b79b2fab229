//! Local learning rules as Burn modules: dense, as convolutions, and in stacks. `docs/rules.md`
//! has the mathematics.

mod any;
mod bcm;
mod component_config;
mod conv;
mod form;
mod hopfield;
mod oja;
mod rule;
mod sanger;
mod soft_hebb;
mod stack;
mod start;

pub use any::{AnyRule, RuleConfig, RuleName};
pub use bcm::{Bcm, BcmConfig, BcmThreshold};
pub use conv::{Conv, ConvConfig, Padding, PaddingMode, Whitening};
pub(crate) use conv::{Maps, Taps};
pub(crate) use form::{Form, FormMut, Plastic, Shapes};
pub use hopfield::{Hopfield, HopfieldConfig, HopfieldOutput};
pub use oja::{Oja, OjaConfig};
pub(crate) use rule::Builtin;
pub use rule::{Rule, Update};
pub use sanger::{Sanger, SangerConfig};
pub use soft_hebb::{SoftHebb, SoftHebbConfig};
pub use stack::{Block, BlockActivation, BlockConfig, BlockNorm, Pooling, Stack, StackConfig};
