//! The flags that several subcommands share, and configuration files, which stand for flags.

mod block;
pub mod config_file;
pub mod devices;
pub mod input;
mod key_values;
mod keys;
pub mod model;
mod rule;
pub mod settings;
pub mod values;
