//! Each sample's strongest and k-th strongest unit, with ties going to the lower index.

use burn_cubecl::cubecl::{self, prelude::*};

use crate::gpu::cubes::ROW_THREADS;

/// The unit of a thread that has none left to offer. It loses every tie.
const NONE: u32 = u32::MAX;
const SIGN: u32 = 1 << 31;

/// A cube a sample. In each of `k` rounds its threads offer their strongest unit that has no place
/// yet, and a tree picks among those. Only the thread whose unit was picked looks again.
///
/// It marks both pulls, and sets `largest` to 0 for the next kernel.
#[cube(launch)]
pub(super) fn rank_units(
    currents: &[f32],
    marks: &mut [Atomic<u32>],
    pulled: &mut [f32],
    largest: &mut [u32],
    samples: usize,
    units: usize,
    words: usize,
    k: usize,
) {
    let (sample, thread) = (CUBE_POS, UNIT_POS as usize);
    if sample >= samples {
        terminate!();
    }
    if sample + thread == 0 {
        largest[0] = 0;
    }
    let mut keys = Shared::<[u32]>::new_slice(ROW_THREADS);
    let mut owners = Shared::<[u32]>::new_slice(ROW_THREADS);
    let mut own_key = 0u32;
    let mut own_unit = 0u32;
    let mut placed_key = 0u32;
    let mut placed_unit = 0u32;
    for place in 0..k {
        if place == 0 || own_unit == placed_unit {
            own_key = 0;
            own_unit = NONE;
            for unit in range_stepped(thread, units, ROW_THREADS) {
                let key = ordered(currents[sample * units + unit]);
                let is_free = place == 0 || beats(placed_key, placed_unit, key, unit as u32);
                if is_free && beats(key, unit as u32, own_key, own_unit) {
                    own_key = key;
                    own_unit = unit as u32;
                }
            }
        }
        keys[thread] = own_key;
        owners[thread] = own_unit;
        sync_cube();
        #[unroll]
        for level in 0..comptime!(ROW_THREADS.ilog2() as usize) {
            let reach = ROW_THREADS >> (level + 1);
            if thread < reach {
                let (key, unit) = (keys[thread + reach], owners[thread + reach]);
                if beats(key, unit, keys[thread], owners[thread]) {
                    keys[thread] = key;
                    owners[thread] = unit;
                }
            }
            sync_cube();
        }
        placed_key = keys[0];
        placed_unit = owners[0];
        sync_cube();
        if thread == 0 && (place == 0 || place + 1 == k) {
            let (unit, pull) = (placed_unit as usize, 2 * sample + usize::cast_from(place > 0));
            pulled[pull] = currents[sample * units + unit];
            marks[unit * words].store(1);
            marks[unit * words + 1 + pull / 32].fetch_or(1u32 << (pull % 32) as u32);
        }
    }
}

/// An integer that sorts as `current` does. Even NaN gets a place, so a unit is always found.
#[cube]
fn ordered(current: f32) -> u32 {
    let bits = u32::reinterpret(current);
    // The two zeros tie.
    select(bits > SIGN, bits ^ NONE, bits | SIGN)
}

#[cube]
fn beats(key: u32, unit: u32, other_key: u32, other_unit: u32) -> bool {
    key > other_key || (key == other_key && unit < other_unit)
}
