//! Dropout from a seed. Burn's draws from its process-wide generator, differently on each backend.

use burn::tensor::{DType, Device, Tensor, TensorData};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::Result;
use crate::backend::MemoryLimits;
use crate::random::{Purpose, generator};

/// Drawing a mask for each step would cost more than the step, so each is a random window on one
/// long mask.
pub(super) struct Dropout {
    masks: Tensor<1>,
    random: ChaCha8Rng,
}

/// The number of windows that there are to choose from, at least.
const WINDOWS: usize = 1 << 16;

impl Dropout {
    /// Checks that the mask for batches of up to `values` values fits a buffer.
    pub(super) fn check(limits: MemoryLimits, values: usize, dtype: DType) -> Result<()> {
        limits.check(
            "the dropout's mask",
            &[values + WINDOWS],
            dtype,
            "use a smaller batch, or no dropout",
        )
    }

    /// For batches of up to `values` values.
    pub(super) fn new(probability: f64, values: usize, seed: u64, place: (&Device, DType)) -> Self {
        let (mut random, len) = (generator(seed, Purpose::Dropout), values + WINDOWS);
        let kept = (1.0 - probability).recip() as f32;
        let masks: Vec<f32> =
            (0..len).map(|_| kept * f32::from(!random.random_bool(probability))).collect();
        Self { masks: Tensor::from_data(TensorData::new(masks, [len]), place), random }
    }

    /// As it is after `steps` steps.
    pub(super) fn after(mut self, steps: u64) -> Self {
        for _ in 0..steps {
            self.next_window();
        }
        self
    }

    /// The long mask.
    pub(super) fn masks(&self) -> &Tensor<1> {
        &self.masks
    }

    /// Where the next step's mask starts in it.
    pub(super) fn next_window(&mut self) -> usize {
        self.random.random_range(0..WINDOWS)
    }

    pub(super) fn forward(&mut self, features: Tensor<2>) -> Tensor<2> {
        let shape @ [samples, width] = features.dims();
        let start = self.next_window();
        features * self.masks.clone().narrow(0, start, samples * width).reshape(shape)
    }
}
