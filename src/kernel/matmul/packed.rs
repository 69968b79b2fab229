//! A batch made ready for products in `f32`.

use std::sync::atomic::{AtomicBool, Ordering};

use super::background::Background;
use super::batch::Batch;
use super::lookahead::Lookahead;
use super::product::{Group, ROWS, Tile, split_rows};
use crate::kernel::support::buffer::Buffer;
use crate::kernel::support::isa::Isa;
use crate::kernel::support::not_finite::NotFinite;
use crate::kernel::support::team::Team;
use crate::kernel::support::transpose::{Strided, transpose};
use crate::kernel::support::vector::add_scaled;

#[derive(Debug, Default)]
pub(crate) struct PackedBatch {
    background: Background,
    samples: usize,
    width: usize,
    /// The sparse form, row by row, padded with zeros to whole groups.
    rows: Buffer,
    groups: Vec<Group>,
}

impl PackedBatch {
    pub(crate) fn pack(
        &mut self,
        isa: Isa,
        team: &mut Team,
        batch: Batch<'_>,
    ) -> Result<(), NotFinite> {
        self.background.find(isa, batch);
        (self.samples, self.width) = (batch.len(), batch.width);
        self.groups.resize_with(self.background.groups(batch), Group::default);
        let rows = self.rows.resize(self.groups.len() * ROWS * batch.width);
        let (background, failed) = (&self.background, AtomicBool::new(false));
        let groups = self.groups.iter_mut().zip(rows.chunks_mut(ROWS * batch.width)).enumerate();
        team.for_each(groups, &mut Vec::new(), |(index, (group, rows)), _: &mut ()| {
            for (row, out) in (index * ROWS..).zip(rows.chunks_mut(batch.width)) {
                if !background.write_row(isa, batch, row, out).largest.is_finite() {
                    failed.store(true, Ordering::Relaxed);
                }
            }
            group.find_positions(isa, split_rows(rows));
        });
        if failed.into_inner() { Err(NotFinite::Input) } else { Ok(()) }
    }

    pub(crate) fn first_sample(&self) -> usize {
        self.background.first_sample()
    }

    /// The number of rows, without padding.
    pub(crate) fn len(&self) -> usize {
        self.first_sample() + self.samples
    }

    pub(crate) fn values(&self) -> &[f32] {
        &self.rows[..self.len() * self.width]
    }

    /// Multiplies by a tile. Returns `[row][unit]`, where the samples start at `first_sample`.
    pub(crate) fn multiply<'a>(
        &self,
        isa: Isa,
        tile: Tile<'_>,
        out: &'a mut Buffer,
        ahead: &mut Lookahead<'_>,
    ) -> &'a mut [f32] {
        let units = isa.tile();
        let out = out.resize(self.groups.len() * ROWS * units);
        let groups = self.groups.iter().zip(self.rows.chunks(ROWS * self.width));
        for ((group, rows), out) in groups.zip(out.chunks_mut(ROWS * units)) {
            group.multiply(isa, split_rows(rows), tile, out, ahead);
        }
        let out = &mut out[..self.len() * units];
        if self.first_sample() == 1 {
            let (background, samples) = out.split_at_mut(units);
            for sample in samples.chunks_mut(units) {
                add_scaled(isa, sample, 1.0, background);
            }
        }
        out
    }
}

/// The transpose of a [`PackedBatch`]: groups of inputs, whose positions are its rows.
#[derive(Debug, Default)]
pub(crate) struct PackedColumns {
    columns: Buffer,
    groups: Vec<Group>,
}

impl PackedColumns {
    pub(crate) fn pack(&mut self, isa: Isa, batch: &PackedBatch) {
        let (rows, width) = (batch.len(), batch.width);
        self.groups.resize_with(width.div_ceil(ROWS), Group::default);
        let columns = self.columns.resize(self.groups.len() * ROWS * rows);
        columns[width * rows..].fill(0.0);
        transpose(
            isa,
            [rows, width],
            Strided { values: batch.values(), stride: width },
            Strided { values: columns, stride: rows },
        );
        for (group, columns) in self.groups.iter_mut().zip(columns.chunks(ROWS * rows)) {
            group.find_positions(isa, split_rows(columns));
        }
    }

    /// Multiplies by `[row][unit]`. Returns `[input][unit]`.
    pub(crate) fn multiply<'a>(
        &self,
        isa: Isa,
        tile: Tile<'_>,
        out: &'a mut Buffer,
        ahead: &mut Lookahead<'_>,
    ) -> &'a [f32] {
        let out = out.resize(self.groups.len() * ROWS * isa.tile());
        let groups =
            self.groups.iter().zip(self.columns.chunks(self.columns.len() / self.groups.len()));
        for ((group, columns), out) in groups.zip(out.chunks_mut(ROWS * isa.tile())) {
            group.multiply(isa, split_rows(columns), tile, out, ahead);
        }
        out
    }
}
