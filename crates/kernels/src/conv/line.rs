//! The inner loops of a 3 x 3 convolution along a line on which every tap is a fixed offset.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;

use crate::support::isa::{Floats, Isa, Vectors, dispatch};
use crate::support::prefetch::{Prefetch, fetch};

pub(super) const TAPS: usize = 9;
/// Output channels in a group. With 16 registers, half of them share each load of the input.
pub(super) const UNITS: usize = 8;
/// Vectors of voxels that share each load of a weight.
const SPAN: usize = 3;
/// Lines are a multiple of this, which is that many of the widest vectors.
pub(super) const STEP: usize = SPAN * 16;
/// The most voxels in a task.
pub(super) const STRETCH: usize = 4 * STEP;

/// How many rows of taps ahead the input is fetched: those of three channels.
const AHEAD: usize = 9;

/// The input from a stretch's first voxel on, and the offset of each row of three taps in it.
pub(super) type Rows<'a> = (&'a [f32], &'a [usize]);

/// Writes `len` voxels of a group to `out`, `[unit][STRETCH]`. `weights` are `[tap][unit]`.
pub(super) fn sum_taps(
    isa: Isa,
    rows: Rows<'_>,
    weights: &[[f32; UNITS]],
    len: usize,
    out: &mut [f32],
) {
    dispatch!(isa, |vectors| match vectors.has_32_registers() {
        true => sum_taps_by::<_, UNITS>(vectors, rows, weights, len, out),
        false => sum_taps_by::<_, { UNITS / 2 }>(vectors, rows, weights, len, out),
    })
}

#[inline(always)]
fn sum_taps_by<V: Vectors, const N: usize>(
    vectors: V,
    (input, rows): Rows<'_>,
    weights: &[[f32; UNITS]],
    len: usize,
    out: &mut [f32],
) {
    let width = SPAN * V::LANES;
    assert!(len.is_multiple_of(width) && rows.iter().all(|row| row + len + 2 <= input.len()));
    let ahead = rows.get(AHEAD).map_or(0, |later| later - rows[0]);
    for first in (0..len).step_by(width) {
        for part in 0..UNITS / N {
            let mut sums = [[Floats::<V>::zeroed(); SPAN]; N];
            let (mut row, mut tap) = (0, 0);
            // One flat loop: across unrolled taps, the compiler runs out of registers.
            for weights in &weights[..3 * rows.len()] {
                // SAFETY: there are three weights a row, and the assertion shows that each row
                // reaches past its last tap.
                let voxels: &[Floats<V>] = cast_slice(unsafe {
                    let start = rows.get_unchecked(row) + first + tap;
                    input.get_unchecked(start..start + width)
                });
                // Each tap fetches one of the cache lines of a later row.
                fetch(voxels.as_ptr().addr() + size_of::<f32>() * (ahead + tap * 16 + 8));
                for (sums, &weight) in sums.iter_mut().zip(&weights[part * N..][..N]) {
                    let weight = vectors.simd().splat_f32s(weight);
                    add_products(vectors, sums, weight, [voxels[0], voxels[1], voxels[2]]);
                }
                (row, tap) = if tap == 2 { (row + 1, 0) } else { (row, tap + 1) };
            }
            for (unit, sums) in (part * N..).zip(sums) {
                cast_slice_mut(&mut out[unit * STRETCH + first..][..width]).copy_from_slice(&sums);
            }
        }
    }
}

/// Adds to `sums`, `[tap][unit]`, the products of each unit's `slopes` and the input under each tap.
pub(super) fn add_correlations(
    isa: Isa,
    rows: Rows<'_>,
    slopes: [&[f32]; UNITS],
    sums: &mut [[f32; UNITS]],
) {
    dispatch!(isa, |vectors| match vectors.has_32_registers() {
        true => add_correlations_by::<_, UNITS>(vectors, rows, slopes, sums),
        false => add_correlations_by::<_, { UNITS / 2 }>(vectors, rows, slopes, sums),
    })
}

#[inline(always)]
fn add_correlations_by<V: Vectors, const N: usize>(
    vectors: V,
    (input, rows): Rows<'_>,
    slopes: [&[f32]; UNITS],
    totals: &mut [[f32; UNITS]],
) {
    let len = slopes[0].len();
    assert!(len.is_multiple_of(V::LANES) && slopes.iter().all(|slopes| slopes.len() == len));
    let ahead = rows.get(3).map_or(0, |later| later - rows[0]);
    for part in 0..UNITS / N {
        for (&row, totals) in rows.iter().zip(totals.as_chunks_mut::<3>().0) {
            let mut coming =
                Prefetch::of(input.get(row + ahead..row + ahead + len).unwrap_or_default());
            let row = &input[row..][..len + 2];
            let tap = |tap: usize| cast_slice::<_, Floats<V>>(&row[tap..][..len]);
            let mut sums = [[Floats::<V>::zeroed(); 3]; N];
            for (at, ((&left, &middle), &right)) in
                tap(0).iter().zip(tap(1)).zip(tap(2)).enumerate()
            {
                for (sums, slopes) in sums.iter_mut().zip(&slopes[part * N..][..N]) {
                    // SAFETY: the assertion shows that each unit's slopes are as long as the taps.
                    let slope = unsafe { slopes.get_unchecked(at * V::LANES..(at + 1) * V::LANES) };
                    add_products(vectors, sums, cast_slice(slope)[0], [left, middle, right]);
                }
                coming.one_line();
            }
            for (unit, sums) in (part * N..).zip(sums) {
                for (totals, sum) in totals.iter_mut().zip(sums) {
                    totals[unit] += vectors.simd().reduce_sum_f32s(sum);
                }
            }
        }
    }
}

#[inline(always)]
fn add_products<V: Vectors>(
    vectors: V,
    sums: &mut [Floats<V>; 3],
    factor: Floats<V>,
    values: [Floats<V>; 3],
) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum = vectors.mul_add(factor, value, *sum);
    }
}
