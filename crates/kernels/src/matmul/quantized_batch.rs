//! A batch made ready for products in integers.

use std::sync::atomic::{AtomicBool, Ordering};

use super::background::{Background, GROUP};
use super::batch::Batch;
use super::dense::multiply_tile;
use super::listed::{ListedRows, Part, blocks};
use super::lookahead::Lookahead;
use super::product::{Arithmetic, InPairs, InQuads, Tile};
use super::quantize::{Doubt, Quantized, Quantizer, Role};
use crate::support::buffer::Buffer;
use crate::support::isa::Isa;
use crate::support::not_finite::NotFinite;
use crate::support::team::Team;
use crate::support::vector::dot;

#[derive(Debug, Default)]
pub struct QuantizedBatch {
    background: Background,
    in_bytes: bool,
    /// The words of a row.
    words: usize,
    /// Only one of these two is filled.
    dense: Buffer,
    groups: Vec<ListedRows>,
    /// How each row of the sparse form was quantized, and the doubt of its sample.
    pub rows: Vec<(Quantized, Doubt)>,
    scratch: Vec<Scratch>,
}

#[derive(Debug, Default)]
#[repr(align(128))]
struct Scratch {
    row: Buffer,
    words: Buffer,
}

impl QuantizedBatch {
    pub fn pack(
        &mut self,
        isa: Isa,
        team: &mut Team,
        (batch, quantizer): (Batch<'_>, &Quantizer),
    ) -> Result<(), NotFinite> {
        self.background.find(isa, batch);
        (self.words, self.in_bytes) = (quantizer.words(), quantizer.in_bytes());
        self.rows.resize(self.first_sample() + batch.len(), Default::default());
        let (background, words, failed) = (&self.background, self.words, AtomicBool::new(false));
        let quantize = |row: usize, out: &mut [f32], values: &mut [f32]| {
            let role =
                if row < background.first_sample() { Role::Background } else { Role::Sample };
            let size = background.write_row(isa, batch, row, values);
            quantizer.quantize(isa, (values, role), size, out).unwrap_or_else(|| {
                failed.store(true, Ordering::Relaxed);
                Quantized::default()
            })
        };
        let shared = match background.first_sample() {
            0 => Quantized::default(),
            _ => quantize(0, self.dense.resize(words), &mut vec![0.0; batch.width]),
        };
        let write = |index, rows: &mut [(Quantized, Doubt)], out: &mut [f32], room: &mut Buffer| {
            for ((row, how), out) in (index * GROUP..).zip(rows).zip(out.chunks_mut(words)) {
                let own = quantize(row, out, room.resize(batch.width));
                let length = match row.checked_sub(1).filter(|_| shared.step > 0.0) {
                    // The floor stands for the squares that vanish.
                    Some(at) => (dot(isa, batch.sample(at), batch.sample(at)) + 1e-30).sqrt(),
                    None => own.length,
                };
                *how = (own, Doubt::new([own, shared], length, batch.width));
            }
        };
        let (len, shares) = (self.rows.len(), self.rows.chunks_mut(GROUP).enumerate());
        if background.is_sparse() {
            self.groups.resize_with(shares.len(), ListedRows::default);
            let shares = shares.zip(&mut self.groups);
            team.for_each(shares, &mut self.scratch, |((index, rows), group), scratch| {
                let out = scratch.words.resize(rows.len() * words);
                write(index, rows, out, &mut scratch.row);
                group.list(isa, out, words);
            });
        } else {
            let shares = shares.zip(self.dense.resize(len * words).chunks_mut(GROUP * words));
            team.for_each(shares, &mut self.scratch, |((index, rows), out), scratch| {
                write(index, rows, out, &mut scratch.row)
            });
        }
        if failed.into_inner() { Err(NotFinite::Input) } else { Ok(()) }
    }

    pub fn first_sample(&self) -> usize {
        self.background.first_sample()
    }

    /// Writes each row's sums with a tile to `out`, as the bits of `i32`, `[row][unit]`.
    pub fn multiply(&self, isa: Isa, tile: Tile<'_>, out: &mut [f32], ahead: &mut Lookahead<'_>) {
        match self.in_bytes {
            true => self.multiply_as::<InQuads>(isa, tile, out, ahead),
            false => self.multiply_as::<InPairs>(isa, tile, out, ahead),
        }
    }

    fn multiply_as<A: Arithmetic>(
        &self,
        isa: Isa,
        tile: Tile<'_>,
        out: &mut [f32],
        ahead: &mut Lookahead<'_>,
    ) {
        if !self.background.is_sparse() {
            return multiply_tile::<A>(isa, (&self.dense, self.words), tile, out, ahead);
        }
        for (block, words) in blocks(isa.tile(), self.words).enumerate() {
            let part = Tile { values: &tile.values[words.start * isa.tile()..], ..tile };
            ListedRows::multiply::<A>(isa, &self.groups, Part::new(block, part), out, ahead);
        }
    }
}
