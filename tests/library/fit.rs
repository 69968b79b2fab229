//! The epoch loop, and what it does with bad data.

use std::ops::ControlFlow;

use burn::module::Param;
use burn::prelude::*;
use burn_plasticity::learn::{LayerTraining, StopReason};
use burn_plasticity::prelude::*;

use crate::common::*;

/// A user's own rule, which notes the batches that it is given and adds 1 to its weight.
#[derive(Module, Debug)]
struct Witness {
    weight: Param<Tensor<2>>,
    #[module(skip)]
    batches: Vec<Vec<f32>>,
}

impl Rule for Witness {
    fn weight(&self) -> &Param<Tensor<2>> {
        &self.weight
    }

    fn weight_mut(&mut self) -> &mut Param<Tensor<2>> {
        &mut self.weight
    }

    fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        input
    }

    fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
        vec![batch]
    }

    fn update_from(&mut self, sums: Vec<Tensor<2>>, _: usize) -> Update {
        self.batches.push(values(&sums[0]));
        Update::new(self.weight.ones_like())
    }
}

fn witness(samples: u8, config: &FitConfig) -> Witness {
    let mut witness = Witness { weight: Param::from_data([[0.0]], &cpu()), batches: Vec::new() };
    let report =
        witness.fit(&matrix((0..samples).map(f32::from).collect(), 1, &cpu()), config).unwrap();
    assert_eq!(
        (report.path, report.epochs, report.stop),
        (ComputePath::Tensor, config.epochs.unwrap_or(100), StopReason::Finished)
    );
    witness
}

#[test]
fn each_epoch_shows_every_sample_once_in_a_seeded_order() {
    let config = FitConfig::new().with_epochs(2).with_batch_size(8);
    let batches = witness(20, &config).batches;
    assert_eq!(batches.iter().map(Vec::len).collect::<Vec<_>>(), [8, 8, 4, 8, 8, 4]);
    assert_ne!(batches[..3], batches[3..]);
    for epoch in batches.chunks(3) {
        let mut seen = epoch.concat();
        seen.sort_by(f32::total_cmp);
        assert_eq!(seen, (0..20_u8).map(f32::from).collect::<Vec<_>>());
    }
    assert_eq!(witness(20, &config).batches, batches);
    assert_ne!(witness(20, &config.with_seed(1)).batches, batches);
}

#[test]
fn a_batch_larger_than_the_data_is_the_whole_data() {
    let config = FitConfig::new().with_epochs(1).with_batch_size(usize::MAX).with_shuffle(false);
    assert_eq!(witness(3, &config).batches, [[0.0, 1.0, 2.0]]);
}

#[test]
fn the_rates_add_up_as_the_schedule_says() {
    let config = FitConfig::new().with_epochs(2).with_batch_size(1).with_learning_rate(1.0);
    let total = |config: FitConfig| values(&witness(2, &config).weight)[0];
    assert_eq!(total(config.clone().with_schedule(Schedule::Constant)), 4.0);
    assert_eq!(total(config.clone()), 1.0 + 0.75 + 0.5 + 0.25);
    assert_eq!(total(config.with_min_rate(0.5).with_max_rate(Some(0.75))), 0.75 + 0.75 + 0.5 + 0.5);
}

#[test]
fn an_interrupted_fit_goes_on_to_the_same_weights() {
    for (device, path) in rule_routes() {
        let (samples, start) = (
            uniform([25, 10], 0, &device),
            BcmConfig::new(10, 6).with_interaction(-0.1).init(&device),
        );
        let config = FitConfig::new()
            .with_epochs(3)
            .with_batch_size(10)
            .with_optimizer(Optimizer::ADAM)
            .with_path(Some(path));
        let (mut unbroken, mut broken, mut training) =
            (start.clone(), start, LayerTraining::new(&config).unwrap());
        unbroken.fit(&samples, &config).unwrap();
        for step in 1..=9 {
            let report = training.run(&mut broken, &samples, |_| ControlFlow::Break(())).unwrap();
            assert_eq!((report.steps, report.stop == StopReason::Finished), (step, step == 9));
        }
        assert_eq!(values(&broken.weight), values(&unbroken.weight));
    }
}

#[test]
fn a_seed_gives_the_same_start_on_every_backend() {
    let start = |seed, device: &Device| {
        values(&HopfieldConfig::new(7, 5).with_seed(seed).init(device).weight)
    };
    assert!(devices().iter().all(|device| start(3, device) == start(3, &cpu())));
    assert_ne!(start(3, &cpu()), start(4, &cpu()));
}

#[test]
fn a_batch_of_zeros_changes_nothing() {
    fn check(mut layer: impl Rule, path: ComputePath) {
        let (before, zeros) =
            (values(layer.weight()), Tensor::<2>::zeros([20, 7], &layer.weight().device()));
        LearnerConfig::new().with_path(Some(path)).init().step(0.1, &mut layer, zeros).unwrap();
        assert_eq!(values(layer.weight()), before);
    }
    for (device, path) in rule_routes() {
        check(HopfieldConfig::new(7, 5).init(&device), path);
        check(BcmConfig::new(7, 5).init(&device), path);
    }
}

#[test]
fn bad_data_is_named_and_changes_nothing() {
    fn check(mut layer: impl Rule, path: ComputePath) {
        let (before, device) = (values(layer.weight()), layer.weight().device());
        let (config, mut learner) = (
            FitConfig::new().with_path(Some(path)),
            LearnerConfig::new().with_path(Some(path)).init(),
        );
        let wide = uniform([30, 8], 0, &device);
        assert_fails(layer.fit(&wide, &config), &["8 values", "7 are expected"]);
        assert_fails(layer.transform(&wide), &["8 values"]);
        assert_fails(learner.step(0.1, &mut layer, wide), &["8 values"]);
        for bad in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY] {
            let mut cells = values(&uniform([30, 7], 0, &device));
            cells[4 * 7 + 2] = bad;
            let (samples, words) =
                (matrix(cells, 7, &device), [&bad.to_string(), "sample 4, input 2"]);
            assert_fails(layer.fit(&samples, &config), &words);
            assert_fails(layer.transform(&samples), &words);
            if cpus().contains(&device) {
                assert_fails(learner.step(0.1, &mut layer, samples), &words);
            }
        }
        assert_eq!((values(layer.weight()), learner.steps()), (before, 0));
    }
    for (device, path) in rule_routes() {
        check(HopfieldConfig::new(7, 5).init(&device), path);
        check(BcmConfig::new(7, 5).init(&device), path);
    }
    let mut layer = HopfieldConfig::new(7, 5).init(&cpu());
    assert_fails(
        layer.fit(&Tensor::<2>::zeros([0, 7], &cpu()), &FitConfig::new()),
        &["no samples"],
    );
}

#[test]
fn divergence_stops_the_fit_and_keeps_the_last_finite_weights() {
    fn check(mut layer: impl Rule, path: ComputePath) {
        let config =
            FitConfig::new().with_epochs(200).with_learning_rate(100.0).with_path(Some(path));
        let (samples, mut history) = (uniform([10, 7], 0, &layer.weight().device()), Vec::new());
        let result = layer.fit_with(&samples, &config, |progress| {
            history.push(values(progress.layer.weight()));
            ControlFlow::Continue(())
        });
        assert_fails(result, &["diverged", "learning rate well below 100"]);
        let last_finite =
            history.iter().rfind(|weights| weights.iter().all(|weight| weight.is_finite()));
        assert_eq!(Some(&values(layer.weight())), last_finite);
    }
    // Decay at this rate multiplies the weights by about -99 a step.
    for (device, path) in rule_routes() {
        check(HopfieldConfig::new(7, 5).with_p(3.0).with_weight_decay(1.0).init(&device), path);
        check(BcmConfig::new(7, 5).with_weight_decay(1.0).init(&device), path);
    }
}

#[test]
fn one_learner_refuses_a_second_layer_of_another_shape() {
    let mut learner = LearnerConfig::new().with_optimizer(Optimizer::ADAM).init();
    let mut step = |units| {
        learner.step(
            0.1,
            &mut HopfieldConfig::new(7, units).init(&cpu()),
            uniform([4, 7], 0, &cpu()),
        )
    };
    step(5).unwrap();
    assert_fails(step(6), &["one learner for each layer"]);
}

#[test]
fn the_tuned_path_cannot_be_forced_on_a_rule_without_a_kernel() {
    let config = FitConfig::new().with_path(Some(ComputePath::Tuned));
    assert_fails(
        witness(1, &FitConfig::new()).fit(&uniform([2, 1], 0, &cpu()), &config),
        &["path is tuned", "built-in"],
    );
}
