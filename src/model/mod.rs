//! A layer with everything that people's data needs around it: preprocessing, column and class
//! names, and a readout. It is what the `plasticity` command trains, and what a model file holds.

mod config;
mod evaluation;
mod layer;
mod pipeline;
mod schema;
mod state;
mod suggest;
mod suggest_stack;

pub use config::ModelConfig;
pub use evaluation::Evaluation;
pub use layer::{Layer, LayerConfig};
pub use pipeline::Model;
pub(crate) use pipeline::Readout;
pub use schema::Schema;
pub(crate) use state::{State, prefix};
pub use suggest_stack::BlockOutline;
