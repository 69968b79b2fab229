//! A memory's arithmetic in the GPU's kernels.

use burn::prelude::*;
use burn::tensor::FloatDType;

use super::tensors::{self, HELD, State};
use crate::backend::host::{Values, joined};
use crate::{Result, gpu};

/// As [`tensors::learn`].
pub(super) fn learn(mut state: State, samples: Tensor<2>, counts: &[f32]) -> Result<State> {
    let room = (state.0.dims()[0] - state.1.len()).min(counts.len());
    state = tensors::learn(state, samples.clone(), &counts[..room])?;
    if room == counts.len() {
        return Ok(state);
    }
    let rest = samples.narrow(0, room, counts.len() - room);
    let (weight, counts, rounds) =
        gpu::learn_in_rounds((state.0, &state.1, state.2), rest, &counts[room..]);
    Ok((weight, Values::try_of(&counts)?.to_vec(), rounds))
}

/// As [`tensors::rebuild`].
pub(super) fn rebuild(
    units: Tensor<2>,
    samples: Tensor<2>,
    k: usize,
    ridge: f32,
) -> (Tensor<2>, Tensor<1>) {
    let parts = samples.split((HELD / units.dims()[0]).max(1), 0).into_iter().map(|samples| {
        let nearest = tensors::nearest(&units, &samples, k).cast(FloatDType::F32);
        gpu::rebuild([units.clone(), samples, nearest], ridge)
    });
    let (reconstructions, errors) = parts.unzip();
    (joined(reconstructions), joined(errors))
}
