//! A readout's step: its features, its scores, the loss's slopes and Adam, in two passes over a batch.
//!
//! The features are cut into blocks of columns. A thread makes a block's features and their share
//! of the scores. Once those are summed, it has what that block's weights need for their step.

pub(super) mod features;
pub(super) mod loss;
pub(super) mod outputs;
pub(super) mod parameters;
mod products;
pub(super) mod rows;
pub(super) mod step;
