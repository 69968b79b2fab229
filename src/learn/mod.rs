//! Applying a rule: one step at a time with a [`Learner`], or a whole data set with [`Learn::fit`].

mod config;
mod convergence;
mod convolve;
mod descend;
#[cfg(feature = "_gpu")]
mod gpu;
mod health;
mod input;
mod learner;
mod methods;
mod parallel;
mod processor;
mod pupil;
mod report;
mod route;
mod step;
mod stream;
mod training;
mod transform;
mod tuned;

use crate::backend::ComputePath;
pub use crate::kernel::InstructionSet;
pub use crate::optimizer::Optimizer;
pub use config::{FitConfig, Schedule};
pub use convergence::Convergence;
pub(crate) use convergence::History;
pub use health::Health;
pub use learner::{Learner, LearnerConfig};
pub use methods::Learn;
pub use parallel::DataParallel;
pub use report::{FitProgress, FitReport, StopReason};
pub use training::Training;
pub(crate) use training::TrainingState;
pub use transform::FeatureExtractor;
