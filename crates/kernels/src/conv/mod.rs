//! Convolutions: patches, Winograd's product, pooling, spikes and volumes.

pub(super) mod convolve;
pub(super) mod cutting;
pub(super) mod events;
pub(super) mod folded;
mod line;
pub(super) mod pool;
pub(super) mod volume;
pub(super) mod winograd;
