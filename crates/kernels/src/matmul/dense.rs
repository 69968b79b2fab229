//! The product of dense rows and tiles, in which several rows share each load of weights.

use std::ops::Range;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;

use super::lookahead::Lookahead;
use super::product::{Arithmetic, InFloats, Tile, with_span};
use crate::support::buffer::Buffer;
use crate::support::isa::{Floats, Isa, MAX_SPAN, Vectors, dispatch, dispatch_with_vnni};
use crate::support::prefetch::Prefetch;
use crate::support::team::Team;
use crate::support::transpose::lay_out_tile;

/// Rows whose sums fill the registers.
pub const ROWS: usize = 6;
/// A thread multiplies at most this many rows by this many positions of every tile. Both then
/// stay in its second-level cache.
const BLOCK_ROWS: usize = 168;
const DEPTH: usize = 512;

/// The right factor of a product, row by row.
#[derive(Clone, Copy)]
pub enum Right<'a> {
    /// `[column of the result][position]`, as weights are.
    Transposed(&'a [f32]),
    /// `[position][column of the result]`.
    Plain(&'a [f32]),
}

impl Right<'_> {
    pub(super) fn columns(self, depth: usize) -> usize {
        let (Self::Transposed(values) | Self::Plain(values)) = self;
        values.len() / depth
    }

    /// Writes tile number `index` to `to`, `[position][column]`.
    pub(super) fn lay_out(self, isa: Isa, index: usize, to: &mut [f32]) {
        let (tile, depth) = (isa.tile(), to.len() / isa.tile());
        let (columns, first) = (self.columns(depth), index * tile);
        let used = tile.min(columns - first);
        match self {
            Self::Transposed(values) => {
                lay_out_tile(isa, &values[first * depth..][..used * depth], depth, to)
            }
            Self::Plain(values) => {
                for (to, from) in to.chunks_mut(tile).zip(values.chunks(columns)) {
                    to[..used].copy_from_slice(&from[first..][..used]);
                    to[used..].fill(0.0);
                }
            }
        }
    }
}

#[derive(Debug, Default)]
pub struct DenseProduct {
    /// `[tile][position][column]`.
    tiles: Buffer,
}

impl DenseProduct {
    /// `out = left right`, where the rows of `left` have `depth` positions.
    pub fn multiply<'a>(
        &mut self,
        isa: Isa,
        team: &mut Team,
        (left, depth): (&[f32], usize),
        right: Right<'_>,
        out: &'a mut Buffer,
    ) -> &'a mut [f32] {
        let (rows, columns, tile) = (left.len() / depth, right.columns(depth), isa.tile());
        let threads = team.size_for(columns * depth * (rows + 8), rows.div_ceil(ROWS));
        let tiles = self.tiles.resize(columns.next_multiple_of(tile) * depth);
        let numbered = tiles.chunks_mut(tile * depth).enumerate();
        team.for_each(numbered, &mut Vec::new(), |(index, to), _: &mut ()| {
            right.lay_out(isa, index, to)
        });

        // Each sum runs through the positions in order, however the rows are shared out.
        let blocks = rows.div_ceil(BLOCK_ROWS).next_multiple_of(threads);
        let (block, tiles) = (rows.div_ceil(blocks).next_multiple_of(ROWS), &*tiles);
        let out = out.resize(rows * columns);
        let blocks = left.chunks(block * depth).zip(out.chunks_mut(block * columns));
        team.for_each(blocks, &mut Vec::new(), |(left, out), _: &mut ()| {
            dispatch!(isa, |vectors| multiply_block(vectors, left, tiles, [depth, columns], out))
        });
        out
    }
}

#[inline(always)]
pub fn multiply_block<V: Vectors>(
    vectors: V,
    left: &[f32],
    tiles: &[f32],
    [depth, columns]: [usize; 2],
    out: &mut [f32],
) {
    let step = depth.div_ceil(depth.div_ceil(DEPTH));
    for start in (0..depth).step_by(step) {
        let len = step.min(depth - start);
        let piece = |first: usize, start: usize| {
            let from = (first * depth + start * V::TILE).min(tiles.len());
            &tiles[from..tiles.len().min(from + len * V::TILE)]
        };
        for first in (0..columns).step_by(V::TILE) {
            let (tile, used) = (piece(first, start), V::TILE.min(columns - first));
            let last = first + V::TILE >= columns;
            let mut ahead = Prefetch::of(if last {
                piece(0, start + len)
            } else {
                piece(first + V::TILE, start)
            });
            for (left, out) in left.chunks(ROWS * depth).zip(out.chunks_mut(ROWS * columns)) {
                let rows = pieces(left, depth, start..start + len);
                let to = Target { out, columns, first, used, adds: start > 0 };
                sum_tile::<V, InFloats>(vectors, rows, tile, to, &mut ahead)
            }
        }
    }
}

/// Multiplies `left`, whose rows have `depth` positions, by one tile into `out`, `[row][unit]`.
pub fn multiply_tile<A: Arithmetic>(
    isa: Isa,
    (left, depth): (&[f32], usize),
    tile: Tile<'_>,
    out: &mut [f32],
    ahead: &mut Lookahead<'_>,
) {
    #[inline(always)]
    fn each<V: Vectors, A: Arithmetic>(
        vectors: V,
        (left, depth): (&[f32], usize),
        tile: Tile<'_>,
        out: &mut [f32],
        ahead: &mut Lookahead<'_>,
    ) {
        let used = tile.units.next_multiple_of(V::LANES);
        if used < V::TILE {
            out.fill(0.0);
        }
        for (left, out) in left.chunks(ROWS * depth).zip(out.chunks_mut(ROWS * V::TILE)) {
            let (rows, mut prefetch) = (pieces(left, depth, 0..depth), ahead.take());
            let to = Target { out, columns: V::TILE, first: 0, used, adds: false };
            sum_tile::<V, A>(vectors, rows, tile.values, to, &mut prefetch);
            ahead.resume(prefetch);
        }
    }
    dispatch_with_vnni!(isa, A::IS_INTEGER, |vectors| each::<_, A>(
        vectors,
        (left, depth),
        tile,
        out,
        ahead
    ))
}

/// Some `positions` of each of a group's rows. A short group repeats its last row, whose sums are
/// then dropped.
#[inline(always)]
fn pieces(rows: &[f32], depth: usize, positions: Range<usize>) -> [&[f32]; ROWS] {
    let row = |row: usize| &rows[(row * depth).min(rows.len() - depth)..][positions.clone()];
    [row(0), row(1), row(2), row(3), row(4), row(5)]
}

/// `used` columns, from `first` on, of rows that have `columns`.
struct Target<'a> {
    out: &'a mut [f32],
    columns: usize,
    first: usize,
    used: usize,
    /// Whether they hold the sums, in floats, over earlier positions.
    adds: bool,
}

/// Sums a tile in as many parts as the registers ask for.
#[inline(always)]
fn sum_tile<V: Vectors, A: Arithmetic>(
    vectors: V,
    rows: [&[f32]; ROWS],
    tile: &[f32],
    to: Target<'_>,
    ahead: &mut Prefetch,
) {
    let most = V::REGISTERS / 8 * V::LANES;
    for done in (0..to.used).step_by(most) {
        let (first, used) = (to.first + done, most.min(to.used - done));
        let part = Target { out: &mut *to.out, first, used, ..to };
        with_span!(V, used, |SPAN| sum::<V, A, SPAN>(vectors, rows, &tile[done..], part, ahead))
    }
}

#[inline(always)]
fn sum<V: Vectors, A: Arithmetic, const SPAN: usize>(
    vectors: V,
    rows: [&[f32]; ROWS],
    tile: &[f32],
    to: Target<'_>,
    ahead: &mut Prefetch,
) {
    let (simd, tile, len) = (vectors.simd(), cast_slice::<_, Floats<V>>(tile), rows[0].len());
    assert!(tile.len() + V::SPAN >= len * V::SPAN + SPAN);
    assert!(rows.iter().all(|row| row.len() == len));
    let (mut sums, mut prefetch) = ([[Floats::<V>::zeroed(); SPAN]; ROWS], *ahead);
    for position in 0..len {
        // SAFETY: the assertions show that the tile and every row have `len` positions.
        let weights = unsafe { tile.get_unchecked(position * V::SPAN..position * V::SPAN + SPAN) };
        for (sums, row) in sums.iter_mut().zip(&rows) {
            // SAFETY: as above.
            let value = simd.splat_f32s(unsafe { *row.get_unchecked(position) });
            for (sum, &weight) in sums.iter_mut().zip(weights) {
                *sum = A::mul_add(vectors, value, weight, *sum);
            }
        }
        prefetch.one_line();
    }
    *ahead = prefetch;

    // A copy, since indexing the sums themselves would keep them out of the registers.
    let mut finished = [[Floats::<V>::zeroed(); MAX_SPAN]; ROWS];
    for row in 0..ROWS {
        finished[row][..SPAN].copy_from_slice(&sums[row]);
    }
    for (out, sums) in to.out.chunks_mut(to.columns).zip(&finished) {
        let out = &mut out[to.first..][..to.used];
        if to.used == SPAN * V::LANES {
            for (out, &sum) in cast_slice_mut::<_, Floats<V>>(out).iter_mut().zip(&sums[..SPAN]) {
                *out = if to.adds { simd.add_f32s(*out, sum) } else { sum };
            }
        } else {
            for (out, &sum) in out.iter_mut().zip(cast_slice::<_, f32>(sums)) {
                *out = if to.adds { *out + sum } else { sum };
            }
        }
    }
}
