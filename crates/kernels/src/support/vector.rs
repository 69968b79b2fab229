//! Operations on one row.

use bytemuck::{Zeroable, cast, cast_slice, cast_slice_mut};
use pulp::Simd;

use super::isa::{Floats, Isa, Vectors, dispatch};
use super::prefetch::Prefetch;

/// Applies an activation function to values in place.
pub type Activate<'a> = &'a (dyn Fn(&mut [f32]) + Sync);

pub fn dot(isa: Isa, a: &[f32], b: &[f32]) -> f32 {
    dispatch!(isa, |vectors| dot_with(vectors, a, b))
}

#[inline(always)]
fn dot_with<V: Vectors>(vectors: V, a: &[f32], b: &[f32]) -> f32 {
    let simd = vectors.simd();
    let ((a, a_rest), (b, b_rest)) = (V::Simd::as_simd_f32s(a), V::Simd::as_simd_f32s(b));
    let ((a_fours, a_ones), (b_fours, b_ones)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [simd.splat_f32s(0.0); 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        for chain in 0..4 {
            sums[chain] = vectors.mul_add(a[chain], b[chain], sums[chain]);
        }
    }
    let mut sum = simd.add_f32s(simd.add_f32s(sums[0], sums[1]), simd.add_f32s(sums[2], sums[3]));
    for (a, b) in a_ones.iter().zip(b_ones) {
        sum = vectors.mul_add(*a, *b, sum);
    }
    simd.reduce_sum_f32s(sum) + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// The squared distance of `other` from little-endian `i16`s times a step. It stops early once it is above `bound`.
pub fn stepped_distance(
    isa: Isa,
    (pairs, step): (&[[u8; 2]], f32),
    other: &[f32],
    bound: f32,
) -> f32 {
    isa.vectorize(
        #[inline(always)]
        || {
            let square = |pair: [u8; 2], other: f32| {
                (step * f32::from(i16::from_le_bytes(pair)) - other).powi(2)
            };
            let ((pairs, last_pairs), (other, last)) =
                (pairs.as_chunks::<16>(), other.as_chunks::<16>());
            let mut sum: f32 =
                last_pairs.iter().zip(last).map(|(&pair, &other)| square(pair, other)).sum();
            for (pairs, other) in pairs.chunks(8).zip(other.chunks(8)) {
                let mut sums = [0.0; 16];
                for (pairs, other) in pairs.iter().zip(other) {
                    for at in 0..16 {
                        let difference =
                            step * f32::from(i16::from_le_bytes(pairs[at])) - other[at];
                        sums[at] += difference * difference;
                    }
                }
                for lane in sums {
                    sum += lane;
                }
                if sum > bound {
                    break;
                }
            }
            sum
        },
    )
}

/// Asks for `bytes` to be brought into the cache, where the processor takes such hints.
#[inline]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub fn prefetch(bytes: &[u8]) {
    #[cfg(target_arch = "x86_64")]
    for line in bytes.chunks(64) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: every x86-64 processor has this instruction, which reads nothing and cannot fault.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(line.as_ptr().cast()) }
    }
}

/// The largest magnitude. It is NaN or infinite if any value is.
pub fn max_abs(isa: Isa, values: &[f32]) -> f32 {
    isa.vectorize(
        #[inline(always)]
        || {
            // Magnitudes order as their bits do, with infinity and NaN last.
            let mut largest = 0;
            for value in values {
                largest = largest.max(value.abs().to_bits());
            }
            f32::from_bits(largest)
        },
    )
}

/// How large a row is.
#[derive(Debug, Clone, Copy, Default)]
pub struct Size {
    /// As [`max_abs`].
    pub largest: f32,
    pub sum_of_squares: f32,
}

/// `out = values - less`, measured in the same pass.
pub fn subtract_and_measure(
    isa: Isa,
    values: &[f32],
    less: Option<&[f32]>,
    out: &mut [f32],
    ahead: Prefetch,
) -> Size {
    dispatch!(isa, |vectors| subtract_and_measure_with(vectors, values, less, out, ahead))
}

#[inline(always)]
fn subtract_and_measure_with<V: Vectors>(
    vectors: V,
    values: &[f32],
    less: Option<&[f32]>,
    out: &mut [f32],
    mut ahead: Prefetch,
) -> Size {
    let (simd, whole) = (vectors.simd(), values.len() - values.len() % V::LANES);
    let less_whole: &[Floats<V>] = cast_slice(less.map_or(&[][..], |less| &less[..whole]));
    let (mut largest, mut squares) = (simd.splat_u32s(0), Floats::<V>::zeroed());
    let pairs = cast_slice_mut::<_, Floats<V>>(&mut out[..whole])
        .iter_mut()
        .zip(cast_slice(&values[..whole]));
    for (at, (out, &value)) in pairs.enumerate() {
        let value =
            if let Some(&less) = less_whole.get(at) { simd.sub_f32s(value, less) } else { value };
        *out = value;
        largest = simd.max_u32s(largest, cast(simd.abs_f32s(value)));
        squares = vectors.mul_add(value, value, squares);
        ahead.one_line();
    }
    ahead.all_lines();
    let mut largest =
        cast_slice::<_, u32>(&[largest]).iter().fold(0, |largest, &bits| largest.max(bits));
    let mut sum_of_squares = simd.reduce_sum_f32s(squares);
    for at in whole..values.len() {
        out[at] = values[at] - less.map_or(0.0, |less| less[at]);
        largest = largest.max(out[at].abs().to_bits());
        sum_of_squares += out[at] * out[at];
    }
    Size { largest: f32::from_bits(largest), sum_of_squares }
}

/// `out = sum of factor * row` over `terms`, each a factor and the start of a row in `matrix`.
///
/// The sums stay in registers, so each term costs one load a vector.
pub fn combine_rows(
    isa: Isa,
    matrix: &[f32],
    terms: &[(f32, usize)],
    out: &mut [f32],
    ahead: &mut Prefetch,
) {
    dispatch!(isa, |vectors| {
        let done = combine_columns::<_, 8>(vectors, matrix, terms, out, 0, ahead);
        let done = combine_columns::<_, 1>(vectors, matrix, terms, out, done, ahead);
        for (column, out) in out.iter_mut().enumerate().skip(done) {
            *out = terms.iter().map(|&(factor, row)| factor * matrix[row + column]).sum();
        }
    })
}

/// Combines columns from `left` on, `SPAN` vectors at a time. Returns the first one that is left.
#[inline(always)]
fn combine_columns<V: Vectors, const SPAN: usize>(
    vectors: V,
    matrix: &[f32],
    terms: &[(f32, usize)],
    out: &mut [f32],
    mut left: usize,
    ahead: &mut Prefetch,
) -> usize {
    let columns = SPAN * V::LANES;
    while left + columns <= out.len() {
        let mut sums = [Floats::<V>::zeroed(); SPAN];
        for &(factor, row) in terms {
            let (factor, values) =
                (vectors.simd().splat_f32s(factor), &matrix[row + left..][..columns]);
            for (sum, &value) in sums.iter_mut().zip(cast_slice(values)) {
                *sum = vectors.mul_add(factor, value, *sum);
            }
        }
        for (out, sum) in cast_slice_mut(&mut out[left..][..columns]).iter_mut().zip(sums) {
            *out = sum;
            ahead.one_line();
        }
        left += columns;
    }
    left
}

/// The places of the set bits, lowest first.
#[inline(always)]
pub fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        place
    })
}

/// `sum += factor * values`.
pub fn add_scaled(isa: Isa, sum: &mut [f32], factor: f32, values: &[f32]) {
    isa.vectorize(
        #[inline(always)]
        move || {
            for (sum, value) in sum.iter_mut().zip(values) {
                *sum += factor * value;
            }
        },
    )
}

/// `value = function(value)` for each value.
///
/// The function must own what it captures. Borrowed, that might lie among the values for all that
/// the compiler knows, and the loop would not be vectorized.
#[inline(always)]
pub fn map_in_place(isa: Isa, values: &mut [f32], function: impl Fn(f32) -> f32 + 'static) {
    isa.vectorize(
        #[inline(always)]
        move || {
            for value in values {
                *value = function(*value);
            }
        },
    )
}

/// `out = function(values)`, value by value.
#[inline(always)]
pub fn map_into(
    isa: Isa,
    values: &[f32],
    out: &mut [f32],
    function: impl Fn(f32) -> f32 + 'static,
) {
    isa.vectorize(
        #[inline(always)]
        move || {
            for (out, &value) in out.iter_mut().zip(values) {
                *out = function(value);
            }
        },
    )
}

pub fn sum(isa: Isa, values: &[f32]) -> f32 {
    dispatch!(isa, |vectors| sum_with(vectors, values))
}

#[inline(always)]
fn sum_with<V: Vectors>(vectors: V, values: &[f32]) -> f32 {
    let (simd, (whole, rest)) = (vectors.simd(), V::Simd::as_simd_f32s(values));
    let mut sums = simd.splat_f32s(0.0);
    for &values in whole {
        sums = simd.add_f32s(sums, values);
    }
    simd.reduce_sum_f32s(sums) + rest.iter().sum::<f32>()
}

pub fn max(isa: Isa, values: &[f32]) -> f32 {
    dispatch!(isa, |vectors| max_with(vectors, values))
}

#[inline(always)]
fn max_with<V: Vectors>(vectors: V, values: &[f32]) -> f32 {
    let (simd, (whole, rest)) = (vectors.simd(), V::Simd::as_simd_f32s(values));
    let mut highest = simd.splat_f32s(f32::NEG_INFINITY);
    for &values in whole {
        highest = simd.max_f32s(highest, values);
    }
    rest.iter().copied().fold(simd.reduce_max_f32s(highest), f32::max)
}
