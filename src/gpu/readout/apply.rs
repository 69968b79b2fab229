//! Each weight's gradient, and the optimizer's step along it.

use burn_cubecl::cubecl::{self, prelude::*};

use crate::gpu::cubes::ROW_THREADS;
use crate::gpu::optimizer::{Method, Rates, stepped};

/// A thread a weight, in place. One more takes the mean of the losses.
#[cube(launch)]
pub(super) fn move_head(
    features: &[f32],
    slopes: &[f32],
    losses: &[f32],
    mean_loss: &mut [f32],
    weights: &mut [f32],
    first: &mut [f32],
    second: &mut [f32],
    rates: Rates,
    samples: usize,
    depth: usize,
    classes: usize,
    #[comptime] method: Method,
) {
    let at = CUBE_POS * ROW_THREADS + UNIT_POS as usize;
    let (feature, class) = (at / classes, at % classes);
    let mut sum = 0.0f32;
    if feature < depth {
        for sample in 0..samples {
            sum += features[sample * depth + feature] * slopes[sample * classes + class];
        }
        weights[at] = stepped(weights[at], -sum, at, first, second, &rates, method);
    }
    if at == depth * classes {
        for sample in 0..samples {
            sum += losses[sample];
        }
        mean_loss[0] = sum / f32::cast_from(samples);
    }
}
