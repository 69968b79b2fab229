//! The `plasticity` command, run as a user runs it.

mod anomaly;
mod common;
mod comparison;
mod config_file;
#[cfg(unix)]
mod convolution;
mod docs;
mod few_labels;
#[cfg(feature = "_wgpu")]
mod gpu;
mod instructions;
mod knowing;
mod learn;
mod losses;
mod one_road;
#[cfg(feature = "remote")]
mod remote;
mod resume;
mod safety;
mod search;
mod tables;
mod text;
mod workflow;
