//! The product of two whole matrices of which the left is mostly zeros, as spikes are.

use rayon::prelude::*;

use super::dense::Right;
use super::listed::{ListedRows, Part, blocks};
use super::lookahead::Lookahead;
use super::product::{InFloats, Tile};
use crate::support::buffer::Buffer;
use crate::support::isa::Isa;
use crate::support::transpose::{Strided, transpose};

/// The most rows in a task: enough to pay for fetching each block of the right factor.
const TASK_ROWS: usize = 128;

/// The left factor of a product, row by row.
#[derive(Clone, Copy)]
pub enum Left<'a> {
    /// `[row of the result][position]`.
    Plain(&'a [f32]),
    /// `[position][row of the result]`.
    Transposed(&'a [f32]),
}

#[derive(Default)]
struct Scratch {
    block: Buffer,
    listed: ListedRows,
    /// `[tile][row][column]`.
    sums: Buffer,
}

/// `left right`, where each sum runs over `depth` positions.
pub fn sparse_product(isa: Isa, left: Left<'_>, right: Right<'_>, depth: usize) -> Vec<f32> {
    let (Left::Plain(values) | Left::Transposed(values)) = left;
    let (rows, columns, tile) = (values.len() / depth, right.columns(depth), isa.tile());
    let lay_out = |index| {
        let mut values = Buffer::default();
        right.lay_out(isa, index, values.resize(depth * tile));
        values
    };
    let tiles: Vec<Buffer> = (0..columns.div_ceil(tile)).into_par_iter().map(lay_out).collect();
    // Rows pair up in the same way however they are shared out, and so each sum is the same.
    let tasks = rows.div_ceil(TASK_ROWS).next_multiple_of(rayon::current_num_threads());
    let (task_rows, mut out) =
        (rows.div_ceil(tasks).next_multiple_of(2), vec![0.0; rows * columns]);
    let tasks = out.par_chunks_mut(task_rows * columns).enumerate();
    tasks.for_each_init(Scratch::default, |Scratch { block, listed, sums }, (task, out)| {
        let (first, len) = (task * task_rows, out.len() / columns);
        let sums = sums.resize(tiles.len() * len * tile);
        for positions in blocks(tile, depth) {
            let (start, width) = (positions.start, positions.len());
            let block = block.resize(len * width);
            match left {
                Left::Plain(_) => {
                    for (to, from) in block.chunks_mut(width).zip(values.chunks(depth).skip(first))
                    {
                        to.copy_from_slice(&from[positions.clone()]);
                    }
                }
                Left::Transposed(_) => {
                    let from = Strided { values: &values[start * rows + first..], stride: rows };
                    transpose(isa, [width, len], from, Strided { values: block, stride: width });
                }
            }
            listed.list(isa, block, width);
            for (index, sums) in sums.chunks_mut(len * tile).enumerate() {
                let next = match tiles.get(index + 1) {
                    Some(next) => &next[start * tile..positions.end * tile],
                    None => {
                        &tiles[0][positions.end * tile..depth.min(positions.end + width) * tile]
                    }
                };
                let units = tile.min(columns - index * tile);
                let tile = Tile { values: &tiles[index][start * tile..], units };
                let (part, listed) = (Part { tile, block: 0, adds: start > 0 }, &*listed);
                let ahead = &mut Lookahead::of(next);
                ListedRows::multiply::<InFloats>(
                    isa,
                    std::slice::from_ref(listed),
                    part,
                    sums,
                    ahead,
                );
            }
        }
        for (row, out) in out.chunks_mut(columns).enumerate() {
            for (index, out) in out.chunks_mut(tile).enumerate() {
                out.copy_from_slice(&sums[(index * len + row) * tile..][..out.len()]);
            }
        }
    });
    out
}
