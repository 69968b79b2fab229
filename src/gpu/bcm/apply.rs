//! The optimizer's step for every weight.

use burn_cubecl::cubecl::{self, prelude::*};

use crate::gpu::cubes::THREADS;
use crate::gpu::optimizer::{Method, Rates, stepped};

/// A thread a weight, in place.
#[cube(launch)]
pub(super) fn move_weights(
    change: &[f32],
    weights: &mut [f32],
    first: &mut [f32],
    second: &mut [f32],
    rates: Rates,
    count: usize,
    #[comptime] method: Method,
) {
    let at = CUBE_POS * THREADS + UNIT_POS as usize;
    if at < count {
        weights[at] = stepped(weights[at], change[at], at, first, second, &rates, method);
    }
}
