//! What the built-in rules share in a step with a third factor.

use burn::tensor::Tensor;

use crate::nn::power;

/// `values`, each times its factor if there are any.
pub(super) fn by(values: Tensor<2>, factors: Option<Tensor<2>>) -> Tensor<2> {
    factors.into_iter().fold(values, |values, factors| {
        let dtype = values.dtype();
        values * factors.cast(dtype)
    })
}

/// A rule whose change is `pull - q W`, which draws each row to length 1.
pub(super) trait Modulated {
    /// That change and `q`, `[units, 1]`, summed over `batch`. Each term is multiplied by any `factors`, `[batch, units]`.
    fn weighted_sums(&self, batch: Tensor<2>, factors: Option<Tensor<2>>) -> [Tensor<2>; 2];

    /// The summed change under `factors`, for a `weight` whose rows converge in this `norm`.
    ///
    /// A negative factor turns a row the other way, but still draws it to length 1. Reversing that too would blow it up.
    fn modulated_sum(
        &self,
        batch: Tensor<2>,
        factors: Tensor<2>,
        (weight, norm): (Tensor<2>, f64),
    ) -> Tensor<2> {
        let [change, _] = self.weighted_sums(batch.clone(), Some(factors.clone()));
        let [_, reversed] = self.weighted_sums(batch, Some((-factors).clamp_min(0.0)));
        let size = power(weight.clone().abs(), norm).sum_dim(1).clamp_min(1e-20);
        change + weight * (reversed.clamp_min(0.0) * (size.recip() - 1.0) * 2.0)
    }
}
