//! The inner loop of every kernel: a few sparse rows times a tile.
//!
//! One sparse row would load a weight for each multiply. A group of rows shares each load, and
//! skips the positions where all of them are zero, which suits both sparse and dense data.

use bytemuck::{Zeroable, cast, cast_slice, cast_slice_mut};
use pulp::Simd;

use super::lookahead::Lookahead;
use crate::kernel::support::isa::{Floats, Isa, MAX_SPAN, Vectors, dispatch};

/// Rows in a group.
pub(crate) const ROWS: usize = 4;

/// The rows of a group, all of one length.
pub(crate) type Rows<'a> = [&'a [f32]; ROWS];

/// The rows of a group that lie one after another in `values`.
pub(crate) fn split_rows(values: &[f32]) -> Rows<'_> {
    let width = values.len() / ROWS;
    std::array::from_fn(|row| &values[row * width..][..width])
}

/// Weights stored `[position][unit]`, of which the first `units` of each position are in use.
#[derive(Clone, Copy)]
pub(crate) struct Tile<'a> {
    pub(crate) values: &'a [f32],
    pub(crate) units: usize,
}

/// The positions at which some row of a group is not zero.
#[derive(Debug, Default)]
#[repr(align(128))] // Threads fill neighbouring groups.
pub(crate) struct Group {
    positions: Vec<u32>,
    len: usize,
}

impl Group {
    pub(crate) fn find_positions(&mut self, isa: Isa, rows: Rows<'_>) {
        self.positions.resize(rows[0].len(), 0);
        self.len = dispatch!(isa, |vectors| nonzero_positions(vectors, rows, &mut self.positions));
    }

    pub(crate) fn positions(&self) -> &[u32] {
        &self.positions[..self.len]
    }

    /// `out[row][unit] = sum of rows[row][position] * tile[position][unit]`.
    pub(crate) fn multiply(
        &self,
        isa: Isa,
        rows: Rows<'_>,
        tile: Tile<'_>,
        out: &mut [f32],
        ahead: &mut Lookahead<'_>,
    ) {
        dispatch!(isa, |vectors| self.narrowest::<_, false>(vectors, rows, tile, out, ahead))
    }

    /// The same where each value is two `i16`. The sums are exact until they become floats.
    pub(crate) fn multiply_pairs(
        &self,
        isa: Isa,
        rows: Rows<'_>,
        tile: Tile<'_>,
        out: &mut [f32],
        ahead: &mut Lookahead<'_>,
    ) {
        dispatch!(isa, |vectors| self.narrowest::<_, true>(vectors, rows, tile, out, ahead))
    }

    /// Spends no arithmetic on the vectors that the last tile leaves empty.
    #[inline(always)]
    fn narrowest<V: Vectors, const PAIRS: bool>(
        &self,
        vectors: V,
        rows: Rows<'_>,
        tile: Tile<'_>,
        out: &mut [f32],
        ahead: &mut Lookahead<'_>,
    ) {
        match tile.units.div_ceil(V::LANES).min(V::SPAN) {
            1 => self.sum::<V, PAIRS, 1>(vectors, rows, tile.values, out, ahead),
            2 => self.sum::<V, PAIRS, 2>(vectors, rows, tile.values, out, ahead),
            3 => self.sum::<V, PAIRS, 3>(vectors, rows, tile.values, out, ahead),
            _ => self.sum::<V, PAIRS, MAX_SPAN>(vectors, rows, tile.values, out, ahead),
        }
    }

    #[inline(always)]
    fn sum<V: Vectors, const PAIRS: bool, const SPAN: usize>(
        &self,
        vectors: V,
        rows: Rows<'_>,
        tile: &[f32],
        out: &mut [f32],
        ahead: &mut Lookahead<'_>,
    ) {
        let tile: &[Floats<V>] = cast_slice(tile);
        let width = self.positions.len();
        assert!(
            SPAN <= V::SPAN
                && tile.len() >= width * V::SPAN
                && rows.iter().all(|row| row.len() == width)
        );
        let mut sums = [[Floats::<V>::zeroed(); SPAN]; ROWS];
        let mut positions = self.positions();
        while !positions.is_empty() {
            // Choosing the next line inside the loop would cost as much as the arithmetic.
            let mut run = ahead.take_run(positions.len());
            for &position in &positions[..run.len] {
                let position = position as usize;
                // SAFETY: `find_positions` keeps only positions below `width`, and the assertion
                // shows that the tile and every row have that many.
                let weights =
                    unsafe { tile.get_unchecked(position * V::SPAN..position * V::SPAN + SPAN) };
                for (sums, row) in sums.iter_mut().zip(&rows) {
                    // SAFETY: as above.
                    let value = vectors.simd().splat_f32s(unsafe { *row.get_unchecked(position) });
                    for (sum, &weight) in sums.iter_mut().zip(weights) {
                        *sum = match PAIRS {
                            true => {
                                cast(vectors.mul_add_pairs(cast(value), cast(weight), cast(*sum)))
                            }
                            false => vectors.mul_add(value, weight, *sum),
                        };
                    }
                }
                run.one_line();
            }
            positions = &positions[run.len..];
        }
        let out: &mut [Floats<V>] = cast_slice_mut(&mut out[..ROWS * V::TILE]);
        for (row, sums) in sums.iter().enumerate() {
            for vector in 0..V::SPAN {
                out[row * V::SPAN + vector] = match sums.get(vector) {
                    Some(&sum) if PAIRS => vectors.to_floats(cast(sum)),
                    Some(&sum) => sum,
                    None => Floats::<V>::zeroed(),
                };
            }
        }
    }
}

/// Writes the positions where some row is not zero to the front of `positions`, and counts them.
#[inline(always)]
fn nonzero_positions<V: Vectors>(vectors: V, rows: Rows<'_>, positions: &mut [u32]) -> usize {
    let (width, mut len) = (positions.len(), 0);
    let whole = width - width % V::LANES;
    for start in (0..whole).step_by(V::LANES) {
        let mut any = Floats::<V>::zeroed();
        for row in rows {
            any = vectors.simd().or_f32s(any, cast_slice(&row[start..start + V::LANES])[0]);
        }
        len += vectors.list_lanes(
            vectors.nonzero_lanes(any),
            start as u32,
            &mut positions[len..len + V::LANES],
        );
    }
    for position in whole..width {
        positions[len] = position as u32;
        len += usize::from(rows.iter().any(|row| row[position].to_bits() != 0));
    }
    len
}
