//! What a model file holds.

use crate::names::{Names, named};

/// The type that wrote a model file, and whose `load` reads it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Model,
    SpikingNetwork,
    DiehlCook,
    Stdp,
    RecurrentStdp,
    HtmNetwork,
    AnomalyDetector,
    AnomalyDetectorSet,
    SparseMatrix,
    SparseLinear,
    SparseNetwork,
    UNet3d,
    CodeIndex,
    SampleIndex,
    SpatialPooler,
    TemporalMemory,
    Masks,
    BackpropTraining,
    /// Any module, from `save_module`.
    Module,
}

named!(Kind, "kind of model");

impl Kind {
    const NAMES: Names<Self> = &[
        (Self::Model, &["Model"]),
        (Self::SpikingNetwork, &["SpikingNetwork"]),
        (Self::DiehlCook, &["DiehlCook"]),
        (Self::Stdp, &["Stdp"]),
        (Self::RecurrentStdp, &["RecurrentStdp"]),
        (Self::HtmNetwork, &["HtmNetwork"]),
        (Self::AnomalyDetector, &["AnomalyDetector"]),
        (Self::AnomalyDetectorSet, &["AnomalyDetectorSet"]),
        (Self::SparseMatrix, &["SparseMatrix"]),
        (Self::SparseLinear, &["SparseLinear"]),
        (Self::SparseNetwork, &["SparseNetwork"]),
        (Self::UNet3d, &["UNet3d"]),
        (Self::CodeIndex, &["CodeIndex"]),
        (Self::SampleIndex, &["SampleIndex"]),
        (Self::SpatialPooler, &["SpatialPooler"]),
        (Self::TemporalMemory, &["TemporalMemory"]),
        (Self::Masks, &["Masks"]),
        (Self::BackpropTraining, &["BackpropTraining"]),
        (Self::Module, &["Module"]),
    ];

    /// The function that reads it.
    pub(super) fn reader(self) -> String {
        if self == Self::Module { "load_module".into() } else { format!("{self}::load") }
    }
}
