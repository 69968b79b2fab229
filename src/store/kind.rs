//! What a model file holds.

use crate::names::named;

/// The type that wrote a model file, and whose `load` reads it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::VariantArray)]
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
    ContinualClassifier,
    NoveltyDetector,
    Clustering,
    Learner,
    SpikingModel,
    /// Any module, from `save_module`.
    Module,
}

named!(Kind, "kind of model");

impl Kind {
    /// The function that reads it.
    pub(super) fn reader(self) -> String {
        if self == Self::Module { "load_module".into() } else { format!("{self}::load") }
    }
}
