//! The product of sparse rows and a tile, which skips the positions where two rows are both zero.
//!
//! One row alone would wait for its loads of weights, and four would multiply too many zeros. The
//! positions are cut into *blocks*, and all rows go through a block while it is in the nearest cache.

use std::ops::Range;

use bytemuck::{Zeroable, cast, cast_slice, cast_slice_mut};
use pulp::Simd;

use super::lookahead::Lookahead;
use super::product::{Arithmetic, Tile, with_span};
use crate::support::isa::{Floats, Isa, Vectors, dispatch, dispatch_with_vnni};

/// The values in a block of a tile. They leave room for the lists in a cache of 32 KiB.
const BLOCK: usize = 7168;
/// Terms in one turn of the inner loop.
const RUN: usize = 2;
/// The room that a list needs beyond its terms: for a whole vector, and then for padding.
const SLACK: usize = 16;

/// The positions of each block, for rows of `width` values.
pub fn blocks(tile: usize, width: usize) -> impl Iterator<Item = Range<usize>> {
    let len = BLOCK / tile;
    (0..width).step_by(len).map(move |first| first..width.min(first + len))
}

/// The part of a tile that belongs to the lists' block number `block`.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub tile: Tile<'a>,
    pub block: usize,
    /// Whether its sums add to those of earlier positions.
    pub adds: bool,
}

impl<'a> Part<'a> {
    /// One of a product whose lists span all its positions.
    pub fn new(block: usize, tile: Tile<'a>) -> Self {
        Self { tile, block, adds: block > 0 }
    }
}

/// For each block and within that for each two rows, the positions where either is not zero.
#[derive(Debug, Default)]
#[repr(align(128))] // Threads fill neighbouring lists.
pub struct ListedRows {
    /// For each term, where its position starts in its block of a tile, in values.
    offsets: Vec<u32>,
    /// The values that the first and the second row have there.
    values: [Vec<f32>; 2],
    /// Where each list starts, in runs, and where the last ends. Lists are padded with zeros.
    starts: Vec<u32>,
    rows: usize,
    width: usize,
    /// The units in the tile that the offsets are for.
    tile: usize,
}

impl ListedRows {
    /// Lists `rows` of `width` values.
    pub fn list(&mut self, isa: Isa, rows: &[f32], width: usize) {
        (self.rows, self.width, self.tile) = (rows.len() / width, width, isa.tile());
        let most = self.rows.div_ceil(2) * (width + blocks(self.tile, width).count() * RUN) + SLACK;
        if self.offsets.len() < most {
            (self.offsets, self.values) = (vec![0; most], [vec![0.0; most], vec![0.0; most]]);
        }
        self.starts.clear();
        self.starts.push(0);
        dispatch!(isa, |vectors| {
            let mut len = 0;
            for block in blocks(self.tile, width) {
                for two in rows.chunks(2 * width) {
                    // An odd last row stands for both, and its second sums are dropped.
                    let two = [&two[block.clone()], &two[two.len() - width..][block.clone()]];
                    len = self.append(vectors, two, len);
                    self.starts.push((len / RUN) as u32);
                }
            }
        })
    }

    /// Writes the list of two rows' block from term `len` on, and returns where it ends.
    #[inline(always)]
    fn append<V: Vectors>(&mut self, vectors: V, two: [&[f32]; 2], mut len: usize) -> usize {
        let (simd, width) = (vectors.simd(), two[0].len());
        let (whole, [firsts, seconds]) = (width - width % V::LANES, &mut self.values);
        let room = len + width + SLACK;
        let (offsets, firsts, seconds) =
            (&mut self.offsets[..room], &mut firsts[..room], &mut seconds[..room]);
        let lanes: [u32; 16] = std::array::from_fn(|lane| (lane * V::TILE) as u32);
        let mut places = cast_slice(&lanes[..V::LANES])[0];
        let pairs = cast_slice(&two[0][..whole]).iter().zip(cast_slice(&two[1][..whole]));
        for (&first, &second) in pairs {
            let (mask, to) =
                (vectors.nonzero_lanes(simd.or_f32s(first, second)), len..len + V::LANES);
            cast_slice_mut(&mut offsets[to.clone()])[0] = vectors.compress(mask, cast(places));
            cast_slice_mut(&mut firsts[to.clone()])[0] = vectors.compress(mask, first);
            cast_slice_mut(&mut seconds[to])[0] = vectors.compress(mask, second);
            places = simd.add_u32s(places, simd.splat_u32s((V::LANES * V::TILE) as u32));
            len += mask.count_ones() as usize;
        }
        for (position, (&first, &second)) in two[0].iter().zip(two[1]).enumerate().skip(whole) {
            (offsets[len], firsts[len], seconds[len]) =
                ((position * V::TILE) as u32, first, second);
            len += usize::from(first.to_bits() | second.to_bits() != 0);
        }
        (offsets[len], firsts[len], seconds[len]) = (0, 0.0, 0.0);
        len.next_multiple_of(RUN)
    }

    /// Multiplies the rows of `groups` by a part of a tile, into `out`, `[row][unit]`.
    pub fn multiply<A: Arithmetic>(
        isa: Isa,
        groups: &[Self],
        part: Part<'_>,
        out: &mut [f32],
        ahead: &mut Lookahead<'_>,
    ) {
        #[inline(always)]
        fn each<V: Vectors, A: Arithmetic>(
            vectors: V,
            groups: &[ListedRows],
            part: Part<'_>,
            mut out: &mut [f32],
            ahead: &mut Lookahead<'_>,
        ) {
            for group in groups {
                let out = out.split_off_mut(..group.rows * V::TILE).expect("each row has room");
                with_span!(V, part.tile.units, |SPAN| {
                    group.sum::<V, A, SPAN>(vectors, part, out, ahead)
                })
            }
        }
        dispatch_with_vnni!(isa, A::IS_INTEGER, |vectors| each::<_, A>(
            vectors, groups, part, out, ahead
        ))
    }

    #[inline(always)]
    fn sum<V: Vectors, A: Arithmetic, const SPAN: usize>(
        &self,
        vectors: V,
        Part { tile: Tile { values: tile, .. }, block, adds }: Part<'_>,
        out: &mut [f32],
        ahead: &mut Lookahead<'_>,
    ) {
        let positions = (self.width - block * (BLOCK / V::TILE)).min(BLOCK / V::TILE);
        assert!(SPAN <= V::SPAN && self.tile == V::TILE && tile.len() >= positions * V::TILE);
        assert!(positions > 0);
        let offsets = self.offsets.as_chunks::<RUN>().0;
        let [firsts, seconds] = [0, 1].map(|row| self.values[row].as_chunks::<RUN>().0);
        let lists = self.rows.div_ceil(2);
        let lists = self.starts[block * lists..][..=lists].windows(2);
        // Eight separate sums hide the time that each multiply-add takes.
        let (simd, sets) = (vectors.simd(), if SPAN > 2 { 1 } else { RUN });
        for (list, out) in lists.zip(cast_slice_mut::<_, Floats<V>>(out).chunks_mut(2 * V::SPAN)) {
            let (runs, mut prefetch) = (list[0] as usize..list[1] as usize, ahead.take());
            let mut sums = [[[Floats::<V>::zeroed(); SPAN]; 2]; RUN];
            let values = firsts[runs.clone()].iter().zip(&seconds[runs.clone()]);
            for (offsets, (firsts, seconds)) in offsets[runs].iter().zip(values) {
                for term in 0..RUN {
                    let (offset, sums) = (offsets[term] as usize, &mut sums[term % sets]);
                    // SAFETY: `list` made each offset the start of one of this block's positions,
                    // and the assertions show that the tile has them all.
                    let weights = unsafe { tile.get_unchecked(offset..offset + SPAN * V::LANES) };
                    for (sums, value) in sums.iter_mut().zip([firsts[term], seconds[term]]) {
                        for (sum, &weight) in sums.iter_mut().zip(cast_slice(weights)) {
                            *sum = A::mul_add(vectors, simd.splat_f32s(value), weight, *sum);
                        }
                    }
                }
                prefetch.one_line();
            }
            ahead.resume(prefetch);
            for (row, (even, odd)) in sums[0].into_iter().zip(sums[1]).enumerate() {
                let Some(out) = out.get_mut(row * V::SPAN..(row + 1) * V::SPAN) else { break };
                for vector in 0..SPAN {
                    let sum = if sets > 1 {
                        A::add(vectors, even[vector], odd[vector])
                    } else {
                        even[vector]
                    };
                    out[vector] = if adds { A::add(vectors, out[vector], sum) } else { sum };
                }
                out[SPAN..].fill(Floats::<V>::zeroed());
            }
        }
    }
}
