//! A tile of Hopfield units in 16-bit integers, and the bounds that it gives on their currents.

use bytemuck::{cast, cast_slice, cast_slice_mut};
use pulp::Simd;

use crate::matmul::lookahead::Lookahead;
use crate::matmul::product::Tile;
use crate::matmul::quantize::{Quantized, quantize};
use crate::matmul::quantized_batch::QuantizedBatch;
use crate::support::buffer::Buffer;
use crate::support::isa::{Floats, Isa, MAX_SPAN, Vectors, dispatch};
use crate::support::not_finite::NotFinite;
use crate::support::power::signed_power;
use crate::support::transpose::lay_out_tile;
use crate::support::vector::{Size, dot, max_abs};

/// The powered weights of a tile of units, quantized, and their currents for the last batch.
#[derive(Debug, Default)]
#[repr(align(128))] // Threads fill neighbouring tiles.
pub(super) struct RankTile {
    /// `[pair of inputs][unit]`.
    pub(super) pairs: Buffer,
    /// The number of units in use.
    pub(super) units: usize,
    /// Units whose new rows, one after another in `staged_rows`, are not yet in `pairs`.
    staged: Vec<usize>,
    staged_rows: Vec<f32>,
    /// The integer step of each unit.
    pub(super) steps: Vec<f32>,
    /// 0 for a unit, and minus infinity where the last tile has none.
    absent: Vec<f32>,
    /// Upper bounds of the currents, `[row][unit]`.
    pub(super) uppers: Buffer,
    /// For each row, the highest lower bound and the highest upper bound.
    pub(super) peaks: Vec<[f32; 2]>,
}

/// One thread's room for quantizing.
#[derive(Debug, Default)]
pub(super) struct TileScratch {
    row: Buffer,
    pairs: Buffer,
}

/// Quantizes the powered `weights` of one unit into `pairs`, and returns its step.
fn quantize_unit(
    isa: Isa,
    weights: &[f32],
    exponent: f32,
    scratch: &mut Buffer,
    pairs: &mut [f32],
) -> Result<f32, NotFinite> {
    let row = signed_power(isa, weights, exponent, scratch.resize(weights.len()));
    let size = Size { largest: max_abs(isa, row), sum_of_squares: dot(isa, row, row) };
    quantize(isa, row, size, pairs).map(|quantized| quantized.step).ok_or(NotFinite::Result)
}

impl RankTile {
    /// Takes in the weights of all the tile's units.
    pub(super) fn set_all(
        &mut self,
        isa: Isa,
        weights: &[f32],
        width: usize,
        exponent: f32,
        scratch: &mut TileScratch,
    ) -> Result<(), NotFinite> {
        let words = width.div_ceil(2);
        self.units = weights.len() / width;
        self.staged.clear();
        self.steps.clear();
        self.steps.resize(isa.tile(), 0.0);
        self.absent.clear();
        self.absent.resize(self.units, 0.0);
        self.absent.resize(isa.tile(), f32::NEG_INFINITY);
        let rows = scratch.pairs.resize(self.units * words);
        for (unit, (weights, pairs)) in
            weights.chunks(width).zip(rows.chunks_mut(words)).enumerate()
        {
            self.steps[unit] = quantize_unit(isa, weights, exponent, &mut scratch.row, pairs)?;
        }
        lay_out_tile(isa, rows, words, self.pairs.resize(words * isa.tile()));
        Ok(())
    }

    /// Takes in the new weights of one unit. They enter the tile when it is next in the cache.
    pub(super) fn set_unit(
        &mut self,
        isa: Isa,
        unit: usize,
        weights: &[f32],
        exponent: f32,
        scratch: &mut TileScratch,
    ) -> Result<(), NotFinite> {
        let words = weights.len().div_ceil(2);
        let (start, end) = (self.staged.len() * words, (self.staged.len() + 1) * words);
        if self.staged_rows.len() < end {
            self.staged_rows.resize(end, 0.0);
        }
        self.steps[unit] = quantize_unit(
            isa,
            weights,
            exponent,
            &mut scratch.row,
            &mut self.staged_rows[start..end],
        )?;
        self.staged.push(unit);
        Ok(())
    }

    /// Writes the staged rows into their columns, a block of the tile at a time.
    #[inline(always)]
    fn commit_staged<V: Vectors>(&mut self, _: V) {
        const BLOCK: usize = 8;
        let words = self.pairs.len() / V::TILE;
        let mut blocks = self.pairs.chunks_exact_mut(BLOCK * V::TILE);
        for (index, block) in blocks.by_ref().enumerate() {
            for (slot, &unit) in self.staged.iter().enumerate() {
                let row = &self.staged_rows[slot * words + index * BLOCK..][..BLOCK];
                for (position, &word) in row.iter().enumerate() {
                    block[position * V::TILE + unit % V::TILE] = word;
                }
            }
        }
        for (position, units) in
            (words - words % BLOCK..).zip(blocks.into_remainder().chunks_mut(V::TILE))
        {
            for (slot, &unit) in self.staged.iter().enumerate() {
                units[unit] = self.staged_rows[slot * words + position];
            }
        }
        self.staged.clear();
    }

    pub(super) fn bound_currents(
        &mut self,
        isa: Isa,
        batch: &QuantizedBatch,
        mut ahead: Lookahead<'_>,
    ) {
        dispatch!(isa, |vectors| self.commit_staged(vectors));
        let sums = self.uppers.resize(batch.rows.len() * isa.tile());
        batch.multiply(isa, Tile { values: &self.pairs, units: self.units }, sums, &mut ahead);
        self.peaks.resize(batch.rows.len(), [0.0; 2]);
        dispatch!(isa, |vectors| self.bound(vectors, &batch.rows, batch.first_sample()));
    }

    /// Turns the integer sums into upper bounds, and notes their peaks.
    #[inline(always)]
    fn bound<V: Vectors>(&mut self, vectors: V, rows: &[Quantized], first_sample: usize) {
        let simd = vectors.simd();
        let steps: &[Floats<V>] = cast_slice(&self.steps[..V::TILE]);
        let absent: &[Floats<V>] = cast_slice(&self.absent[..V::TILE]);
        let mut background = [simd.splat_f32s(0.0); MAX_SPAN];
        let sums = cast_slice_mut::<_, Floats<V>>(&mut self.uppers).chunks_exact_mut(V::SPAN);
        for (row, ((sums, how), peaks)) in sums.zip(rows).zip(&mut self.peaks).enumerate() {
            let (step, error) = (simd.splat_f32s(how.step), simd.splat_f32s(how.error));
            let mut highest = [simd.splat_f32s(f32::NEG_INFINITY); 2];
            for at in 0..V::SPAN {
                let middle =
                    vectors.mul_add(vectors.to_floats(cast(sums[at])), step, background[at]);
                if row < first_sample {
                    background[at] = middle;
                }
                let lower = vectors.mul_add(simd.sub_f32s(middle, error), steps[at], absent[at]);
                let upper = vectors.mul_add(simd.add_f32s(middle, error), steps[at], absent[at]);
                highest = [simd.max_f32s(highest[0], lower), simd.max_f32s(highest[1], upper)];
                sums[at] = upper;
            }
            *peaks = [simd.reduce_max_f32s(highest[0]), simd.reduce_max_f32s(highest[1])];
        }
    }
}
