//! The two products of a head with few classes. The lanes run along the features, so none is idle.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;

use super::parameters::GROUP;
use crate::support::isa::{Floats, Vectors};

/// The scores of two rows of features under a group's `weights`, `[class][feature]`.
#[inline(always)]
pub(super) fn score_pair<V: Vectors>(
    vectors: V,
    rows: [&[f32]; 2],
    weights: &[f32],
) -> [[f32; GROUP]; 2] {
    let (first, second) =
        (cast_slice::<_, Floats<V>>(rows[0]), cast_slice::<_, Floats<V>>(rows[1]));
    let (weights, len) = (cast_slice::<_, Floats<V>>(weights), first.len());
    assert!(second.len() == len && weights.len() == GROUP * len);
    let mut sums = [[Floats::<V>::zeroed(); 2]; GROUP];
    for at in 0..len {
        for (class, [of_first, of_second]) in sums.iter_mut().enumerate() {
            // SAFETY: the assertion shows that each of the classes has `len` vectors.
            let weight = unsafe { *weights.get_unchecked(class * len + at) };
            *of_first = vectors.mul_add(first[at], weight, *of_first);
            *of_second = vectors.mul_add(second[at], weight, *of_second);
        }
    }
    let mut scores = [[0.0; GROUP]; 2];
    for (class, sums) in sums.into_iter().enumerate() {
        scores[0][class] = vectors.simd().reduce_sum_f32s(sums[0]);
        scores[1][class] = vectors.simd().reduce_sum_f32s(sums[1]);
    }
    scores
}

/// `gradient[class][feature] = sum over the rows of slope * feature`, for a group's `slopes`.
/// The rows of `features` lie `stride` apart.
#[inline(always)]
pub(super) fn gradient<V: Vectors>(
    vectors: V,
    (features, stride): (&[f32], usize),
    slopes: &[[f32; GROUP]],
    gradient: &mut [f32],
) {
    let (features, stride) = (cast_slice::<_, Floats<V>>(features), stride / V::LANES);
    let gradient = cast_slice_mut::<_, Floats<V>>(gradient);
    let len = gradient.len() / GROUP;
    assert!(len.is_multiple_of(2) && len <= stride && slopes.len() * stride <= features.len());
    for at in (0..len).step_by(2) {
        let mut sums = [[Floats::<V>::zeroed(); 2]; GROUP];
        for (row, slopes) in slopes.iter().enumerate() {
            // SAFETY: the assertion shows that each row of the slopes has `len` vectors, an even number.
            let pair = unsafe { features.get_unchecked(row * stride + at..row * stride + at + 2) };
            for (sums, &slope) in sums.iter_mut().zip(slopes) {
                let slope = vectors.simd().splat_f32s(slope);
                sums[0] = vectors.mul_add(slope, pair[0], sums[0]);
                sums[1] = vectors.mul_add(slope, pair[1], sums[1]);
            }
        }
        for (class, sums) in sums.into_iter().enumerate() {
            gradient[class * len + at..][..2].copy_from_slice(&sums);
        }
    }
}
