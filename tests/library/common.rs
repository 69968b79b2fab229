use burn::prelude::*;
use burn_plasticity::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// Every compiled backend. A missing wgpu adapter fails the test rather than skipping it.
pub fn devices() -> Vec<Device> {
    Backend::compiled().into_iter().map(|backend| backend.device().unwrap()).collect()
}

pub fn cpus() -> Vec<Device> {
    let cpus = Backend::compiled().into_iter().filter(|&backend| backend != Backend::Wgpu);
    cpus.map(|backend| backend.device().unwrap()).collect()
}

pub fn cpu() -> Device {
    cpus().remove(0)
}

/// Every backend with every path that it has.
pub fn routes() -> Vec<(Device, ComputePath)> {
    let tensor = devices().into_iter().map(|device| (device, ComputePath::Tensor));
    tensor.chain(cpus().into_iter().map(|device| (device, ComputePath::Tuned))).collect()
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() }
}

pub fn values<const D: usize>(tensor: &Tensor<D>) -> Vec<f32> {
    tensor.try_to_vec_as().unwrap()
}

pub fn matrix(values: Vec<f32>, columns: usize, device: &Device) -> Tensor<2> {
    let rows = values.len() / columns;
    Tensor::from_data(TensorData::new(values, [rows, columns]), device)
}

/// Values drawn uniformly from `[0, 1)`.
pub fn uniform([rows, columns]: [usize; 2], seed: u64, device: &Device) -> Tensor<2> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    matrix((0..rows * columns).map(|_| random.random()).collect(), columns, device)
}

/// Each value is within `tolerance` of its expected one, relative to the largest of those or to 1.
#[track_caller]
pub fn assert_close(found: &[f32], expected: &[f32], tolerance: f32, what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    let scale = expected.iter().fold(1.0_f32, |largest, value| largest.max(value.abs()));
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance * scale,
            "{what}: [{at}] is {found}, not {expected}"
        );
    }
}

#[track_caller]
pub fn assert_fails<T>(result: burn_plasticity::Result<T>, words: &[&str]) {
    let Err(error) = result else { panic!("expected an error with {words:?}") };
    for word in words {
        assert!(error.to_string().contains(word), "`{word}` is not in: {error}");
    }
}

pub const OPTIMIZERS: [Optimizer; 8] = [
    Optimizer::Sgd,
    Optimizer::MOMENTUM,
    Optimizer::NESTEROV_MOMENTUM,
    Optimizer::ADAGRAD,
    Optimizer::RMSPROP,
    Optimizer::ADADELTA,
    Optimizer::ADAM,
    Optimizer::ADAMAX,
];
