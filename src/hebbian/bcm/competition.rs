//! What competition adds to BCM: the responses that learn, and the upkeep of each row's length.

use burn::tensor::Tensor;

use crate::backend::reduce::largest_magnitude;
use crate::hebbian::ranks::first_and_kth;

/// The mean response of a unit. At 1, the threshold would weaken as much as it strengthens.
pub(super) const MEAN_RESPONSE: f64 = 0.8;

/// Each unit's share of the leads over its sample's last competitor, scaled to that mean.
pub(super) fn responses(drives: Tensor<2>, competitors: usize) -> Tensor<2> {
    let last = first_and_kth(drives.clone(), competitors).narrow(1, 1, 1);
    let (units, leads) =
        (drives.dims()[1], (drives.clone() - drives.gather(1, last)).clamp_min(0.0));
    leads.clone() / leads.sum_dim(1).clamp_min(1e-30) * (MEAN_RESPONSE * units as f64)
}

/// `change`, with a part along each row that brings the row towards length 1, whatever the sign of its pull.
fn at_unit_length(change: Tensor<2>, weight: Tensor<2>) -> Tensor<2> {
    let q = (change.clone() * weight.clone()).sum_dim(1);
    let square = weight.clone().square().sum_dim(1).clamp_min(1e-30);
    change - (q.clone() + q.clamp_max(0.0) * (square.recip() - 1.0) * 2.0) * weight
}

/// That, divided by the largest magnitude of the same for the `plain` change, so that the size of a third factor counts.
pub(super) fn normalized(
    [change, plain]: [Tensor<2>; 2],
    weight: Tensor<2>,
    precision: f64,
) -> Tensor<2> {
    let largest = largest_magnitude(at_unit_length(plain, weight.clone())).clamp_min(precision);
    at_unit_length(change, weight) / largest.unsqueeze()
}
