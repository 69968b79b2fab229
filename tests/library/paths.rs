//! What the tests of the CPU's and the GPU's kernels share: their cases, and a short run on one path.

use burn::prelude::*;
use burn_plasticity::learn::FeatureExtractor;
use burn_plasticity::prelude::*;
use proptest::prelude::*;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::common::*;

#[derive(Debug, Clone, Copy)]
pub struct Data {
    pub samples: usize,
    pub inputs: usize,
    pub density: f64,
    pub signed: bool,
    /// Shifts each column, as centring does, which hides the zeros.
    pub shifted: bool,
    pub seed: u64,
}

impl Data {
    /// Three batches, with about one sample in ten all zero.
    pub fn batches(self, device: &Device) -> Vec<Tensor<2>> {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        let shifts: Vec<f32> = (0..self.inputs)
            .map(|_| 0.3 * random.random::<f32>() * f32::from(self.shifted))
            .collect();
        let mut values = Vec::new();
        for _ in 0..3 * self.samples {
            let density = if random.random_bool(0.1) { 0.0 } else { self.density };
            for shift in &shifts {
                let value: f32 = random.random_range(if self.signed { -1.0 } else { 0.0 }..1.0);
                values.push(value * f32::from(random.random_bool(density)) - shift);
            }
        }
        matrix(values, self.inputs, device).split(self.samples, 0)
    }

    /// Weights and batches for BCM, which divides by theta, and so is only as well conditioned as
    /// theta is far from zero. One constant input with a positive weight, in one sample, keeps it there.
    pub fn for_bcm(self, units: usize, device: &Device) -> (Tensor<2>, Vec<Tensor<2>>) {
        let anchor = |matrix: Tensor<2>| {
            let last = matrix.dims()[0] - 1;
            matrix.slice_fill(s![last, ..], 0.0).slice_fill(s![last, 0], 1.0)
        };
        let weights = uniform([units, self.inputs], self.seed, device) - 0.5;
        (weights.slice_fill(s![.., 0], 1.0), self.batches(device).into_iter().map(anchor).collect())
    }
}

pub fn data() -> impl Strategy<Value = Data> {
    let density = prop::sample::select(vec![0.05, 0.3, 1.0]);
    (1..45_usize, 2..90_usize, density, any::<[bool; 2]>(), any::<u64>()).prop_map(
        |(samples, inputs, density, [signed, shifted], seed)| Data {
            samples,
            inputs,
            density,
            signed,
            shifted,
            seed,
        },
    )
}

/// Optimizers that divide by the gradient's size blow up its rounding where it is nearly zero,
/// unless epsilon is large.
pub const STEADY_OPTIMIZERS: [Optimizer; 7] = [
    Optimizer::MOMENTUM,
    Optimizer::NESTEROV_MOMENTUM,
    Optimizer::Adagrad { epsilon: 1e-2 },
    Optimizer::RmsProp { rho: 0.9, epsilon: 1e-2 },
    Optimizer::Adadelta { rho: 0.9, epsilon: 1e-2 },
    Optimizer::Adam { beta_1: 0.9, beta_2: 0.999, epsilon: 1e-2 },
    Optimizer::Adamax { beta_1: 0.9, beta_2: 0.999, epsilon: 1e-2 },
];

pub fn optimizer() -> impl Strategy<Value = Optimizer> {
    prop_oneof![Just(Optimizer::Sgd), prop::sample::select(STEADY_OPTIMIZERS.to_vec())]
}

pub fn weight_decay() -> impl Strategy<Value = f64> {
    prop::sample::select(vec![0.0, 0.0, 0.1])
}

/// The output on the first batch, then the weights and statistic after a step on each.
pub fn run(
    mut layer: impl Rule,
    batches: &[Tensor<2>],
    rate: f64,
    config: &LearnerConfig,
) -> [Vec<f32>; 3] {
    let output = FeatureExtractor::new(config).unwrap().transform(&layer, &batches[0]).unwrap();
    let mut learner = config.init();
    for batch in batches {
        learner.step(rate, &mut layer, batch.clone()).unwrap();
    }
    [values(&output), values(layer.weight()), values(&learner.statistic().unwrap())]
}
