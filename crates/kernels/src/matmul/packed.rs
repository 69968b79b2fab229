//! A batch made ready for products in `f32`.

use std::sync::atomic::{AtomicBool, Ordering};

use super::background::{Background, GROUP};
use super::batch::Batch;
use super::dense::multiply_tile;
use super::listed::{ListedRows, Part, blocks};
use super::lookahead::Lookahead;
use super::product::{InFloats, Tile};
use crate::support::buffer::Buffer;
use crate::support::isa::Isa;
use crate::support::not_finite::NotFinite;
use crate::support::team::Team;
use crate::support::transpose::{Strided, lay_out_block, lay_out_tile, transpose};
use crate::support::vector::add_scaled;

/// Inputs whose products with a tile are turned into rows at a time.
const STRIP: usize = 64;

#[derive(Debug, Default)]
pub struct PackedBatch {
    background: Background,
    width: usize,
    /// The sparse form, row by row.
    rows: Buffer,
    /// The same as lists, if it is sparse.
    groups: Vec<ListedRows>,
}

impl PackedBatch {
    pub fn pack(&mut self, isa: Isa, team: &mut Team, batch: Batch<'_>) -> Result<(), NotFinite> {
        self.background.find(isa, batch);
        let (width, len) = (batch.width, self.first_sample() + batch.len());
        self.width = width;
        self.groups.resize_with(len.div_ceil(GROUP), ListedRows::default);
        let (background, failed) = (&self.background, AtomicBool::new(false));
        let rows = self.rows.resize(len * width).chunks_mut(GROUP * width);
        let groups = self.groups.iter_mut().zip(rows).enumerate();
        team.for_each(groups, &mut Vec::new(), |(index, (group, rows)), _: &mut ()| {
            for (row, out) in (index * GROUP..).zip(rows.chunks_mut(width)) {
                if !background.write_row(isa, batch, row, out).largest.is_finite() {
                    failed.store(true, Ordering::Relaxed);
                }
            }
            if background.is_sparse() {
                group.list(isa, rows, width);
            }
        });
        if failed.into_inner() { Err(NotFinite::Input) } else { Ok(()) }
    }

    pub fn first_sample(&self) -> usize {
        self.background.first_sample()
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows.len() / self.width
    }

    pub fn values(&self) -> &[f32] {
        &self.rows
    }

    /// Multiplies by a tile's `weights`, `[unit][input]`, which it lays out in `room`. Returns
    /// `[row][unit]`, where the samples start at `first_sample`.
    pub fn multiply<'a>(
        &self,
        isa: Isa,
        weights: &[f32],
        room: &mut Buffer,
        out: &'a mut Buffer,
        ahead: &mut Lookahead<'_>,
    ) -> &'a mut [f32] {
        let (width, tile, units) = (self.width, isa.tile(), weights.len() / self.width);
        let out = out.resize(self.len() * tile);
        if self.background.is_sparse() {
            for (block, inputs) in blocks(tile, width).enumerate() {
                let values = room.resize(inputs.len() * tile);
                lay_out_block(isa, weights, width, inputs, values);
                let part = Part::new(block, Tile { values, units });
                ListedRows::multiply::<InFloats>(isa, &self.groups, part, out, ahead);
            }
        } else {
            let values = room.resize(width * tile);
            lay_out_tile(isa, weights, width, values);
            multiply_tile::<InFloats>(isa, (&self.rows, width), Tile { values, units }, out, ahead);
        }
        if self.first_sample() == 1 {
            let (background, samples) = out.split_at_mut(tile);
            for sample in samples.chunks_mut(tile) {
                add_scaled(isa, sample, 1.0, background);
            }
        }
        out
    }
}

/// The transpose of a [`PackedBatch`]: a row for each input, whose positions are the batch's rows.
#[derive(Debug, Default)]
pub struct PackedColumns {
    rows: usize,
    width: usize,
    is_sparse: bool,
    /// Only one of these two is filled.
    dense: Buffer,
    strips: Vec<ListedRows>,
    scratch: Vec<Buffer>,
}

impl PackedColumns {
    pub fn pack(&mut self, isa: Isa, team: &mut Team, batch: &PackedBatch) {
        let (rows, width) = (batch.len(), batch.width);
        (self.rows, self.width, self.is_sparse) = (rows, width, batch.background.is_sparse());
        let write = |first: usize, columns: &mut [f32]| {
            let from = Strided { values: &batch.values()[first..], stride: width };
            let dims = [rows, columns.len() / rows];
            transpose(isa, dims, from, Strided { values: columns, stride: rows });
        };
        let firsts = (0..width).step_by(STRIP);
        if self.is_sparse {
            self.strips.resize_with(firsts.len(), ListedRows::default);
            team.for_each(
                firsts.zip(&mut self.strips),
                &mut self.scratch,
                |(first, strip), room| {
                    write(first, room.resize(STRIP.min(width - first) * rows));
                    strip.list(isa, room, rows);
                },
            );
        } else {
            let strips = firsts.zip(self.dense.resize(width * rows).chunks_mut(STRIP * rows));
            team.for_each(strips, &mut self.scratch, |(first, strip), _| write(first, strip));
        }
    }

    /// Multiplies by `factors`, `[row][unit]`, a strip of inputs at a time. `visit` gets the first
    /// of them, and their `[unit][input]`.
    pub fn multiply(
        &self,
        isa: Isa,
        factors: Tile<'_>,
        room: &mut Buffer,
        ahead: &mut Lookahead<'_>,
        mut visit: impl FnMut(usize, &[f32]),
    ) {
        let (rows, width, tile) = (self.rows, self.width, isa.tile());
        for (strip, first) in (0..width).step_by(STRIP).enumerate() {
            let inputs = STRIP.min(width - first);
            let (sums, turned) =
                room.resize(inputs * (tile + factors.units)).split_at_mut(inputs * tile);
            if self.is_sparse {
                for (block, rows) in blocks(tile, rows).enumerate() {
                    let part = Tile { values: &factors.values[rows.start * tile..], ..factors };
                    let strip = &self.strips[strip..=strip];
                    ListedRows::multiply::<InFloats>(
                        isa,
                        strip,
                        Part::new(block, part),
                        sums,
                        ahead,
                    );
                }
            } else {
                let columns = (&self.dense[first * rows..][..inputs * rows], rows);
                multiply_tile::<InFloats>(isa, columns, factors, sums, ahead);
            }
            let to = Strided { values: &mut *turned, stride: inputs };
            transpose(isa, [inputs, factors.units], Strided { values: sums, stride: tile }, to);
            visit(first, turned);
        }
    }
}
