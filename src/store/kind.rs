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
    ];
}
