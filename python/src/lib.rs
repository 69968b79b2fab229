//! The native module of the Python package. It passes arrays and JSON to the crate and back.
//!
//! `burn_plasticity/_native.pyi` has the types that Python sees.

#![deny(unsafe_code)]

mod anomaly;
mod data;
mod device;
mod failure;
mod index;
mod model;
mod settings;
mod spiking;
mod weights;
mod work;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        anomaly::{Detector, scoring_order},
        data::Data,
        device::backends,
        index::Index,
        model::{Model, file_kind},
        settings::{defaults, resolve_name, search, suggest, suggest_stack},
        spiking::Spiking,
        weights::{activate, initial_weights, read_weights, write_weights},
        work::Work,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
