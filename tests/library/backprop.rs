//! The one loop that trains by gradients.

use std::ops::ControlFlow::{Break, Continue};

use burn::nn::Linear;
use burn::nn::loss::CrossEntropyLossConfig;
use burn::optim::AdamConfig;
use burn::prelude::*;
use burn_plasticity::Result;
use burn_plasticity::backprop::*;
use burn_plasticity::learn::{StepPlan, StopReason};
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::*;
use burn_plasticity::spiking::*;

use crate::common::*;

/// Rows of six values from 0 to 1, whose class is the largest of the first three.
pub fn largest_of_three(count: usize) -> (Tensor<2>, Vec<usize>) {
    let samples = uniform([count, 6], 0, &cpu());
    let class = |row: &[f32]| (0..3).max_by(|&a, &b| row[a].total_cmp(&row[b])).unwrap();
    (samples.clone(), values(&samples).chunks(6).map(class).collect())
}

pub fn sparse(seed: u64, device: &Device) -> SparseNetwork {
    SparseNetworkConfig::new(vec![6, 16, 3]).with_sparsity(0.5).with_seed(seed).init(device)
}

pub fn config() -> BackpropConfig {
    BackpropConfig::new().with_epochs(3).with_batch_size(16).with_learning_rate(0.05)
}

#[derive(Module, Debug)]
struct Plain {
    layer: Linear,
}

impl Classify for Plain {
    fn logits(&self, samples: Tensor<2>, _: u64) -> Tensor<2> {
        self.layer.forward(samples)
    }
}

#[test]
fn it_takes_the_steps_of_burns_adam_and_cross_entropy_and_of_regrowth() {
    let (samples, labels) = largest_of_three(70);
    let regrowth = RegrowthConfig::new(Growth::Rigl, 12).with_interval(4);
    let mut expected = sparse(0, &cpu().autodiff());
    let mut adam = regrowth.init(AdamConfig::new().with_epsilon(1e-8).build());
    for step in StepPlan::new(3, 16, 0.05).steps(70).unwrap() {
        let batch =
            samples.clone().select(0, Tensor::from_data(step.rows.as_slice(), &cpu())).autodiff();
        let cross_entropy = CrossEntropyLossConfig::new().init(&batch.device());
        let loss = |network: &SparseNetwork| {
            cross_entropy.forward(network.forward(batch.clone()), step.labels(&labels, &cpu()))
        };
        let gradients = expected.gradients(loss(&expected));
        expected = adam.step(step.learning_rate, expected, gradients);
        adam.rewire(&mut expected, loss).unwrap();
    }
    for device in devices() {
        let (mut found, task) =
            (sparse(0, &device), Classification::new(&samples, &labels, &device).unwrap());
        let mut task = WithRegrowth::new(task, &regrowth).unwrap();
        BackpropTraining::new(&config())
            .unwrap()
            .run(&mut found, &mut task, |_| Continue(()))
            .unwrap();
        assert!(!found.layers[0].values.device().is_autodiff());
        for (found, expected) in found.layers.iter().zip(&expected.layers) {
            assert_close(&values(&found.values), &values(&expected.values), 1e-3, "the weights");
        }
    }
}

/// Training with a stop at a checkpoint gives the scores of training without one.
fn resumes<M: Classify>(new: impl Fn(u64) -> M) {
    let ((samples, labels), folder) = (largest_of_three(90), Folder::new());
    let (config, mut unbroken) = (config().with_validation_share(0.2), new(0));
    let expected = unbroken.fit(&samples, &labels, &config).unwrap();
    let stop = new(0).fit_with(&samples, &labels, &config, |at| match at.step {
        7 => {
            at.training.save(folder.path("checkpoint"), at.model).unwrap();
            Break(())
        }
        _ => Continue(()),
    });
    assert_eq!(stop.unwrap().stop, StopReason::Interrupted);
    let (mut training, mut model) =
        BackpropTraining::load(folder.path("checkpoint"), new(1)).unwrap();
    let mut fewer =
        Classification::new(&samples.clone().narrow(0, 0, 9), &labels[..9], &cpu()).unwrap();
    assert_fails(training.run(&mut model, &mut fewer, |_| Continue(())), &["90 samples"]);
    let mut task = Classification::new(&samples, &labels, &cpu()).unwrap();
    let found = training.run(&mut model, &mut task, |_| Continue(())).unwrap();
    assert_eq!(
        (found.steps, &found.losses, &found.validation_scores),
        (15, &expected.losses, &expected.validation_scores)
    );
    assert!(found.losses[2] < found.losses[0] && found.validation_scores.len() == 3);
    assert_eq!(values(&model.logits(samples.clone(), 0)), values(&unbroken.logits(samples, 0)));
}

#[test]
fn a_checkpoint_goes_on_as_if_never_stopped() {
    resumes(|seed| sparse(seed, &cpu()));
    let neurons = NeuronsConfig::new().with_time_step(1.0);
    let config = SpikingNetworkConfig::new(vec![6, 12, 3]).with_neurons(neurons).with_steps(12);
    resumes(|seed| config.clone().with_seed(seed).init(&cpu()));
}

#[test]
fn held_out_samples_are_scored_and_never_trained_on() {
    #[derive(Default)]
    struct Recorder(std::cell::RefCell<[Vec<u32>; 2]>);

    impl Task<Linear> for Recorder {
        fn samples(&self, _: &Linear) -> Result<usize> {
            Ok(20)
        }

        fn loss(&self, model: &Linear, rows: &[u32], _: u64) -> Result<Tensor<1>> {
            self.0.borrow_mut()[0].extend(rows);
            Ok(model.weight.val().sum())
        }

        fn score(&self, _: &Linear, rows: &[u32]) -> Result<f64> {
            self.0.borrow_mut()[1].extend(rows);
            Ok(0.0)
        }
    }

    let (mut recorder, mut model) =
        (Recorder::default(), Initializer::HeNormal.linear(1, 1, false, 0, &cpu()));
    let mut training =
        BackpropTraining::new(&config().with_epochs(1).with_validation_share(0.25)).unwrap();
    training.run(&mut model, &mut recorder, |_| Continue(())).unwrap();
    let seen = recorder.0.take();
    let mut all = seen.concat();
    all.sort_unstable();
    assert_eq!((seen[1].len(), all), (5, Vec::from_iter(0..20)));
}

#[test]
fn a_pruning_run_resumes_from_its_checkpoint_and_its_masks() {
    let ((samples, labels), folder) = (largest_of_three(90), Folder::new());
    let new = || Plain { layer: Initializer::HeNormal.linear(6, 3, true, 0, &cpu()) };
    let run = |training: &mut BackpropTraining,
               model: &mut Plain,
               pruner: &mut Pruner<Gradient>,
               last| {
        let task = Classification::new(&samples, &labels, &cpu()).unwrap();
        let mut task =
            WithPruning::new(task, pruner, Some(GradualSchedule::new(0.5, 12).with_interval(3)))
                .unwrap();
        training
            .run(model, &mut task, |at| if at.step == last { Break(()) } else { Continue(()) })
            .unwrap();
    };
    let (start, new_pruner) =
        (BackpropTraining::new(&config()).unwrap(), || PrunerConfig::new().init(Gradient));
    let (mut unbroken, mut model, mut training, mut pruner) =
        (new(), new(), start.clone(), new_pruner());
    run(&mut start.clone(), &mut unbroken, &mut new_pruner(), 0);
    run(&mut training, &mut model, &mut pruner, 5);
    training
        .save(folder.path("checkpoint"), &model)
        .and(pruner.masks().save(folder.path("masks")))
        .unwrap();

    let ((mut training, mut model), mut pruner) =
        (BackpropTraining::load(folder.path("checkpoint"), new()).unwrap(), new_pruner());
    pruner.set_masks(&mut model, &Masks::load(folder.path("masks"), &cpu()).unwrap()).unwrap();
    run(&mut training, &mut model, &mut pruner, 0);
    let weights = values(&model.layer.weight);
    assert_eq!(
        (weights.iter().filter(|&&weight| weight == 0.0).count(), &weights),
        (9, &values(&unbroken.layer.weight))
    );
}

#[test]
fn bad_data_and_settings_are_named() {
    let ((samples, labels), mut network) = (largest_of_three(4), sparse(0, &cpu()));
    assert_fails(network.fit(&samples, &labels[..3], &config()), &["4 samples", "3 labels"]);
    assert_fails(network.fit(&samples, &[0, 1, 2, 3], &config()), &["label 3", "3 classes"]);
    assert_fails(network.fit(&samples.clone().narrow(1, 0, 5), &labels, &config()), &["5", "6"]);
    assert_fails(network.fit(&(samples.clone() * f32::NAN), &labels, &config()), &["NaN"]);
    assert_fails(
        network.fit(&samples, &labels, &config().with_validation_share(0.9)),
        &["validation_share"],
    );
    assert_fails(network.fit(&samples, &labels, &config().with_learning_rate(1e30)), &["diverged"]);
    let spiking = SpikingNetworkConfig::new(vec![6, 3]).init(&cpu());
    assert_fails(spiking.predict(&(samples * 255.0)), &["from 0 to 1"]);
}
