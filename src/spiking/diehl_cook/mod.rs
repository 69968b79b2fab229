//! Diehl and Cook, "Unsupervised learning of digit recognition using spike-timing-dependent
//! plasticity", Frontiers in Computational Neuroscience, 2015.

mod classes;
mod config;
mod network;
mod tensors;

pub use config::{DiehlCookConfig, DiehlCookFitConfig};
pub use network::{DiehlCook, DiehlCookReport};
