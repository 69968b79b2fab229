//! Setting the least important weights of any module to 0, and keeping them there.

mod cut;
mod masks;
mod pattern;
mod pruner;
mod schedule;
mod strategy;
mod weights;

pub use cut::PruneGoal;
pub use masks::{LayerSparsity, Masks, PruneReport};
pub use pattern::{Pattern, Scope};
pub use pruner::{Pruner, PrunerConfig};
pub use schedule::GradualSchedule;
pub use strategy::{Gradient, LotteryTicket, Magnitude, Movement, Strategy, Structured};
pub use weights::Weights;
