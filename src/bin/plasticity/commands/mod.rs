//! The subcommands: each is a struct of its flags, with a `run`.

pub mod anomaly;
pub mod bench;
pub mod cluster;
pub mod duplicates;
pub mod evaluate;
pub mod explain;
pub mod export;
pub mod forget;
pub mod import;
pub mod index;
pub mod info;
pub mod learn;
pub mod merge;
pub mod next_labels;
pub mod novelty;
pub mod predict;
pub mod search;
pub mod serve;
pub mod train;
pub mod transform;
pub mod view;
