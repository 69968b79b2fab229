//! Spike-timing-dependent plasticity, with traces: Song, Miller and Abbott (2000) for pairs, Pfister
//! and Gerstner (2006) for triplets, and Florian (2007) for rewards.

mod config;
mod recurrent;
mod synapses;

pub use config::{Bounds, StdpConfig, Triplet};
pub use recurrent::RecurrentStdp;
pub use synapses::{Stdp, StdpState};
