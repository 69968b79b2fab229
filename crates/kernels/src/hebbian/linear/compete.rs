//! SoftHebb's `g`, and its product with the batch where it is nearly all zeros.

use std::ops::Range;

use bytemuck::cast_slice;

use crate::support::isa::{Isa, Vectors, dispatch};
use crate::support::power::exp2;
use crate::support::prefetch::Prefetch;
use crate::support::vector::{combine_rows, map_in_place, max, set_bits, sum};

/// Columns of the batch that all of a share's units go through before the next are fetched.
const STRIP: usize = 128;

/// Writes one sample's `g`. Shares below `negligible` times the winner's become 0. Returns how
/// many do not.
pub(super) fn compete(
    isa: Isa,
    drive: &[f32],
    inverse_temperature: f32,
    negligible: f32,
    g: &mut [f32],
) -> usize {
    let (strongest, gain) = (max(isa, drive), inverse_temperature * std::f32::consts::LOG2_E);
    let (kept, winner) = isa.vectorize(
        #[inline(always)]
        || {
            let (mut kept, mut winner) = (0_u32, u32::MAX);
            for ((share, &u), unit) in g.iter_mut().zip(drive).zip(0_u32..) {
                *share = exp2(gain * (u - strongest));
                kept += u32::from(*share > negligible);
                winner = winner.min(if u == strongest { unit } else { u32::MAX });
            }
            (kept, winner)
        },
    );
    let scale = -sum(isa, g).recip();
    map_in_place(isa, g, move |share| if share > negligible { share * scale } else { 0.0 });
    // There is no winner if the drive is NaN, which the caller finds out.
    if let Some(winner) = g.get_mut(winner as usize) {
        *winner = -*winner;
    }
    kept as usize
}

/// For some units, the samples that pull or push each.
#[derive(Debug, Default)]
pub(super) struct Pulls {
    /// For each unit, its entries of `g` and where their samples start.
    terms: Vec<Vec<(f32, usize)>>,
}

impl Pulls {
    /// Lists the non-zero entries of `g`, `[sample][unit]`, for the units in `share`. A sample has
    /// `width` values.
    pub(super) fn find(
        &mut self,
        isa: Isa,
        g: &[f32],
        [units, width]: [usize; 2],
        share: Range<usize>,
    ) {
        self.terms.resize_with(self.terms.len().max(share.len()), Vec::new);
        self.terms.iter_mut().for_each(Vec::clear);
        dispatch!(isa, |vectors| {
            for (sample, g) in g.chunks(units).enumerate() {
                for (index, g) in g[share.clone()].chunks(64).enumerate() {
                    for lane in set_bits(nonzero(vectors, g)) {
                        self.terms[64 * index + lane].push((g[lane], sample * width));
                    }
                }
            }
        })
    }

    /// Writes those units' rows of `g^T X`.
    pub(super) fn add_up(&self, isa: Isa, batch: &[f32], width: usize, change: &mut [f32]) {
        for left in (0..width).step_by(STRIP) {
            for (terms, row) in self.terms.iter().zip(change.chunks_mut(width)) {
                let out = &mut row[left..width.min(left + STRIP)];
                combine_rows(isa, &batch[left..], terms, out, &mut Prefetch::default());
            }
        }
    }
}

/// A bit for each of up to 64 values that is not zero.
#[inline(always)]
fn nonzero<V: Vectors>(vectors: V, values: &[f32]) -> u64 {
    let (whole, mut mask) = (values.len() - values.len() % V::LANES, 0);
    for (at, &values) in cast_slice(&values[..whole]).iter().enumerate() {
        mask |= u64::from(vectors.nonzero_lanes(values)) << (at * V::LANES);
    }
    for (at, &value) in values.iter().enumerate().skip(whole) {
        mask |= u64::from(value != 0.0) << at;
    }
    mask
}
