//! A recurrent spiking layer holds a cue through a long noisy wait. The same layer without feedback forgets it.
//!
//! `cargo run --example spiking_recall`

mod common;

use burn::nn::Linear;
use burn::prelude::*;
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::{NeuronsConfig, SpikingLayer, SpikingLayerConfig, Surrogate};
use common::{Fallible, accuracy, progress};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const CLASSES: usize = 4;
const INPUTS: usize = 5 * CLASSES;
const UNITS: usize = 64;
/// In steps of 1 ms. The wait is six times the membrane's time constant.
const CUE: usize = 10;
const WAIT: usize = 60;
const ANSWER: usize = 10;
const STEPS: usize = CUE + WAIT + ANSWER;

/// Sequences of random spikes, flat. During the cue, the five inputs of a sample's class fire more often.
fn cued_noise(count: usize, seed: u64, device: &Device) -> (Tensor<2>, Vec<usize>) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let (labels, mut spikes) =
        (Vec::from_iter((0..count).map(|sample| sample % CLASSES)), Vec::new());
    for &label in &labels {
        spikes.extend((0..STEPS * INPUTS).map(|at| {
            let is_cue = at / INPUTS < CUE && at % CLASSES == label;
            f32::from(random.random_bool(if is_cue { 0.6 } else { 0.05 }))
        }));
    }
    (Tensor::from_data(TensorData::new(spikes, [count, STEPS * INPUTS]), device), labels)
}

/// One of our layers, and one of Burn's that reads its rates after the wait.
#[derive(Module, Debug)]
struct Recall {
    spiking: SpikingLayer,
    head: Linear,
}

impl Classify for Recall {
    fn logits(&self, samples: Tensor<2>, seed: u64) -> Tensor<2> {
        // Shorter waits give the gradients something to start from. `predict` passes 0, and so waits longest.
        let ([batch, _], start) = (samples.dims(), CUE + WAIT - seed as usize * 7 % (WAIT + 1));
        let input = samples.reshape([batch, STEPS, INPUTS]).narrow(1, 0, start + ANSWER);
        let answer = self.spiking.forward(input, None).0.spikes.narrow(1, start, ANSWER);
        self.head.forward(answer.mean_dim(1).reshape([batch, UNITS]))
    }

    fn max_gradient_norm(&self) -> Option<f64> {
        Some(1.0)
    }
}

fn main() -> Fallible {
    let device = Backend::cpu()?.device;
    let ((samples, labels), (test, test_labels)) =
        (cued_noise(2000, 0, &device), cued_noise(1000, 1, &device));
    // Under a wide surrogate, a gradient grows each time that it passes through the feedback.
    let neurons = NeuronsConfig::new()
        .with_surrogate(Surrogate::FAST_SIGMOID)
        .with_time_step(1.0)
        .with_refractory_steps(Some(0));
    for (name, feedback) in [("With feedback", Some(Initializer::LecunNormal)), ("Without", None)] {
        let layer = SpikingLayerConfig::new(INPUTS, UNITS)
            .with_neurons(neurons.clone())
            .with_feedback(feedback);
        let head = Initializer::LecunNormal.linear(UNITS, CLASSES, true, 1, &device);
        let mut model = Recall { spiking: layer.try_init(&device)?, head };
        model.fit_with(
            &samples,
            &labels,
            &BackpropConfig::new().with_batch_size(32).with_learning_rate(0.003),
            progress::training(),
        )?;
        println!(
            "{name}: {:.1}%, where chance is 25%",
            100.0 * accuracy(&model.predict(&test)?, &test_labels)
        );
    }
    Ok(())
}
