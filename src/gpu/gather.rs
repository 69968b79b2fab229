//! A batch from a data set that lies in several buffers, in one launch.

use burn::tensor::DType;
use burn_cubecl::cubecl::{self, prelude::*};
use burn_cubecl::tensor::CubeTensor;

use super::buffer::{Scratch, argument, dims, integers, strided, tensor};
use super::cubes::{THREADS, cubes, threads};

/// What the kernel binds besides the pieces: the order, the batch, and its numbers.
const OTHER_BINDINGS: usize = 3;
/// Each piece is one more comparison for every value.
const MOST_PIECES: usize = 16;

/// Rows in a given order, from pieces that all but the last have one length.
#[derive(Debug)]
pub(crate) struct Gather {
    pieces: Vec<CubeTensor>,
    order: CubeTensor,
    batch: Scratch,
}

impl Gather {
    /// The most pieces that one launch can read on a device with so many bindings.
    pub(crate) fn most_pieces(bindings: usize) -> usize {
        bindings.saturating_sub(OTHER_BINDINGS).clamp(1, MOST_PIECES)
    }

    /// Uploads `order`, which counts rows through all pieces.
    pub(crate) fn new(pieces: &[burn::tensor::Tensor<2>], order: &[u32]) -> Self {
        let pieces: Vec<CubeTensor> = pieces.iter().cloned().map(strided).collect();
        Self { order: integers(&pieces[0], order), pieces, batch: Scratch::default() }
    }

    /// The `count` rows from place `first` of the order on.
    pub(crate) fn rows(&mut self, first: usize, count: usize) -> burn::tensor::Tensor<2> {
        let ([piece_rows, width], client) = (dims(&self.pieces[0]), &self.order.client);
        let batch = self.batch.get(&self.order, [count, width], DType::F32);
        let mut pieces = SequenceArg::new();
        self.pieces.iter().for_each(|piece| pieces.push(piece.clone().into_tensor_arg()));
        gather_rows::launch(
            client,
            cubes(client, (count * width).div_ceil(THREADS)),
            threads(THREADS),
            pieces,
            argument(&self.order),
            argument(&batch),
            first,
            count,
            piece_rows,
            width,
        );
        tensor(batch)
    }
}

/// A thread a value, so neighbouring threads read neighbouring values of a row.
#[cube(launch)]
fn gather_rows(
    pieces: Sequence<OwnedTensor<f32>>,
    order: &[u32],
    batch: &mut [f32],
    first: usize,
    count: usize,
    piece_rows: usize,
    width: usize,
) {
    let at = CUBE_POS * THREADS + UNIT_POS as usize;
    if at >= count * width {
        terminate!();
    }
    let row = order[first + at / width] as usize;
    #[unroll]
    for index in 0..pieces.len() {
        if row / piece_rows == index {
            let piece = &pieces[index];
            batch[at] = piece[row % piece_rows * piece.stride(0) + at % width * piece.stride(1)];
        }
    }
}
