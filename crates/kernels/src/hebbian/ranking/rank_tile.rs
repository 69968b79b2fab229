//! A tile of units in integers, and the bounds that it gives on their currents.

use bytemuck::{cast, cast_slice, cast_slice_mut};
use pulp::Simd;

use crate::matmul::lookahead::Lookahead;
use crate::matmul::product::Tile;
use crate::matmul::quantize::{Doubt, Quantized, Quantizer, Role};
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
    /// `[word][unit]`.
    pub(super) words: Buffer,
    /// The number of units in use.
    pub(super) units: usize,
    /// Units whose new rows, one after another in `staged_rows`, are not yet in `words`.
    staged: Vec<usize>,
    staged_rows: Vec<f32>,
    /// The integer step of each unit, and its length.
    steps: Vec<f32>,
    pub(super) lengths: Vec<f32>,
    /// The largest share of its length that a unit's step is.
    pub(super) coarseness: f32,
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
    words: Buffer,
}

/// How weights become integers: raised to an exponent, and rounded.
pub(super) type Rounding<'a> = (f32, &'a Quantizer);

fn quantize_unit(
    isa: Isa,
    weights: &[f32],
    (exponent, quantizer): Rounding<'_>,
    scratch: &mut Buffer,
    words: &mut [f32],
) -> Result<[f32; 2], NotFinite> {
    let row = signed_power(isa, weights, exponent, scratch.resize(weights.len()));
    let size = Size { largest: max_abs(isa, row), sum_of_squares: dot(isa, row, row) };
    let how = quantizer.quantize(isa, (row, Role::Unit), size, words).ok_or(NotFinite::Result)?;
    Ok([how.step, how.length])
}

impl RankTile {
    /// Takes in the weights of all the tile's units.
    pub(super) fn set_all(
        &mut self,
        isa: Isa,
        weights: &[f32],
        rounding: Rounding<'_>,
        scratch: &mut TileScratch,
    ) -> Result<(), NotFinite> {
        let (width, words) = (rounding.1.width(), rounding.1.words());
        self.units = weights.len() / width;
        self.staged.clear();
        for values in [&mut self.steps, &mut self.lengths, &mut self.absent] {
            values.clear();
            values.resize(isa.tile(), 0.0);
        }
        self.absent[self.units..].fill(f32::NEG_INFINITY);
        let rows = scratch.words.resize(self.units * words);
        for (unit, (weights, row)) in weights.chunks(width).zip(rows.chunks_mut(words)).enumerate()
        {
            [self.steps[unit], self.lengths[unit]] =
                quantize_unit(isa, weights, rounding, &mut scratch.row, row)?;
        }
        lay_out_tile(isa, rows, words, self.words.resize(words * isa.tile()));
        Ok(())
    }

    /// Takes in the new weights of one unit. They enter the tile when it is next in the cache.
    pub(super) fn set_unit(
        &mut self,
        isa: Isa,
        unit: usize,
        weights: &[f32],
        rounding: Rounding<'_>,
        scratch: &mut TileScratch,
    ) -> Result<(), NotFinite> {
        let words = rounding.1.words();
        let (start, end) = (self.staged.len() * words, (self.staged.len() + 1) * words);
        if self.staged_rows.len() < end {
            self.staged_rows.resize(end, 0.0);
        }
        let row = &mut self.staged_rows[start..end];
        [self.steps[unit], self.lengths[unit]] =
            quantize_unit(isa, weights, rounding, &mut scratch.row, row)?;
        self.staged.push(unit);
        Ok(())
    }

    /// Writes the staged rows into their columns, a block of the tile at a time.
    #[inline(always)]
    fn commit_staged<V: Vectors>(&mut self, _: V) {
        const BLOCK: usize = 8;
        let words = self.words.len() / V::TILE;
        let mut blocks = self.words.chunks_exact_mut(BLOCK * V::TILE);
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
        batch.multiply(isa, Tile { values: &self.words, units: self.units }, sums, &mut ahead);
        self.peaks.resize(batch.rows.len(), [0.0; 2]);
        // `max` passes over the NaN of a unit of zeros.
        let shares = self.steps.iter().zip(&self.lengths).map(|(step, length)| step / length);
        self.coarseness = shares.fold(0.0, f32::max);
        dispatch!(isa, |vectors| self.bound(vectors, &batch.rows, batch.first_sample()));
    }

    /// Turns the integer sums into upper bounds, and notes their peaks.
    #[inline(always)]
    fn bound<V: Vectors>(&mut self, vectors: V, rows: &[(Quantized, Doubt)], first_sample: usize) {
        let simd = vectors.simd();
        let steps: &[Floats<V>] = cast_slice(&self.steps[..V::TILE]);
        let lengths: &[Floats<V>] = cast_slice(&self.lengths[..V::TILE]);
        let absent: &[Floats<V>] = cast_slice(&self.absent[..V::TILE]);
        let mut background = [simd.splat_f32s(0.0); MAX_SPAN];
        let sums = cast_slice_mut::<_, Floats<V>>(&mut self.uppers).chunks_exact_mut(V::SPAN);
        for (row, ((sums, (how, doubt)), peaks)) in sums.zip(rows).zip(&mut self.peaks).enumerate()
        {
            let (step, excess) = (simd.splat_f32s(how.step), simd.splat_u32s(how.excess as u32));
            let error = simd.splat_f32s(doubt.error(self.coarseness));
            let mut highest = [simd.splat_f32s(f32::NEG_INFINITY); 2];
            for at in 0..V::SPAN {
                let sum = vectors.to_floats(cast(simd.sub_u32s(cast(sums[at]), excess)));
                let middle = vectors.mul_add(sum, step, background[at]);
                if row < first_sample {
                    background[at] = middle;
                }
                let middle = vectors.mul_add(middle, steps[at], absent[at]);
                let reach = simd.mul_f32s(error, lengths[at]);
                let (lower, upper) = (simd.sub_f32s(middle, reach), simd.add_f32s(middle, reach));
                highest = [simd.max_f32s(highest[0], lower), simd.max_f32s(highest[1], upper)];
                sums[at] = upper;
            }
            *peaks = [simd.reduce_max_f32s(highest[0]), simd.reduce_max_f32s(highest[1])];
        }
    }
}
