//! The 16-bit product of sparse rows, one row at a time.
//!
//! A group multiplies every position that any of its rows uses: on digits, twice what one row
//! needs. Alone, a row loads a weight for each multiply, which costs less than that as long as the
//! tile stays in the first-level cache.

use bytemuck::{Zeroable, cast, cast_slice, cast_slice_mut};
use pulp::Simd;

use super::lookahead::Lookahead;
use super::product::{Group, ROWS, Rows};
use crate::kernel::support::isa::{Floats, Ints, Isa, MAX_SPAN, Vectors, dispatch};

/// Values that fit the first-level cache of any current processor.
const CACHED: usize = 8192;
/// Terms whose offsets share one load.
const RUN: usize = 4;
/// Cache lines fetched after each row: enough for the next tile within a batch of 100.
const LINES_AHEAD: usize = 8;

/// The non-zero values of each row of a group.
#[derive(Debug, Default)]
pub(crate) struct ListedRows {
    /// For each term, where its position starts in a tile, in values. Rows are padded to whole runs.
    offsets: Vec<u16>,
    values: Vec<f32>,
    /// Where each row's terms end.
    ends: [usize; ROWS],
    /// The `[positions, units]` of the tile that the offsets are for; `None` if the group is faster.
    shape: Option<[usize; 2]>,
}

impl ListedRows {
    /// Lists `rows`, whose positions `group` has found, unless the group's own product is faster.
    pub(crate) fn list(&mut self, isa: Isa, rows: Rows<'_>, group: &Group) {
        let (tile, positions) = (isa.tile(), group.positions());
        self.shape = None;
        if !isa.lists_rows() || rows[0].len() * tile > CACHED {
            return;
        }
        self.offsets.resize(ROWS * (rows[0].len() + RUN), 0);
        self.values.resize(self.offsets.len(), 0.0);
        let (offsets, values, mut len) = (&mut self.offsets[..], &mut self.values[..], 0);
        for (row, end) in rows.iter().zip(&mut self.ends) {
            for &position in positions {
                let value = row[position as usize];
                (offsets[len], values[len]) = ((position as usize * tile) as u16, value);
                len += usize::from(value.to_bits() != 0);
            }
            *end = len.next_multiple_of(RUN);
            offsets[len..*end].fill(0);
            values[len..*end].fill(0.0);
            len = *end;
        }
        // A term alone costs about half as much again as one in a group.
        self.shape = (3 * len < 2 * ROWS * positions.len()).then_some([rows[0].len(), tile]);
    }

    pub(crate) fn is_listed(&self) -> bool {
        self.shape.is_some()
    }

    /// As [`Group::multiply_pairs`].
    pub(crate) fn multiply_pairs(
        &self,
        isa: Isa,
        tile: &[f32],
        out: &mut [f32],
        ahead: &mut Lookahead<'_>,
    ) {
        dispatch!(isa, |vectors| self.sum(vectors, tile, out, ahead))
    }

    #[inline(always)]
    fn sum<V: Vectors>(
        &self,
        vectors: V,
        tile: &[f32],
        out: &mut [f32],
        ahead: &mut Lookahead<'_>,
    ) {
        assert_eq!(self.shape, Some([tile.len() / V::TILE, V::TILE]));
        let mut start = 0;
        for (&end, out) in self.ends.iter().zip(out.chunks_exact_mut(V::TILE)) {
            let offsets = self.offsets[start..end].as_chunks::<RUN>().0;
            let mut sums = [Ints::<V>::zeroed(); MAX_SPAN];
            for (&offsets, values) in
                offsets.iter().zip(self.values[start..end].as_chunks::<RUN>().0)
            {
                for (offset, &value) in offsets.map(usize::from).into_iter().zip(values) {
                    // SAFETY: `list` made each offset the start of a position in a tile of this
                    // shape, as the assertion shows.
                    let weights = unsafe { tile.get_unchecked(offset..offset + V::TILE) };
                    let value = cast(vectors.simd().splat_f32s(value));
                    for (sum, &weight) in sums.iter_mut().zip(cast_slice::<_, Floats<V>>(weights)) {
                        *sum = vectors.mul_add_pairs(value, cast(weight), *sum);
                    }
                }
            }
            ahead.take_run(LINES_AHEAD).all_lines();
            for (out, sum) in cast_slice_mut::<_, Floats<V>>(out).iter_mut().zip(sums) {
                *out = vectors.to_floats(sum);
            }
            start = end;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::InstructionSet;
    use crate::kernel::matmul::product::split_rows;
    use crate::kernel::support::buffer::Buffer;

    #[test]
    fn rows_that_share_no_position_are_listed_and_give_the_exact_sums() {
        let Some(isa) = Isa::new(InstructionSet::Avx2) else { return };
        let (width, units) = (61, isa.tile());
        let pair = |at: usize| [(at % 23) as i16 - 11, (at % 7) as i16 - 9];
        // The last row is empty.
        let own = |at: usize| if at % width % 3 == at / width { pair(at) } else { [0; 2] };
        let rows: Vec<f32> = (0..ROWS * width).map(|at| cast(own(at))).collect();
        let (mut tile, mut out) = (Buffer::default(), Buffer::default());
        tile.resize(width * units)
            .iter_mut()
            .enumerate()
            .for_each(|(at, word)| *word = cast(pair(at)));

        let (mut group, mut listed) = (Group::default(), ListedRows::default());
        group.find_positions(isa, split_rows(&rows));
        listed.list(isa, split_rows(&rows), &group);
        listed.multiply_pairs(isa, &tile, out.resize(ROWS * units), &mut Lookahead::default());
        for (at, &sum) in out.iter().enumerate() {
            let terms = (0..width).map(|position| {
                (own(at / units * width + position), pair(position * units + at % units))
            });
            assert_eq!(sum, terms.map(|(x, w)| f32::from(x[0] * w[0] + x[1] * w[1])).sum::<f32>());
        }
    }
}
