//! Ordinary backpropagation, for the examples whose networks train that way.

use burn::nn::loss::CrossEntropyLossConfig;
use burn::optim::{AdamConfig, GradientsParams, ModuleOptimizer};
use burn::prelude::*;
use burn_plasticity::data::DeviceRows;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

use super::Fallible;
use super::meter::Meter;

/// Epochs of shuffled batches, at a rate that falls linearly to 0.
#[derive(Clone, Copy)]
pub struct Descent {
    pub epochs: usize,
    pub batch_size: usize,
    pub learning_rate: f64,
    pub seed: u64,
}

/// One step of a [`Descent`].
pub struct Batch {
    pub step: usize,
    pub rate: f64,
    pub images: Tensor<2>,
    labels: Tensor<1, Int>,
}

impl Batch {
    /// The cross-entropy of `scores`.
    pub fn loss(&self, scores: Tensor<2>) -> Tensor<1> {
        CrossEntropyLossConfig::new().init(&scores.device()).forward(scores, self.labels.clone())
    }

    /// Its gradients, where `model` computed the scores.
    pub fn gradients(&self, scores: Tensor<2>, model: &impl Module) -> GradientsParams {
        GradientsParams::from_grads(self.loss(scores).backward(), model)
    }
}

impl Descent {
    pub fn adam() -> ModuleOptimizer {
        AdamConfig::new().with_epsilon(1e-8).init()
    }

    pub fn steps(&self, samples: usize) -> usize {
        self.epochs * samples.div_ceil(self.batch_size)
    }

    /// Each step's number, rate and samples. Taking them shows progress.
    pub fn steps_over(self, samples: usize) -> impl Iterator<Item = (usize, f64, Vec<u32>)> {
        let (steps, meter) = (self.steps(samples), Meter::new("Training"));
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        let epoch = move |_| {
            let mut order: Vec<u32> = (0..samples as u32).collect();
            order.shuffle(&mut random);
            order.chunks(self.batch_size).map(<[u32]>::to_vec).collect::<Vec<_>>()
        };
        (0..self.epochs).flat_map(epoch).enumerate().map(move |(step, rows)| {
            meter.show(step as u64 + 1, steps as u64, || format!("step {}/{steps}", step + 1));
            (step, self.learning_rate * (1.0 - step as f64 / steps as f64), rows)
        })
    }

    /// The batches, on the autodiff device.
    pub fn batches<'a>(
        self,
        images: &'a DeviceRows,
        labels: &'a [usize],
    ) -> impl Iterator<Item = Fallible<Batch>> + 'a {
        self.steps_over(labels.len()).map(move |(step, rate, rows)| {
            let classes: Vec<u32> = rows.iter().map(|&row| labels[row as usize] as u32).collect();
            let labels = Tensor::from_data(classes.as_slice(), images.device());
            Ok(Batch { step, rate, images: images.select(&rows)?.autodiff(), labels })
        })
    }
}

/// The class with the highest score for each image.
pub fn classify(
    images: &DeviceRows,
    scores: impl Fn(Tensor<2>) -> Tensor<2>,
) -> Fallible<Vec<usize>> {
    let mut classes = Vec::new();
    for batch in images.in_order(500)? {
        let best: Vec<i64> = scores(batch?).argmax(1).try_to_vec_as()?;
        classes.extend(best.into_iter().map(|class| class as usize));
    }
    Ok(classes)
}
