//! Local learning rules, as Burn modules. `docs/rules.md` has the mathematics.

mod bcm;
mod hopfield;
mod rule;
mod start;

pub use bcm::{Bcm, BcmConfig, BcmThreshold};
pub use hopfield::{Hopfield, HopfieldConfig, HopfieldOutput};
pub(crate) use rule::Builtin;
pub use rule::{Rule, Update};
