//! From a layer's outputs to the head's input.

use burn_cubecl::cubecl::{self, prelude::*};

use crate::gpu::cubes::THREADS;
use crate::gpu::power::{Power, signed_power};

/// As [`kernels::Raising`].
#[derive(CubeLaunch, CubeType)]
pub(super) struct Raising {
    gain: f32,
    floor: f32,
    cap: f32,
    exponent: f32,
    leak: f32,
}

/// A thread a feature. Each row ends with a 1.
#[cube(launch)]
pub(super) fn make_features(
    outputs: &Tensor<f32>,
    statistics: &[f32],
    masks: &[f32],
    features: &mut [f32],
    raising: Raising,
    samples: usize,
    width: usize,
    window: usize,
    #[comptime] power: Power,
    #[comptime] drops: bool,
) {
    let at = CUBE_POS * THREADS + UNIT_POS as usize;
    let (sample, unit) = (at / (width + 1), at % (width + 1));
    if sample >= samples {
        terminate!();
    }
    let mut feature = 1.0f32;
    if unit < width {
        let output = outputs[sample * outputs.stride(0) + unit * outputs.stride(1)] * raising.gain;
        // `select` keeps NaN, which `clamp` may hide.
        let capped = select(output.abs() > raising.cap, raising.cap, output.abs());
        let size = select(capped < raising.floor, 0.0f32, capped);
        let side = select(output < 0.0, -raising.leak, 1.0f32);
        let raised = side * signed_power(size, raising.exponent, power);
        feature = (raised - statistics[unit]) * statistics[width + unit];
        if drops {
            feature *= masks[window + sample * width + unit];
        }
    }
    features[at] = feature;
}
