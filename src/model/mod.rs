//! A layer with everything that people's data needs around it: preprocessing, column and class
//! names, and a readout. It is what the `plasticity` command trains, and what a model file holds.

mod comparison;
mod config;
mod control;
mod duplicates;
mod evaluation;
mod fallback;
mod few_labels;
mod fold;
mod folds;
mod graph;
mod held_out;
mod inputs;
mod layer;
mod linear_share;
mod parts;
mod pipeline;
mod sample_index;
mod schema;
mod search;
mod state;
mod suggest;
mod suggest_stack;
mod train;
mod tuning;
mod work;

pub use comparison::{Comparison, Control, ControlReadout, ControlScore, Verdict};
pub use config::ModelConfig;
pub use control::ComparisonConfig;
pub use duplicates::Duplicate;
pub use evaluation::Evaluation;
pub use fallback::Fallback;
pub use few_labels::{CrossValidation, ReadoutLabels};
pub use layer::{Layer, LayerConfig};
pub use parts::Model;
pub(crate) use parts::Readout;
pub use sample_index::{IndexedPart, SampleIndex, SampleOrigin};
pub use schema::Schema;
pub use search::{SettingsSearch, SettingsSearchConfig};
pub(crate) use state::{State, prefix};
pub use suggest_stack::BlockOutline;
pub use train::ModelProgress;
pub use tuning::TrialProgress;
