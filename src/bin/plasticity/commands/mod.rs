//! The subcommands: each is a struct of its flags, with a `run`.

pub mod anomaly;
pub mod bench;
pub mod evaluate;
pub mod export;
pub mod import;
pub mod info;
pub mod predict;
pub mod serve;
pub mod train;
pub mod transform;
pub mod view;
