//! The product of the features and the head's weights.

use burn_cubecl::cubecl::{self, prelude::*};

use crate::gpu::cubes::{THREADS, column_sum};

/// The classes of one cube. Its other threads share the features.
pub(super) const COLUMNS: usize = 16;

/// A cube for each sample and each `COLUMNS` classes.
#[cube(launch)]
pub(super) fn score_classes(
    features: &[f32],
    weights: &[f32],
    scores: &mut [f32],
    samples: usize,
    depth: usize,
    classes: usize,
) {
    let (thread, sample) = (UNIT_POS as usize, CUBE_POS % samples);
    let class = CUBE_POS / samples * COLUMNS + thread % COLUMNS;
    let mut own = 0.0f32;
    if class < classes {
        for feature in range_stepped(thread / COLUMNS, depth, THREADS / COLUMNS) {
            own += features[sample * depth + feature] * weights[feature * classes + class];
        }
    }
    let score = column_sum(own, THREADS, COLUMNS);
    if thread < COLUMNS && class < classes {
        scores[sample * classes + class] = score;
    }
}
