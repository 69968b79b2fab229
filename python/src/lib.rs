//! The native module of the Python package. It translates between Python and the crate.
//!
//! `burn_plasticity/_native.pyi` has the types that Python sees.

#![deny(unsafe_code)]

mod anomaly;
mod continual;
mod data;
mod device;
mod failure;
mod index;
mod model;
mod settings;
mod shared;
mod spiking;
mod spiking_model;
mod trainer;
mod unlabelled;
mod weights;
mod wording;
mod work;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        anomaly::Detector,
        continual::Continual,
        data::Data,
        device::backends,
        index::{Index, duplicates},
        model::{Model, file_kind},
        settings::{activation_named, defaults},
        spiking::Spiking,
        spiking_model::SpikingModel,
        trainer::train,
        unlabelled::{Groups, Novelty, Words},
        weights::{activate, initial_weights, read_weights, write_weights},
        work::Work,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
