//! A memory of units: learning them in one pass, rebuilding samples from them, and their covariance.

pub(super) mod distances;
pub(super) mod factor;
pub(super) mod rebuild;
pub(super) mod units;
