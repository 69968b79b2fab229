//! How work is dealt to cubes, and the sum that a cube's threads share.

use burn_cubecl::cubecl::{self, prelude::*};

/// The threads of a cube that works on one row: a whole plane on every card.
pub(super) const ROW_THREADS: usize = 64;
/// The threads of any other cube: the most that every WebGPU device has.
pub(super) const THREADS: usize = 256;

/// At least `count` cubes. Those whose `CUBE_POS` is `count` or more must do nothing.
pub(super) fn cubes(client: &Client, count: usize) -> CubeCount {
    let layers = count.div_ceil(client.properties().hardware.max_cube_count.0 as usize).max(1);
    CubeCount::Static(count.div_ceil(layers) as u32, layers as u32, 1)
}

pub(super) fn threads(count: usize) -> CubeDim {
    CubeDim::new_1d(count as u32)
}

/// The sum of `value` over the threads of the same column, as a tree.
///
/// The cube's `threads` are rows of `columns`, both powers of two. Every thread must call it.
#[cube]
pub(super) fn column_sum(
    value: f32,
    #[comptime] threads: usize,
    #[comptime] columns: usize,
) -> f32 {
    let mut partial = Shared::<[f32]>::new_slice(threads);
    let thread = UNIT_POS as usize;
    partial[thread] = value;
    sync_cube();
    #[unroll]
    for level in 0..comptime!((threads / columns).ilog2() as usize) {
        let reach = threads >> (level + 1);
        if thread < reach {
            let other = partial[thread + reach];
            partial[thread] += other;
        }
        sync_cube();
    }
    let total = partial[thread % columns];
    // The next call writes the same memory.
    sync_cube();
    total
}
