//! `q` and `dW = g^T X - q W` for the units that were pulled, and the largest magnitude in `dW`.

use burn_cubecl::cubecl::{self, prelude::*};

use crate::gpu::cubes::{THREADS, column_sum};

/// The inputs that a cube sums at a time. Its other threads share the batch.
const COLUMNS: usize = 64;
const LANES: usize = THREADS / COLUMNS;
/// All of a float's bits but its sign.
const MAGNITUDE: u32 = u32::MAX >> 1;

/// A cube a unit. Rows of `change` without a pull are not written.
///
/// Magnitudes sort as their bits do, with NaN above all, so an integer maximum finds the largest.
#[cube(launch)]
pub(super) fn sum_pulls(
    batch: &[f32],
    weights: &[f32],
    marks: &[u32],
    pulled: &[f32],
    change: &mut [f32],
    statistic: &mut [f32],
    largest: &mut [Atomic<u32>],
    units: usize,
    inputs: usize,
    words: usize,
    delta: f32,
) {
    let (unit, thread) = (CUBE_POS, UNIT_POS as usize);
    if unit >= units {
        terminate!();
    }
    if marks[unit * words] == 0 {
        if thread == 0 {
            statistic[unit] = 0.0;
        }
        terminate!();
    }
    let in_row = Shared::<[Atomic<u32>]>::new_slice(1usize);
    if thread == 0 {
        in_row[0].store(0);
    }

    let mut own_q = 0.0f32;
    for word in range_stepped(thread + 1, words, THREADS) {
        let mut bits = marks[unit * words + word];
        while bits != 0 {
            let pull = lowest_pull(word, bits);
            own_q += strength(pull, delta) * pulled[pull];
            bits &= bits - 1;
        }
    }
    let q = column_sum(own_q, THREADS, 1usize);

    let mut own_largest = 0u32;
    for start in range_stepped(0usize, inputs, COLUMNS) {
        let input = start + thread % COLUMNS;
        let mut own_sum = 0.0f32;
        if input < inputs {
            for word in range_stepped(thread / COLUMNS + 1, words, LANES) {
                let mut bits = marks[unit * words + word];
                while bits != 0 {
                    let pull = lowest_pull(word, bits);
                    own_sum += strength(pull, delta) * batch[pull / 2 * inputs + input];
                    bits &= bits - 1;
                }
            }
        }
        let sum = column_sum(own_sum, THREADS, COLUMNS);
        if thread < COLUMNS && input < inputs {
            let value = sum - q * weights[unit * inputs + input];
            change[unit * inputs + input] = value;
            own_largest = max(own_largest, u32::reinterpret(value) & MAGNITUDE);
        }
    }
    if thread < COLUMNS {
        in_row[0].fetch_max(own_largest);
    }
    sync_cube();
    if thread == 0 {
        statistic[unit] = q;
        largest[0].fetch_max(in_row[0].load());
    }
}

/// The pull of the lowest of `bits`, which are from `word` of a unit's marks.
#[cube]
fn lowest_pull(word: usize, bits: u32) -> usize {
    (word - 1) * 32 + u32::trailing_zeros(bits) as usize
}

/// The pull's entry in `g`.
#[cube]
fn strength(pull: usize, delta: f32) -> f32 {
    select((pull & 1) == 0, 1.0f32, -delta)
}
