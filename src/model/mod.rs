//! A layer with everything that people's data needs around it: preprocessing, column and class
//! names, and a readout. It is what the `plasticity` command trains, and what a model file holds.

mod comparison;
mod config;
mod control;
mod evaluation;
mod fold;
mod held_out;
mod inputs;
mod layer;
mod parts;
mod pipeline;
mod schema;
mod search;
mod state;
mod suggest;
mod suggest_stack;
mod tuning;

pub use comparison::{Comparison, Control, ControlScore, Verdict};
pub use config::ModelConfig;
pub use control::ComparisonConfig;
pub use evaluation::Evaluation;
pub use layer::{Layer, LayerConfig};
pub use parts::Model;
pub(crate) use parts::Readout;
pub use schema::Schema;
pub use search::{Search, SearchConfig};
pub(crate) use state::{State, prefix};
pub use suggest_stack::BlockOutline;
pub use tuning::TrialProgress;
