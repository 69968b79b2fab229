//! Coates, Lee and Ng's activation ("An analysis of single-layer networks in unsupervised feature
//! learning", AISTATS 2011), with SoftHebb's exponent.

use burn::tensor::Tensor;

use crate::backend::precision::in_wide;

/// `ReLU(u - mean of u over the channels)^power`, so that about half of the units are silent.
///
/// # Shapes
/// `[batch, channels, ...]` to the same.
pub fn triangle<const D: usize>(u: Tensor<D>, power: f64) -> Tensor<D> {
    in_wide(u, |u| {
        let excess = u.clone() - u.mean_dim(1);
        if power == 1.0 {
            return excess.clamp_min(0.0);
        }
        // The floor keeps the gradient of a root finite.
        let silent = excess.clone().lower_equal_elem(0.0);
        super::power(excess.clamp_min(1e-20), power).mask_fill(silent, 0.0)
    })
}
