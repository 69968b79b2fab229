//! A batch made ready for products in 16-bit integers.

use std::sync::atomic::{AtomicBool, Ordering};

use super::background::{Background, GROUP};
use super::batch::Batch;
use super::dense::multiply_tile;
use super::listed::{ListedRows, Part, blocks};
use super::lookahead::Lookahead;
use super::product::{InPairs, Tile};
use super::quantize::{Quantized, quantize};
use crate::support::buffer::Buffer;
use crate::support::isa::Isa;
use crate::support::not_finite::NotFinite;
use crate::support::team::Team;

#[derive(Debug, Default)]
pub struct QuantizedBatch {
    background: Background,
    /// The pairs of inputs in a row.
    words: usize,
    /// Only one of these two is filled.
    dense: Buffer,
    groups: Vec<ListedRows>,
    /// How each row of the sparse form was quantized. A sample's error includes the background's.
    pub rows: Vec<Quantized>,
    scratch: Vec<Scratch>,
}

#[derive(Debug, Default)]
#[repr(align(128))]
struct Scratch {
    row: Buffer,
    pairs: Buffer,
}

impl QuantizedBatch {
    pub fn pack(&mut self, isa: Isa, team: &mut Team, batch: Batch<'_>) -> Result<(), NotFinite> {
        self.background.find(isa, batch);
        self.words = batch.width.div_ceil(2);
        self.rows.resize(self.first_sample() + batch.len(), Quantized::default());
        let (background, words, failed) = (&self.background, self.words, AtomicBool::new(false));
        let write = |index: usize, rows: &mut [Quantized], pairs: &mut [f32], room: &mut Buffer| {
            let values = room.resize(batch.width);
            for ((row, how), pairs) in (index * GROUP..).zip(rows).zip(pairs.chunks_mut(words)) {
                let size = background.write_row(isa, batch, row, values);
                match quantize(isa, values, size, pairs) {
                    Some(quantized) => *how = quantized,
                    None => failed.store(true, Ordering::Relaxed),
                }
            }
        };
        let (len, shares) = (self.rows.len(), self.rows.chunks_mut(GROUP).enumerate());
        if background.is_sparse() {
            self.groups.resize_with(shares.len(), ListedRows::default);
            let shares = shares.zip(&mut self.groups);
            team.for_each(shares, &mut self.scratch, |((index, rows), group), scratch| {
                let pairs = scratch.pairs.resize(rows.len() * words);
                write(index, rows, pairs, &mut scratch.row);
                group.list(isa, pairs, words);
            });
        } else {
            let shares = shares.zip(self.dense.resize(len * words).chunks_mut(GROUP * words));
            team.for_each(shares, &mut self.scratch, |((index, rows), pairs), scratch| {
                write(index, rows, pairs, &mut scratch.row)
            });
        }
        if let ([shared], samples) = self.rows.split_at_mut(background.first_sample()) {
            samples.iter_mut().for_each(|sample| sample.error += shared.error);
        }
        if failed.into_inner() { Err(NotFinite::Input) } else { Ok(()) }
    }

    pub fn first_sample(&self) -> usize {
        self.background.first_sample()
    }

    /// Writes each row's sums with a tile of pairs to `out`, as the bits of `i32`, `[row][unit]`.
    pub fn multiply(&self, isa: Isa, tile: Tile<'_>, out: &mut [f32], ahead: &mut Lookahead<'_>) {
        if !self.background.is_sparse() {
            return multiply_tile::<InPairs>(isa, (&self.dense, self.words), tile, out, ahead);
        }
        for (block, words) in blocks(isa.tile(), self.words).enumerate() {
            let part = Tile { values: &tile.values[words.start * isa.tile()..], ..tile };
            ListedRows::multiply::<InPairs>(isa, &self.groups, Part::new(block, part), out, ahead);
        }
    }
}
