//! Ranking the units that compete for a sample.

use burn::prelude::*;
use burn::tensor::IndexingUpdateOp::Add;

/// Each row's strongest and k-th strongest column, `[batch, 2]`, ties going to the lower index.
///
/// Burn's `topk` sorts whole rows on the CPU, and breaks ties at random.
pub(super) fn first_and_kth(mut currents: Tensor<2>, k: usize) -> Tensor<2, Int> {
    let first = currents.clone().argmax(1);
    let knock_out = Tensor::full(first.dims(), f32::MIN, (&currents.device(), currents.dtype()));
    let mut kth = first.clone();
    for _ in 1..k {
        currents = currents.scatter(1, kth, knock_out.clone(), Add);
        kth = currents.clone().argmax(1);
    }
    Tensor::cat(vec![first, kth], 1)
}
