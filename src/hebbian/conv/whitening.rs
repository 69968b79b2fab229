//! ZCA whitening of patches.

use burn::module::Param;
use burn::prelude::*;

use crate::backend::param::{assign, constant, frozen, replace};
use crate::backend::precision::{in_wide, wide};
use crate::display::module_display;

/// Removes the correlations between a patch's values, and changes it as little as it can.
///
/// ```text
/// C      = the covariance of the training patches
/// matrix = (C + epsilon * mean eigenvalue of C)^(-1/2)
/// output = (patch - mean) matrix
/// ```
#[derive(Module, Debug)]
#[module(custom_display)]
#[non_exhaustive]
pub struct Whitening {
    /// `[inputs]`.
    pub mean: Param<Tensor<1>>,
    /// `[inputs, inputs]`, symmetric.
    pub matrix: Param<Tensor<2>>,
    /// The number of patches that it was measured on, `[1]`. While that is 0 it changes nothing.
    pub(crate) measured: Param<Tensor<1>>,
}

module_display!(Whitening, |whitening| { inputs: whitening.mean.dims()[0] });

impl Whitening {
    /// One that changes nothing, for a rule with `weight`.
    pub(super) fn identity(weight: &Tensor<2>) -> Self {
        let ([_, inputs], device, dtype) = (weight.dims(), weight.device(), wide(weight.dtype()));
        Self {
            mean: frozen(Tensor::zeros([inputs], (&device, dtype))),
            matrix: frozen(Tensor::<2>::eye(inputs, &device).cast(dtype)),
            measured: frozen(Tensor::zeros([1], (&device, dtype))),
        }
    }

    /// Whitens `[patches, inputs]`.
    pub fn forward(&self, patches: Tensor<2>) -> Tensor<2> {
        in_wide(patches, |patches| {
            let dtype = patches.dtype();
            let matrix = self.matrix.val().without_autodiff().cast(dtype);
            (patches - constant(&self.mean, dtype)).matmul(matrix)
        })
    }

    pub(super) fn measure(&mut self, patches: Tensor<2>, epsilon: f64) {
        let ([count, inputs], mean) = (patches.dims(), patches.clone().mean_dim(0));
        let centred = patches.clone() - mean.clone();
        let covariance = centred.clone().t().matmul(centred.clone()) / count as f64;
        let variance: f64 = centred.square().mean().into_scalar();
        let identity = Tensor::<2>::eye(inputs, &mean.device()).cast(mean.dtype());
        // Patches that are all alike vary only by rounding, which must not be blown up.
        let varies = variance > 1e-9 * patches.square().mean().into_scalar::<f64>() + 1e-10;
        let matrix = if varies {
            let trace = variance * inputs as f64 * (1.0 + epsilon);
            let scaled = (covariance + identity.clone() * (epsilon * variance)) / trace;
            let lowest = epsilon * variance / trace;
            inverse_root(scaled, identity, lowest) / trace.sqrt()
        } else {
            identity
        };
        assign(&mut self.mean, mean.flatten(0, 1));
        assign(&mut self.matrix, matrix);
        replace(&mut self.measured, |old| (old.full_like(count as f64), ()));
    }
}

/// `matrix^(-1/2)` by the Newton-Schulz iteration, for eigenvalues from `lowest` to 1.
fn inverse_root(matrix: Tensor<2>, identity: Tensor<2>, lowest: f64) -> Tensor<2> {
    // An iteration multiplies a small eigenvalue by 2.25, and then converges quadratically.
    let iterations = lowest.recip().log(2.25) as usize + 6;
    let (mut root, mut inverse) = (matrix, identity.clone());
    for _ in 0..iterations {
        let correction = identity.clone() * 1.5 - inverse.clone().matmul(root.clone()) * 0.5;
        (root, inverse) = (root.matmul(correction.clone()), correction.matmul(inverse));
    }
    (inverse.clone().t() + inverse) * 0.5
}
