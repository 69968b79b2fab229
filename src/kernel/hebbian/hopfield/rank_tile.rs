//! A tile of Hopfield units in 16-bit integers, and the bounds that it gives on their currents.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

use crate::kernel::matmul::listed::ListedRows;
use crate::kernel::matmul::lookahead::Lookahead;
use crate::kernel::matmul::product::{Group, ROWS, Tile, split_rows};
use crate::kernel::matmul::quantize::{Quantized, quantize};
use crate::kernel::support::buffer::Buffer;
use crate::kernel::support::isa::{Floats, Isa, MAX_TILE, Vectors, dispatch};
use crate::kernel::support::not_finite::NotFinite;
use crate::kernel::support::power::signed_power;
use crate::kernel::support::prefetch::Prefetch;
use crate::kernel::support::transpose::lay_out_tile;
use crate::kernel::support::vector::{Size, dot, max_abs};

/// The powered weights of a tile of units, quantized, and their currents for the last batch.
#[derive(Debug, Default)]
#[repr(align(128))] // Threads fill neighbouring tiles.
pub(super) struct RankTile {
    /// `[pair of inputs][unit]`.
    pub(super) pairs: Buffer,
    /// The number of units in use.
    units: usize,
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
        groups: &[QuantizedGroup],
        has_background: bool,
        mut ahead: Lookahead<'_>,
    ) {
        dispatch!(isa, |vectors| self.commit_staged(vectors));
        let units = self.steps.len();
        self.uppers.resize(groups.len() * ROWS * units);
        self.peaks.resize(groups.len() * ROWS, [0.0; 2]);
        let mut background = [0.0; MAX_TILE];
        for (index, group) in groups.iter().enumerate() {
            let sums = &mut self.uppers[index * ROWS * units..][..ROWS * units];
            Prefetch::of(sums).all_lines();
            if group.listed.is_listed() {
                group.listed.multiply_pairs(isa, &self.pairs, sums, &mut ahead);
            } else {
                let tile = Tile { values: &self.pairs, units: self.units };
                group.nonzero.multiply_pairs(isa, split_rows(&group.pairs), tile, sums, &mut ahead);
            }
            if has_background && index == 0 {
                for (background, sum) in background.iter_mut().zip(&sums[..units]) {
                    *background = sum * group.rows[0].step;
                }
            }
            dispatch!(isa, |vectors| self.bound_group(vectors, index, &group.rows, &background));
        }
    }

    /// Turns a group's integer sums into upper bounds, and notes their peaks.
    #[inline(always)]
    fn bound_group<V: Vectors>(
        &mut self,
        vectors: V,
        group: usize,
        rows: &[Quantized; ROWS],
        background: &[f32],
    ) {
        let simd = vectors.simd();
        let steps: &[Floats<V>] = cast_slice(&self.steps[..V::TILE]);
        let absent: &[Floats<V>] = cast_slice(&self.absent[..V::TILE]);
        let background: &[Floats<V>] = cast_slice(&background[..V::TILE]);
        for (row, how) in (group * ROWS..).zip(rows) {
            let sums: &mut [Floats<V>] =
                cast_slice_mut(&mut self.uppers[row * V::TILE..][..V::TILE]);
            let (step, error) = (simd.splat_f32s(how.step), simd.splat_f32s(how.error));
            let mut highest = [simd.splat_f32s(f32::NEG_INFINITY); 2];
            for at in 0..V::SPAN {
                let middle = vectors.mul_add(sums[at], step, background[at]);
                let lower = vectors.mul_add(simd.sub_f32s(middle, error), steps[at], absent[at]);
                let upper = vectors.mul_add(simd.add_f32s(middle, error), steps[at], absent[at]);
                highest = [simd.max_f32s(highest[0], lower), simd.max_f32s(highest[1], upper)];
                sums[at] = upper;
            }
            self.peaks[row] = [simd.reduce_max_f32s(highest[0]), simd.reduce_max_f32s(highest[1])];
        }
    }
}

/// A group of the batch's rows, quantized.
#[derive(Debug, Default)]
pub(super) struct QuantizedGroup {
    pub(super) pairs: Buffer,
    pub(super) nonzero: Group,
    pub(super) listed: ListedRows,
    pub(super) rows: [Quantized; ROWS],
}
