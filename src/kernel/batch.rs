//! A batch of samples, and its sparse form.
//!
//! Centred or standardized sparse data has no zeros, but most of each column is still one value:
//! its *background*. The kernels subtract it, and carry it as one extra row in front of the
//! samples, since `x w = (x - background) w + background w`.

use std::sync::atomic::{AtomicBool, Ordering};

use super::NotFinite;
use super::buffer::Buffer;
use super::isa::Isa;
use super::product::{Group, ROWS};
use super::team::Team;
use super::vector::{add_scaled, max_abs};

/// Samples looked at to find a background.
const PROBED: usize = 16;

/// Rows of a row-major matrix, read where they lie.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Batch<'a> {
    pub(crate) values: &'a [f32],
    pub(crate) width: usize,
    /// The rows that make up the batch; all of them if `None`.
    pub(crate) rows: Option<&'a [u32]>,
}

impl<'a> Batch<'a> {
    pub(super) fn len(&self) -> usize {
        self.rows.map_or(self.values.len() / self.width, <[u32]>::len)
    }

    #[inline(always)]
    pub(super) fn sample(&self, sample: usize) -> &'a [f32] {
        let row = self.rows.map_or(sample, |rows| rows[sample] as usize);
        &self.values[row * self.width..][..self.width]
    }
}

/// The value that each column usually has, where subtracting it makes the batch sparser.
#[derive(Debug, Default)]
pub(super) struct Background {
    values: Vec<f32>,
    counts: Vec<u32>,
    used: bool,
}

impl Background {
    pub(super) fn find(&mut self, isa: Isa, batch: Batch<'_>) {
        self.used = batch.len() >= PROBED
            && isa.vectorize(
                #[inline(always)]
                || self.probe(batch),
            );
    }

    #[inline(always)]
    fn probe(&mut self, batch: Batch<'_>) -> bool {
        let zeros = batch.sample(0).iter().map(|&x| u32::from(x == 0.0)).sum::<u32>();
        if 4 * zeros as usize > batch.width {
            return false;
        }
        // Sparse data is rarely signed before it is centred, so its background is its minimum.
        self.values.clear();
        self.values.resize(batch.width, f32::INFINITY);
        self.counts.clear();
        self.counts.resize(batch.width, 0);
        for sample in 0..PROBED {
            let columns = self.values.iter_mut().zip(&mut self.counts);
            for ((lowest, count), &x) in columns.zip(batch.sample(sample)) {
                *count = if x < *lowest { 1 } else { *count + u32::from(x == *lowest) };
                *lowest = if x < *lowest { x } else { *lowest };
            }
        }
        let mut hidden = 0;
        for (lowest, &count) in self.values.iter_mut().zip(&self.counts) {
            // Subtracting a rare outlier would only cost precision.
            let common = count >= PROBED as u32 / 4;
            *lowest = if common { *lowest } else { 0.0 };
            hidden += if common { count as usize } else { 0 };
        }
        2 * hidden > PROBED * batch.width
    }

    /// The row of the first sample: 1 behind a background row, otherwise 0.
    pub(super) fn first_sample(&self) -> usize {
        usize::from(self.used)
    }

    pub(super) fn groups(&self, batch: Batch<'_>) -> usize {
        (self.first_sample() + batch.len()).div_ceil(ROWS)
    }

    /// Writes a row of the sparse form: the background, a sample less it, or padding.
    pub(super) fn write_row(&self, isa: Isa, batch: Batch<'_>, row: usize, out: &mut [f32]) {
        match row.checked_sub(self.first_sample()) {
            None => out.copy_from_slice(&self.values),
            Some(sample) if sample >= batch.len() => out.fill(0.0),
            Some(sample) => {
                out.copy_from_slice(batch.sample(sample));
                if self.used {
                    add_scaled(isa, out, -1.0, &self.values);
                }
            }
        }
    }
}

/// A batch packed for products in `f32`.
#[derive(Debug, Default)]
pub(super) struct PackedBatch {
    background: Background,
    samples: usize,
    width: usize,
    /// The sparse form with its zeros, row by row.
    rows: Buffer,
    groups: Vec<Group>,
}

impl PackedBatch {
    pub(super) fn pack(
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
            for (row, out) in rows.chunks_mut(batch.width).enumerate() {
                background.write_row(isa, batch, index * ROWS + row, out);
            }
            if !max_abs(isa, rows).is_finite() {
                failed.store(true, Ordering::Relaxed);
            }
            group.pack_rows(rows);
        });
        if failed.into_inner() { Err(NotFinite::Input) } else { Ok(()) }
    }

    /// Packs the transpose: groups of six columns, whose positions are the rows.
    pub(super) fn pack_columns(&self, team: &mut Team, columns: &mut Vec<Group>) {
        const AT_ONCE: usize = 16;
        columns.resize_with(self.width.div_ceil(ROWS), Group::default);
        let (values, width, rows) = (&*self.rows, self.width, self.first_sample() + self.samples);
        let shares = columns.chunks_mut(AT_ONCE).enumerate();
        team.for_each(shares, &mut Vec::new(), |(share, groups), _: &mut ()| {
            for (index, group) in (share * AT_ONCE..).zip(groups) {
                let left = index * ROWS;
                if left + ROWS <= width {
                    group.pack(rows, |row| {
                        let six = &values[row * width + left..][..ROWS];
                        std::array::from_fn(|column| six[column].to_bits())
                    });
                } else {
                    group.pack(rows, |row| {
                        let rest = &values[row * width..][left..width];
                        std::array::from_fn(|column| rest.get(column).map_or(0, |x| x.to_bits()))
                    });
                }
            }
        });
    }

    pub(super) fn first_sample(&self) -> usize {
        self.background.first_sample()
    }

    /// Multiplies by a tile. Returns `[row][unit]`, where the samples start at `first_sample`.
    pub(super) fn multiply<'a>(
        &self,
        isa: Isa,
        tile: &[f32],
        out: &'a mut Buffer,
    ) -> &'a mut [f32] {
        let units = isa.tile();
        let out = out.resize(self.groups.len() * ROWS * units);
        for (group, out) in self.groups.iter().zip(out.chunks_mut(ROWS * units)) {
            group.multiply(isa, tile, out);
        }
        let out = &mut out[..(self.first_sample() + self.samples) * units];
        if self.background.used {
            let (background, samples) = out.split_at_mut(units);
            for sample in samples.chunks_mut(units) {
                add_scaled(isa, sample, 1.0, background);
            }
        }
        out
    }
}
