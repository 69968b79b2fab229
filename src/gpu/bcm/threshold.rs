//! Each unit's threshold, and each output's factor in the change: `y (y - theta) / (theta B)`.

use burn_cubecl::cubecl::{self, prelude::*};

use crate::gpu::cubes::{THREADS, column_sum};
use crate::gpu::optimizer::blend;

/// The units of one cube. With few units and many samples, as in a convolution, narrower cubes
/// keep more of the card busy; eight values are still one memory transaction.
pub(super) fn columns_for(samples: usize, units: usize) -> usize {
    if samples > units { 8 } else { 32 }
}

/// A cube for `columns` neighbouring units, whose other threads share the batch. In place.
#[cube(launch)]
pub(super) fn weigh_outputs(
    outputs: &mut [f32],
    moving: &mut [f32],
    statistic: &mut [f32],
    samples: usize,
    units: usize,
    memory: f32,
    precision: f32,
    #[comptime] use_moving: bool,
    #[comptime] columns: usize,
) {
    let (thread, lanes) = (UNIT_POS as usize, comptime!(THREADS / columns));
    let (column, lane) = (thread % columns, thread / columns);
    let unit = CUBE_POS * columns + column;
    let mut squares = 0.0f32;
    if unit < units {
        for sample in range_stepped(lane, samples, lanes) {
            let y = outputs[sample * units + unit];
            squares += y * y;
        }
    }
    let of_batch = column_sum(squares, THREADS, columns) / f32::cast_from(samples);

    let mut thresholds = Shared::<[f32]>::new_slice(columns);
    if lane == 0 && unit < units {
        let moved = blend(moving, unit, memory, of_batch);
        statistic[unit] = moved;
        thresholds[column] = if use_moving { moved } else { of_batch };
    }
    sync_cube();
    if unit < units {
        let threshold = thresholds[column];
        let divisor = (threshold + precision) * f32::cast_from(samples);
        for sample in range_stepped(lane, samples, lanes) {
            let y = outputs[sample * units + unit];
            outputs[sample * units + unit] = (y - threshold) * y / divisor;
        }
    }
}
