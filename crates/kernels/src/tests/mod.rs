//! Every kernel against its formula in `f64`, on every instruction set.
//!
//! These need nothing of Burn, so `.ci/arm` can run them on an emulated processor. The tests in
//! `tests/library` hold the kernels to the tensor versions.

mod convolutions;
mod memory;
mod neurons;
mod products;
mod readout;
mod rules;
mod volumes;

use super::{InstructionSet, Isa, Team};

type Formula = fn(f64) -> f64;

fn every_isa() -> impl Iterator<Item = Isa> {
    InstructionSet::available().into_iter().filter_map(Isa::new)
}

fn team() -> Team {
    Team::new(2)
}

/// Seeded values from -1 to 1.
fn noise(len: usize, seed: u64) -> Vec<f32> {
    let mut state = seed.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let next = move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 40) as f32 / (1 << 23) as f32 - 1.0
    };
    std::iter::repeat_with(next).take(len).collect()
}

/// The same with about four values in five set to 0.
fn sparse_noise(len: usize, seed: u64) -> Vec<f32> {
    noise(len, seed).into_iter().map(|value| if value > 0.6 { value } else { 0.0 }).collect()
}

/// Dense rows, sparse ones, and sparse ones that were centred.
fn kinds_of_rows(rows: usize, width: usize) -> [Vec<f32>; 3] {
    let (sparse, means) = (sparse_noise(rows * width, 1), noise(width, 2));
    let centred = sparse.iter().zip(means.iter().cycle()).map(|(x, mean)| x - 0.1 * mean - 0.2);
    [noise(rows * width, 0), sparse.clone(), centred.collect()]
}

fn wide(values: &[f32]) -> Vec<f64> {
    values.iter().copied().map(f64::from).collect()
}

/// The dot product of each row of `left` with each of `right`.
fn dots(left: &[f64], right: &[f64], width: usize) -> Vec<f64> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum();
    left.chunks(width).flat_map(|a| right.chunks(width).map(move |b| dot(a, b))).collect()
}

fn transposed<T: Copy>(values: &[T], width: usize) -> Vec<T> {
    (0..width).flat_map(|column| values[column..].iter().step_by(width).copied()).collect()
}

/// The slope of `function` along each of `at`, by central differences.
fn slopes(at: &[f64], function: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let moved = |index: usize, by: f64| {
        let mut values = at.to_vec();
        values[index] += by;
        function(&values)
    };
    (0..at.len()).map(|index| (moved(index, 1e-7) - moved(index, -1e-7)) / 2e-7).collect()
}

/// Allows an error of 1e-4 of the largest expected magnitude.
#[track_caller]
fn assert_close(isa: Isa, found: &[f32], expected: &[f64]) {
    let largest = expected.iter().fold(0.0_f64, |largest, value| largest.max(value.abs()));
    assert!(largest > 0.0 && found.len() == expected.len());
    for (at, (&found, expected)) in found.iter().zip(expected).enumerate() {
        let error = (f64::from(found) - expected).abs();
        assert!(error <= 1e-4 * largest, "{found} is not {expected} at {at} on {isa:?}");
    }
}

#[test]
#[cfg(target_arch = "aarch64")]
fn neon_is_among_the_sets() {
    assert_eq!(InstructionSet::available()[0], InstructionSet::Neon);
}
