//! The inner loop of every kernel: six sparse rows times a tile.
//!
//! One sparse row would load a weight for each multiply. Six rows share each load, and skip the
//! positions where all six are zero; that keeps the multipliers busy on sparse and dense data.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;

use super::isa::{Floats, Ints, Isa, MAX_SPAN, Vectors, dispatch};

/// Rows in a group.
pub(super) const ROWS: usize = 6;

#[derive(Debug, Clone, Copy, Default)]
struct Entry {
    position: u32,
    /// The bits of an `f32` or of two `i16`, for each row.
    words: [u32; ROWS],
}

/// Six rows, without the positions where all of them are zero.
#[derive(Debug, Default)]
#[repr(align(128))] // Threads fill neighbouring groups.
pub(super) struct Group {
    entries: Vec<Entry>,
    len: usize,
}

impl Group {
    /// Fills the group from the words that the rows have at each of `positions` positions.
    #[inline(always)]
    pub(super) fn pack(&mut self, positions: usize, words_at: impl Fn(usize) -> [u32; ROWS]) {
        self.entries.resize(positions, Entry::default());
        let mut len = 0;
        for position in 0..positions {
            // Always written and sometimes kept: a branch here would be unpredictable.
            let words = words_at(position);
            self.entries[len] = Entry { position: position as u32, words };
            len += usize::from(words.iter().fold(0, |any, word| any | word) != 0);
        }
        self.len = len;
    }

    /// Fills the group from six rows that lie one after another.
    pub(super) fn pack_rows(&mut self, rows: &[f32]) {
        let width = rows.len() / ROWS;
        let rows: [&[f32]; ROWS] = std::array::from_fn(|row| &rows[row * width..][..width]);
        self.pack(width, |position| rows.map(|row| row[position].to_bits()));
    }

    /// `out[row][unit] = sum of self[row][position] * tile[position][unit]`.
    pub(super) fn multiply(&self, isa: Isa, tile: &[f32], out: &mut [f32]) {
        dispatch!(isa, |vectors| self.multiply_with(vectors, tile, out))
    }

    #[inline(always)]
    fn multiply_with<V: Vectors>(&self, vectors: V, tile: &[f32], out: &mut [f32]) {
        let tile: &[Floats<V>] = cast_slice(tile);
        let mut sums = [[Floats::<V>::zeroed(); MAX_SPAN]; ROWS];
        for entry in &self.entries[..self.len] {
            let weights = &tile[entry.position as usize * V::SPAN..][..V::SPAN];
            for (sums, word) in sums.iter_mut().zip(entry.words) {
                let value = vectors.simd().splat_f32s(f32::from_bits(word));
                for (sum, &weight) in sums.iter_mut().zip(weights) {
                    *sum = vectors.mul_add(value, weight, *sum);
                }
            }
        }
        let out: &mut [Floats<V>] = cast_slice_mut(&mut out[..ROWS * V::TILE]);
        for (row, sums) in sums.iter().enumerate() {
            for (vector, &sum) in sums[..V::SPAN].iter().enumerate() {
                out[row * V::SPAN + vector] = sum;
            }
        }
    }

    /// The same product where each word is two `i16`. The sums are exact until they become floats.
    pub(super) fn multiply_pairs(&self, isa: Isa, tile: &[f32], out: &mut [f32]) {
        dispatch!(isa, |vectors| self.multiply_pairs_with(vectors, tile, out))
    }

    #[inline(always)]
    fn multiply_pairs_with<V: Vectors>(&self, vectors: V, tile: &[f32], out: &mut [f32]) {
        let tile: &[Ints<V>] = cast_slice(tile);
        let mut sums = [[Ints::<V>::zeroed(); MAX_SPAN]; ROWS];
        for entry in &self.entries[..self.len] {
            let weights = &tile[entry.position as usize * V::SPAN..][..V::SPAN];
            for (sums, word) in sums.iter_mut().zip(entry.words) {
                let pair = vectors.simd().splat_i32s(word as i32);
                for (sum, &weight) in sums.iter_mut().zip(weights) {
                    *sum = vectors.mul_add_pairs(pair, weight, *sum);
                }
            }
        }
        let out: &mut [Floats<V>] = cast_slice_mut(&mut out[..ROWS * V::TILE]);
        for (row, sums) in sums.iter().enumerate() {
            for (vector, &sum) in sums[..V::SPAN].iter().enumerate() {
                out[row * V::SPAN + vector] = vectors.to_floats(sum);
            }
        }
    }
}
