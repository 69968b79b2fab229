//! Gathering batches from the pieces of a data set, on the device where those lie.

use burn::tensor::{DType, Device, Int, Tensor};

use crate::Result;
use crate::backend::MemoryLimits;
#[cfg(feature = "_gpu")]
use crate::{
    backend::place::{gpu_of, is_gpu},
    gpu::Gather,
};

pub(super) struct Batches<'a> {
    /// All but the last have one length.
    pieces: &'a [Tensor<2>],
    order: &'a [u32],
    batch_size: usize,
    /// How much of the order is uploaded at a time: whole batches that fit a buffer.
    window: usize,
    done: usize,
    uploaded: Option<Uploaded>,
}

/// The current window of the order, on the device.
#[allow(clippy::large_enum_variant)] // There is one for a whole epoch.
enum Uploaded {
    Indices(Tensor<1, Int>),
    #[cfg(feature = "_gpu")]
    Kernel(Gather),
    /// Tensor operations on several pieces need the numbers on the host.
    Nothing,
}

impl<'a> Batches<'a> {
    pub(super) fn new(
        pieces: &'a [Tensor<2>],
        order: &'a [u32],
        batch_size: usize,
    ) -> Result<Self> {
        let batch_size = batch_size.min(order.len()).max(1);
        let batches = MemoryLimits::of(&pieces[0].device())?.rows_in_buffer(batch_size, DType::U32);
        let window = batches.saturating_mul(batch_size);
        Ok(Self { pieces, order, batch_size, window, done: 0, uploaded: None })
    }

    /// The most pieces that are worth keeping on `device`: those that one launch gathers from.
    #[cfg_attr(not(feature = "_gpu"), allow(unused_variables))]
    pub(super) fn most_pieces(device: &Device) -> usize {
        #[cfg(feature = "_gpu")]
        if let Some(gpu) = gpu_of(device) {
            return Gather::most_pieces(gpu.client().properties().hardware.max_bindings as usize);
        }
        usize::MAX
    }

    fn upload(&self, order: &[u32]) -> Uploaded {
        let device = self.pieces[0].device();
        #[cfg(feature = "_gpu")]
        if is_gpu(&device)
            && self.pieces[0].dtype() == DType::F32
            && self.pieces.len() <= Self::most_pieces(&device)
        {
            return Uploaded::Kernel(Gather::new(self.pieces, order));
        }
        match self.pieces {
            [_] => Uploaded::Indices(Tensor::from_data(order, &device)),
            _ => Uploaded::Nothing,
        }
    }
}

impl Iterator for Batches<'_> {
    type Item = Tensor<2>;

    fn next(&mut self) -> Option<Tensor<2>> {
        let (left, first) = (&self.order[self.done..], self.done % self.window);
        let rows = left.chunks(self.batch_size).next()?;
        if first == 0 {
            self.uploaded = Some(self.upload(&left[..self.window.min(left.len())]));
        }
        self.done += rows.len();
        Some(match self.uploaded.as_mut()? {
            Uploaded::Indices(order) => {
                self.pieces[0].clone().select(0, order.clone().narrow(0, first, rows.len()))
            }
            #[cfg(feature = "_gpu")]
            Uploaded::Kernel(gather) => gather.rows(first, rows.len()),
            Uploaded::Nothing => select_across(self.pieces, rows),
        })
    }
}

/// Selects from each piece its own rows, and then puts all of them in order.
fn select_across(pieces: &[Tensor<2>], rows: &[u32]) -> Tensor<2> {
    let (piece_rows, device) = (pieces[0].dims()[0] as u32, pieces[0].device());
    let indices = |values: &[u32]| Tensor::<1, Int>::from_data(values, &device);
    let mut by_piece: Vec<(u32, usize)> = rows.iter().copied().zip(0..).collect();
    by_piece.sort_unstable();
    let mut places = vec![0; rows.len()];
    (0..).zip(&by_piece).for_each(|(sorted, &(_, place))| places[place] = sorted);
    let parts = by_piece.chunk_by(|a, b| a.0 / piece_rows == b.0 / piece_rows).map(|own| {
        let within: Vec<u32> = own.iter().map(|(row, _)| row % piece_rows).collect();
        pieces[(own[0].0 / piece_rows) as usize].clone().select(0, indices(&within))
    });
    Tensor::cat(parts.collect(), 0).select(0, indices(&places))
}

#[cfg(all(test, feature = "flex"))]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 50, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Default::default() })]

        #[test]
        fn batches_from_pieces_are_the_numbered_rows(
            order in prop::collection::vec(0..23_u32, 1..40),
            piece_rows in 1..30_usize,
            batch_size in 1..12_usize,
        ) {
            let numbers = Tensor::<1, Int>::arange(0..23, &Device::flex()).float().unsqueeze_dim(1);
            let pieces = numbers.split(piece_rows, 0);
            let batches = Batches::new(&pieces, &order, batch_size).unwrap();
            let found: Vec<Vec<u32>> = batches.map(|batch| batch.try_to_vec_as().unwrap()).collect();
            prop_assert_eq!(found, Vec::from_iter(order.chunks(batch_size)));
        }
    }
}
