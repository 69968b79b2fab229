//! The optimizer's step along the normalized change, and the powered weights for the next step.

use burn_cubecl::cubecl::{self, prelude::*};

use crate::gpu::cubes::ROW_THREADS;
use crate::gpu::optimizer::{Method, Rates, stepped};
use crate::gpu::power::{Power, signed_power};

/// A cube a unit. A row without a pull stays as it is, unless the optimizer moves `every_weight`.
///
/// It clears the marks for the next step.
#[cube(launch)]
pub(super) fn move_rows(
    change: &[f32],
    largest: &[u32],
    marks: &mut [u32],
    weights: &mut [f32],
    powered: &mut [f32],
    first: &mut [f32],
    second: &mut [f32],
    rates: Rates,
    exponent: f32,
    precision: f32,
    units: usize,
    inputs: usize,
    words: usize,
    #[comptime] method: Method,
    #[comptime] power: Power,
    #[comptime] every_weight: bool,
) {
    let (unit, thread) = (CUBE_POS, UNIT_POS as usize);
    if unit >= units {
        terminate!();
    }
    // Only the thread that clears this mark reads it.
    let mut mark = Shared::<[u32]>::new_slice(1usize);
    if thread == 0 {
        mark[0] = marks[unit * words];
    }
    sync_cube();
    let is_pulled = mark[0] != 0;
    if is_pulled {
        for word in range_stepped(thread, words, ROW_THREADS) {
            marks[unit * words + word] = 0;
        }
    }
    if is_pulled || every_weight {
        let divisor = f32::reinterpret(max(largest[0], u32::reinterpret(precision)));
        for at in range_stepped(unit * inputs + thread, (unit + 1) * inputs, ROW_THREADS) {
            let mut normalized = 0.0f32;
            if is_pulled {
                normalized = change[at] / divisor;
            }
            let weight = stepped(weights[at], normalized, at, first, second, &rates, method);
            weights[at] = weight;
            if comptime!(power != Power::One) {
                powered[at] = signed_power(weight, exponent, power);
            }
        }
    }
}
