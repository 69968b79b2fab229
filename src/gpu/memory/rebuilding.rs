//! Rebuilding each sample from its nearest units.

use burn::tensor::DType;
use burn_cubecl::cubecl::{self, prelude::*};
use kernels::Rebuilder;

use crate::gpu::buffer::{argument, dims, empty, readable, tensor};
use crate::gpu::cubes::{cubes, threads};

/// The side of every system, whose entries each have a thread.
const SIDE: usize = Rebuilder::MOST_NEIGHBOURS;
const ENTRIES: usize = SIDE * SIDE;
const BLUR: f32 = Rebuilder::BLUR;
const LEAST_BLUR: f32 = Rebuilder::LEAST_BLUR;

/// Each sample's reconstruction and error. `nearest` numbers its units, in floats.
pub(crate) fn rebuild(
    [units, samples, nearest]: [burn::tensor::Tensor<2>; 3],
    ridge: f32,
) -> (burn::tensor::Tensor<2>, burn::tensor::Tensor<1>) {
    let [units, samples, nearest] = [units, samples, nearest].map(readable);
    let ([count, inputs], client) = (dims(&samples), &samples.client);
    let rebuilt = empty(&samples, [count, inputs], DType::F32);
    let errors = empty(&samples, [count], DType::F32);
    rebuild_rows::launch(
        client,
        cubes(client, count),
        threads(ENTRIES),
        argument(&units),
        argument(&samples),
        argument(&nearest),
        argument(&rebuilt),
        argument(&errors),
        count,
        inputs,
        dims(&nearest)[1],
        ridge,
    );
    (tensor(rebuilt), tensor(errors))
}

/// A cube a sample. It solves its system by Gauss and Jordan's elimination.
#[cube(launch)]
fn rebuild_rows(
    units: &[f32],
    samples: &[f32],
    nearest: &[f32],
    rebuilt: &mut [f32],
    errors: &mut [f32],
    count: usize,
    inputs: usize,
    k: usize,
    ridge: f32,
) {
    let (sample, thread) = (CUBE_POS, UNIT_POS as usize);
    if sample >= count {
        terminate!();
    }
    let (row, column) = (thread / SIDE, thread % SIDE);
    let is_used = row < k && column < k;
    let mut matrix = Shared::<[f32]>::new_slice(ENTRIES);
    let mut right = Shared::<[f32]>::new_slice(SIDE);
    if is_used {
        let one = usize::cast_from(nearest[sample * k + row]) * inputs;
        let other = usize::cast_from(nearest[sample * k + column]) * inputs;
        let mut product = 0.0f32;
        let mut square = 0.0f32;
        for input in 0..inputs {
            let value = samples[sample * inputs + input];
            product += (units[one + input] - value) * (units[other + input] - value);
            square += value * value;
        }
        let extra = product * ridge + square * BLUR + LEAST_BLUR;
        matrix[thread] = product + select(row == column, extra, 0.0f32);
        if column == 0 {
            right[row] = 1.0;
        }
    }
    for pivot in 0..k {
        sync_cube();
        // Neither the pivot's row nor its column changes, so no thread reads what another writes.
        if is_used && row != pivot {
            let factor = matrix[row * SIDE + pivot] / matrix[pivot * SIDE + pivot];
            let (above, share) = (matrix[pivot * SIDE + column], right[pivot]);
            if column == pivot {
                right[row] -= factor * share;
            } else if column > pivot {
                matrix[thread] -= factor * above;
            }
        }
    }
    sync_cube();
    let mut total = 0.0f32;
    for place in 0..k {
        total += right[place] / matrix[place * SIDE + place];
    }
    for input in range_stepped(thread, inputs, ENTRIES) {
        let mut value = 0.0f32;
        for place in 0..k {
            let unit = usize::cast_from(nearest[sample * k + place]);
            value += right[place] / matrix[place * SIDE + place] * units[unit * inputs + input];
        }
        rebuilt[sample * inputs + input] = value / total;
    }
    if thread == 0 {
        errors[sample] = 1.0 / total;
    }
}
