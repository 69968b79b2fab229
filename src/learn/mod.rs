//! Applying a rule: one step at a time with a [`Learner`], or a whole data set with [`Learn::fit`].

mod config;
mod convergence;
mod convolve;
mod epochs;
mod fit;
mod health;
mod input;
mod learner;
mod methods;
mod optimizer;
mod parallel;
mod report;
mod route;
mod rule_state;
mod step;
mod step_plan;
mod stream;
mod tensor_optimizer;
mod training;
mod transform;

use crate::backend::ComputePath;
pub use crate::kernel::{InstructionSet, Optimizer};
pub use config::{FitConfig, Schedule};
pub use convergence::Convergence;
pub(crate) use convergence::History;
pub use learner::{Learner, LearnerConfig};
pub use methods::Learn;
pub use parallel::DataParallel;
pub use report::{FitProgress, FitReport, Health, StopReason};
pub use step_plan::{PlannedStep, StepPlan};
pub use training::Training;
pub(crate) use training::TrainingState;
pub use transform::FeatureExtractor;
