//! A sparse sample's product with weights that have a row for each input, and its step on them.

use crate::support::isa::Isa;

/// `out = x W`, where `inputs` has each value of `x` after the number of its row.
pub fn sum_rows(isa: Isa, weights: &[f32], inputs: &[(u32, f32)], out: &mut [f32]) {
    isa.vectorize(
        #[inline(always)]
        || {
            out.fill(0.0);
            for &(row, value) in inputs {
                let weights = &weights[row as usize * out.len()..][..out.len()];
                out.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += value * weight);
            }
        },
    )
}

/// `W += factor x^T change`.
pub fn add_to_rows(
    isa: Isa,
    weights: &mut [f32],
    inputs: &[(u32, f32)],
    (factor, change): (f32, &[f32]),
) {
    isa.vectorize(
        #[inline(always)]
        || {
            for &(row, value) in inputs {
                let weights = &mut weights[row as usize * change.len()..][..change.len()];
                weights
                    .iter_mut()
                    .zip(change)
                    .for_each(|(weight, change)| *weight += factor * value * change);
            }
        },
    )
}
