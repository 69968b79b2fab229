//! Each sample's loss, and its slopes along the scores.

use burn_cubecl::cubecl::{self, prelude::*};

use crate::gpu::cubes::ROW_THREADS;
use crate::gpu::power::{Power, signed_power};

/// A thread a sample. Its scores become the slopes of the batch's mean loss, times what it `counts`.
#[cube(launch)]
pub(super) fn differentiate(
    scores: &mut [f32],
    labels: &[u32],
    counts: &[f32],
    losses: &mut [f32],
    samples: usize,
    classes: usize,
    beta: f32,
    m: f32,
    smoothing: f32,
    negligible: f32,
    #[comptime] is_tanh: bool,
    #[comptime] power: Power,
) {
    let sample = CUBE_POS * ROW_THREADS + UNIT_POS as usize;
    if sample >= samples {
        terminate!();
    }
    let (start, end) = (sample * classes, (sample + 1) * classes);
    let (own, share) = (start + labels[sample] as usize, counts[sample] / f32::cast_from(samples));
    let mut loss = 0.0f32;
    if is_tanh {
        for at in start..end {
            // With the target's sign, `miss` is the distance from it, from 0 to 2.
            let sign = select(at == own, 1.0f32, -1.0f32);
            let exponent = 2.0 * beta * sign * scores[at];
            let miss = 2.0 / (1.0 + select(exponent > 80.0, 80.0f32, exponent).exp());
            let powered = signed_power(miss, m, power);
            loss += powered;
            scores[at] =
                unless_negligible(-sign * beta * m * powered * (2.0 - miss) * share, negligible);
        }
    } else {
        let mut highest = scores[start];
        for at in start..end {
            highest = max(highest, scores[at]);
        }
        let mut total = 0.0f32;
        for at in start..end {
            total += (scores[at] - highest).exp();
        }
        loss = total.ln();
        let each = smoothing / f32::cast_from(classes);
        for at in start..end {
            let target = each + select(at == own, 1.0 - smoothing, 0.0f32);
            loss -= target * (scores[at] - highest);
            let slope = (scores[at] - highest).exp() / total - target;
            scores[at] = unless_negligible(slope * share, negligible);
        }
    }
    losses[sample] = loss;
}

#[cube]
fn unless_negligible(slope: f32, negligible: f32) -> f32 {
    select(slope.abs() < negligible, 0.0f32, slope)
}
