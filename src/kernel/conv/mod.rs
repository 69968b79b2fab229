//! Convolutions: patches, Winograd's product, pooling, and volumes.

pub(super) mod convolve;
pub(super) mod cutting;
pub(super) mod folded;
mod line;
pub(super) mod pool;
pub(super) mod volume;
pub(super) mod winograd;
