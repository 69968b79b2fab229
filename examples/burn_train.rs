//! A layer that learns by its rule under Burn's own trainer, with its data loader, metrics and checkpoints.
//!
//! `cargo run --example burn_train --features train`
//!
//! The trainer prints a line for each batch, unless Burn has its feature `tui`.

use std::path::Path;
use std::sync::{Arc, Mutex};

use burn::data::dataloader::batcher::Batcher;
use burn::data::dataloader::{DataLoader, DataLoaderBuilder};
use burn::data::dataset::InMemDataset;
use burn::nn::loss::CrossEntropyLossConfig;
use burn::nn::{LayerNorm, LayerNormConfig, Linear, LinearConfig};
use burn::optim::lr_scheduler::module_lr_scheduler::ModuleLearningRate;
use burn::optim::{AdamConfig, GradientsParams, ModuleOptimizer};
use burn::prelude::*;
use burn::tensor::activation::relu;
use burn::train::metric::{AccuracyMetric, LossMetric};
use burn::train::{
    ClassificationOutput, InferenceStep, SupervisedTraining, TrainOutput, TrainStep,
};
use burn_plasticity::backend::ComputePath;
use burn_plasticity::prelude::*;

type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;
type Batch = (Tensor<2>, Tensor<1, Int>);

const UNITS: usize = 200;

/// The trainer's `step` sees a batch but cannot change the model, and its `optimize` is the other way round.
/// This carries the batches across. The trainer clones the model in every step, so it is shared.
#[derive(Debug)]
struct Plasticity {
    learner: Learner,
    waiting: Vec<Tensor<2>>,
}

#[derive(Module, Debug)]
struct Net {
    local: Hopfield,
    norm: LayerNorm,
    head: Linear,
    #[module(skip)]
    plasticity: Arc<Mutex<Plasticity>>,
}

impl Net {
    fn new(device: &Device) -> Self {
        Self {
            local: HopfieldConfig::new(784, UNITS).init(device),
            norm: LayerNormConfig::new(UNITS).init(device),
            head: LinearConfig::new(UNITS, 10).init(device),
            plasticity: Arc::new(Mutex::new(Plasticity {
                learner: LearnerConfig::new().init(),
                waiting: Vec::new(),
            })),
        }
    }

    fn classify(&self, (images, labels): Batch) -> ClassificationOutput {
        let scores =
            self.head.forward(self.norm.forward(relu(self.local.forward(images)).square()));
        let loss = CrossEntropyLossConfig::new()
            .init(&scores.device())
            .forward(scores.clone(), labels.clone());
        ClassificationOutput::new(loss, scores, labels)
    }

    fn plasticity(&self) -> std::sync::MutexGuard<'_, Plasticity> {
        self.plasticity.lock().expect("no step has panicked")
    }
}

impl TrainStep for Net {
    type Input = Batch;
    type Output = ClassificationOutput;

    fn step(&self, batch: Batch) -> TrainOutput<ClassificationOutput> {
        // Deeper in a model, these would be the activations below the layer.
        self.plasticity().waiting.push(batch.0.clone().without_autodiff());
        let output = self.classify(batch);
        TrainOutput::new(self, output.loss.backward(), output)
    }

    fn optimize(
        self,
        optimizer: &mut ModuleOptimizer,
        rate: ModuleLearningRate,
        gradients: GradientsParams,
    ) -> Self {
        let mut net = optimizer.step(rate, self, gradients);
        let shared = net.plasticity.clone();
        let Plasticity { learner, waiting } = &mut *shared.lock().expect("no step has panicked");
        for batch in waiting.drain(..) {
            learner.step(0.005, &mut net.local, batch).expect("the batches are finite");
        }
        net
    }
}

impl InferenceStep for Net {
    type Input = Batch;
    type Output = ClassificationOutput;

    fn step(&self, batch: Batch) -> ClassificationOutput {
        self.classify(batch)
    }
}

/// Makes a batch from the numbers of its samples.
struct Rows(Samples);

impl Batcher<usize, Batch> for Rows {
    fn batch(&self, rows: Vec<usize>, device: &Device) -> Batch {
        let samples = self.0.select(&rows).expect("the data set has only their numbers");
        let labels =
            Vec::from_iter(samples.known_labels().into_iter().flatten().map(|label| label as i32));
        (samples.to_tensor(device) / 255.0, Tensor::from_data(labels.as_slice(), device))
    }
}

fn loader(samples: &Samples) -> Arc<dyn DataLoader<Batch>> {
    DataLoaderBuilder::new(Rows(samples.clone()))
        .batch_size(100)
        .shuffle(0)
        .build(InMemDataset::new(Vec::from_iter(0..samples.len())))
}

/// Trains up to the epoch `last`, from any `checkpoint` in `folder`.
fn train(
    folder: &Path,
    samples: &Samples,
    checkpoint: Option<usize>,
    last: usize,
) -> Fallible<Net> {
    let (device, (learned, held)) =
        (Backend::select(None)?.device.autodiff(), samples.split(0.1, 0)?);
    let training = SupervisedTraining::new(folder, loader(&learned), loader(&held))
        .metrics((AccuracyMetric::new(), LossMetric::new()))
        .with_default_checkpointers()
        .with_application_logger(None)
        .num_epochs(last)
        .summary();
    let training = checkpoint.into_iter().fold(training, SupervisedTraining::checkpoint);
    let result = training.launch(burn::train::Learner::new(
        Net::new(&device),
        AdamConfig::new().init(),
        0.01,
    ));
    result.error.map_or(Ok(result.model), |error| Err(error.to_string().into()))
}

fn main() -> Fallible {
    let (mnist, folder) = (Mnist::sample(), tempfile::tempdir()?);
    train(folder.path(), &mnist.train, None, 3)?;
    // The layer's weights are in the trainer's checkpoint. Under SGD, a new learner can go on from them.
    let net = train(folder.path(), &mnist.train, Some(3), 6)?;

    let all = Rows(mnist.test.clone())
        .batch(Vec::from_iter(0..mnist.test.len()), &net.head.weight.device());
    let ClassificationOutput { output, targets, .. } = net.classify(all);
    let accuracy: f32 = output.argmax(1).flatten(0, 1).equal(targets).float().mean().into_scalar();
    println!("{:.1}% on the test images of {}", 100.0 * accuracy, mnist.origin);
    let Plasticity { learner, .. } = &*net.plasticity();
    println!(
        "Since the checkpoint, the rule took {} steps on the {} path",
        learner.steps(),
        learner.path().unwrap_or(ComputePath::Tensor)
    );
    Ok(())
}
