//! A layer with everything that people's data needs around it: preprocessing, column and class
//! names, and a readout. It is what a trainer makes, and what a model file holds.

mod compare;
mod comparison;
mod config;
mod control;
mod duplicates;
mod evaluate;
mod fallback;
mod few_labels;
mod folded_whitening;
mod folds;
mod graph;
mod held_out;
mod inputs;
mod known;
mod layer;
mod linear_share;
mod parts;
mod pipeline;
mod predictor;
mod sample_index;

mod search;
mod settings;
mod state;
mod suggest;
mod suggest_stack;
mod tuning;
mod work;

pub use crate::data::evaluation::{Evaluation, Prediction};
pub use crate::data::schema::Schema;
pub use comparison::{Comparison, Control, ControlReadout, ControlScore, Verdict};
pub use config::ModelConfig;
pub use control::ComparisonConfig;
pub use duplicates::{Duplicate, near_duplicates};

pub use fallback::Fallback;
pub use few_labels::{CrossValidation, ReadoutLabels};
pub(crate) use inputs::Prepared;
pub use layer::{Layer, LayerConfig};
pub use parts::Model;
pub(crate) use parts::{Readout, no_labels};
pub use predictor::Predictor;
pub use sample_index::{IndexedPart, SampleIndex, SampleOrigin};

pub use search::SettingsSearch;
pub use settings::{ModelSettings, NamedWeights};
pub(crate) use state::{State, prefix};
pub(crate) use suggest::has_one_scale;
pub use suggest_stack::BlockOutline;
pub use tuning::TrialProgress;
pub(crate) use tuning::{Watcher, go_on};
