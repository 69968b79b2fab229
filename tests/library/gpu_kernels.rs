//! The GPU's kernels against the tensor version, which runs on the CPU.

use std::ops::ControlFlow;

use burn::prelude::*;
use burn_plasticity::backend::MemoryLimits;
use burn_plasticity::data::DeviceRows;
use burn_plasticity::hebbian::{RuleConfig, RuleName};
use burn_plasticity::learn::FitProgress;
use burn_plasticity::prelude::*;
use proptest::prelude::*;

use crate::common::*;
use crate::paths::*;

/// `layer` and `batches` are on the CPU.
fn assert_paths_agree(layer: impl Rule, batches: &[Tensor<2>], rate: f64, optimizer: Optimizer) {
    let on = |path| LearnerConfig::new().with_optimizer(optimizer).with_path(Some(path));
    let expected = run(layer.clone(), batches, rate, &on(ComputePath::Tensor));
    let found = run(layer.to_device(&gpu()), batches, rate, &on(ComputePath::Tuned));
    // The statistic is a sum over the batch, whose rounding grows with its length.
    let of_sum = (5e-9 * batches[0].dims()[0] as f32).max(3e-5);
    let parts = [("output", 3e-5), ("weights", 3e-5), ("statistic", of_sum)];
    for ((found, expected), (what, tolerance)) in found.iter().zip(&expected).zip(parts) {
        assert_close(found, expected, tolerance, what);
    }
}

/// Odd sizes, and often a batch of one.
fn small_data() -> impl Strategy<Value = Data> {
    (data(), 0..4).prop_map(|(data, die)| if die == 0 { Data { samples: 1, ..data } } else { data })
}

/// Units, and a `k` that is often all of them.
fn units_and_k() -> impl Strategy<Value = (usize, usize)> {
    let k = |units: usize| prop_oneof![2..=units.min(8), 2..=units, Just(units)];
    (2..200_usize).prop_flat_map(move |units| (Just(units), k(units)))
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn hopfield_kernels_equal_the_tensor_version(
        data in small_data(),
        (units, k) in units_and_k(),
        p in prop::sample::select(vec![1.3, 2.0, 2.5, 3.0, 4.0, 4.2]),
        delta in prop::sample::select(vec![0.0, 0.4]),
        weight_decay in weight_decay(),
        optimizer in optimizer(),
    ) {
        let config = HopfieldConfig::published(data.inputs, units).with_p(p).with_k(k).with_delta(delta).with_seed(data.seed);
        let config = config.with_weight_decay(weight_decay).with_output(HopfieldOutput::Current);
        assert_paths_agree(config.init(&cpu()), &data.batches(&cpu()), 0.05, optimizer);
    }

    /// Small integers make every current exact, so ties are many and real.
    #[test]
    fn hopfield_kernels_break_ties_as_the_tensor_version(data in small_data(), (units, k) in units_and_k(), p in 1..5_u8) {
        let weights = (uniform([units, data.inputs], data.seed, &cpu()) * 3.0).floor() - 1.0;
        let layer = HopfieldConfig::published(data.inputs, units).with_p(p.into()).with_k(k).init_with_weights(weights);
        let batch = (data.batches(&cpu()).remove(0) * 4.0).round();
        assert_paths_agree(layer.unwrap(), &[batch], 0.5, Optimizer::Sgd);
    }

    #[test]
    fn bcm_kernels_equal_the_tensor_version(
        data in small_data(),
        units in prop_oneof![1..10_usize, 1..200_usize],
        activation in prop::sample::select(vec![Activation::Relu, Activation::Logistic, Activation::Tanh, Activation::Linear]),
        interaction in prop::sample::select(vec![0.0, -0.05, 0.002]),
        threshold in prop::sample::select(vec![BcmThreshold::Batch, BcmThreshold::Moving]),
        weight_decay in weight_decay(),
        optimizer in optimizer(),
    ) {
        let (weights, batches) = data.for_bcm(units, &cpu());
        let config = BcmConfig::new(data.inputs, units).with_activation(activation).with_interaction(interaction);
        let layer = config.with_threshold(threshold).with_weight_decay(weight_decay).init_with_weights(weights);
        assert_paths_agree(layer.unwrap(), &batches, 0.003, optimizer);
    }

    #[test]
    fn the_gathering_kernel_equals_select(
        width in 1..70_usize,
        pieces in 1..5_usize,
        order in prop::collection::vec(0..59_u32, 1..200),
        batch_size in 1..15_usize,
    ) {
        let samples = uniform([59, width], 0, &cpu());
        let limits = MemoryLimits::new().with_buffer((4 * width * 59_usize.div_ceil(pieces)) as u64);
        // They are kept until all are made, so a batch must not overwrite the one before.
        let batches: Vec<Tensor<2>> = limits.apply(|| {
            let rows = DeviceRows::new(&samples, &gpu()).unwrap();
            assert_eq!(rows.pieces(), pieces);
            rows.batches(&order, batch_size).unwrap().map(Result::unwrap).collect()
        });
        let expected = samples.select(0, Tensor::<1, Int>::from_data(&order[..], &cpu()));
        prop_assert_eq!(batches.iter().flat_map(values).collect::<Vec<_>>(), values(&expected));
    }
}

#[test]
fn every_optimizer_equals_its_tensor_version_for_both_rules() {
    let data = Data { samples: 9, inputs: 21, density: 1.0, signed: true, shifted: false, seed: 1 };
    let (weights, batches) = data.for_bcm(35, &cpu());
    for optimizer in [Optimizer::Sgd].into_iter().chain(STEADY_OPTIMIZERS) {
        let bcm = BcmConfig::new(21, 35).init_with_weights(weights.clone()).unwrap();
        assert_paths_agree(bcm, &batches, 0.003, optimizer);
        assert_paths_agree(
            HopfieldConfig::published(21, 35).init(&cpu()),
            &batches,
            0.05,
            optimizer,
        );
    }
}

/// A grid of cubes has at most 65,535 along one axis.
#[test]
fn more_samples_or_units_than_one_axis_has_cubes_are_all_reached() {
    for [samples, units] in [[66_001, 3], [3, 66_001]] {
        let whole = |shape, seed| (uniform(shape, seed, &cpu()) * 7.0).floor() - 3.0;
        let (batch, weights) = (whole([samples, 2], 0), whole([units, 2], 1));
        let hopfield =
            HopfieldConfig::published(2, units).with_delta(0.5).init_with_weights(weights.clone());
        assert_paths_agree(hopfield.unwrap(), std::slice::from_ref(&batch), 0.5, Optimizer::Sgd);
        let bcm = BcmConfig::new(2, units).with_activation(Activation::Logistic);
        assert_paths_agree(bcm.init_with_weights(weights).unwrap(), &[batch], 0.01, Optimizer::Sgd);
    }
}

fn digit_rules() -> [RuleConfig; 2] {
    let hopfield = HopfieldConfig::published(784, 70).with_p(3.0).with_k(7);
    [hopfield.into(), BcmConfig::new(784, 70).with_interaction(-0.5).into()]
}

fn digits(count: usize) -> Tensor<2> {
    Mnist::sample().test.to_tensor(&cpu()).narrow(0, 0, count) / 255.0
}

#[test]
fn two_runs_give_the_same_bits_on_the_tuned_path_by_default() {
    let fit =
        FitConfig::new().with_epochs(2).with_learning_rate(1e-3).with_optimizer(Optimizer::ADAM);
    for rule in digit_rules() {
        let [first, second] = [(); 2].map(|()| {
            let mut layer = rule.init(&gpu());
            assert_eq!(layer.fit(&digits(250), &fit).unwrap().path, ComputePath::Tuned);
            values(layer.weight())
        });
        assert_eq!(first, second);
        assert_ne!(first, values(rule.init(&cpu()).weight()));
    }
}

#[test]
fn a_callback_s_statistic_and_clone_are_not_changed_by_later_steps() {
    for rule in digit_rules() {
        let mut kept = Vec::new();
        let fit = FitConfig::new().with_epochs(1).with_learning_rate(1e-3);
        let keep = |at: FitProgress<'_, _>| {
            let (statistic, weights): (_, Tensor<2>) =
                (at.training.learner().statistic().unwrap(), Rule::weight(at.layer).val());
            kept.push((values(&statistic), values(&weights), statistic, weights));
            ControlFlow::Continue(())
        };
        rule.init(&gpu()).fit_with(&digits(300), &fit, keep).unwrap();
        assert_ne!(kept[0].0, kept[1].0);
        for (statistic_then, weights_then, statistic, weights) in kept {
            assert_eq!((statistic_then, weights_then), (values(&statistic), values(&weights)));
        }
    }
}

#[test]
fn nan_in_a_batch_reaches_the_weights_where_check_finds_it() {
    for rule in digit_rules() {
        let (mut layer, mut learner) = (rule.init(&gpu()), LearnerConfig::new().init());
        learner.step(0.01, &mut layer, digits(5).slice_fill(s![2, 400], f32::NAN)).unwrap();
        assert_fails(learner.check(&layer), &["diverged by step 1"]);
    }
}

#[test]
fn a_stack_is_tuned_where_its_blocks_have_kernels() {
    let block = BlockConfig::new(ConvConfig::new(vec![3, 3]));
    let config = StackConfig::new(vec![1, 7, 7])
        .with_block(HopfieldConfig::published(0, 5), block.clone())
        .with_block(SoftHebbConfig::published(0, 4), block.clone())
        .with_block(BcmConfig::new(0, 3).with_activation(Activation::Logistic), block);
    let images = uniform([12, 49], 0, &cpu());
    let learned = |device: Device, path| {
        let mut stack = config.init_on(&images, &device).unwrap();
        let fit = FitConfig::new().with_epochs(1).with_batch_size(4).with_path(Some(path));
        assert_eq!(stack.fit(&images, &fit).unwrap().path, path);
        stack.blocks.iter().flat_map(|block| values(block.conv.rule.weight())).collect::<Vec<_>>()
    };
    let expected = learned(cpu(), ComputePath::Tensor);
    assert_close(&learned(gpu(), ComputePath::Tuned), &expected, 1e-4, "weights");
}

#[test]
fn a_rule_without_gpu_kernels_takes_the_tensor_path_and_says_so() {
    let (mut oja, samples) = (OjaConfig::new(4, 1).init(&gpu()), uniform([6, 4], 0, &gpu()));
    let fit = FitConfig::new().with_epochs(1);
    assert_eq!(oja.fit(&samples, &fit).unwrap().path, ComputePath::Tensor);
    let forced = fit.with_path(Some(ComputePath::Tuned));
    assert_fails(oja.fit(&samples, &forced), &["path is tuned", "Hopfield and BCM on a GPU"]);
}

/// Burn's `to_data` copies from a GPU only when its result is first used.
#[test]
fn data_taken_between_steps_keeps_its_values() {
    for rule in digit_rules() {
        let (mut layer, mut learner) = (rule.init(&gpu()), LearnerConfig::new().init());
        let (rows, order) = (DeviceRows::new(&digits(9), &gpu()).unwrap(), Vec::from_iter(0..9));
        let mut taken = Vec::new();
        for batch in rows.batches(&order, 3).unwrap().map(Result::unwrap) {
            learner.step(1e-3, &mut layer, batch.clone()).unwrap();
            for tensor in [
                batch.flatten(0, 1),
                layer.weight().val().flatten(0, 1),
                learner.statistic().unwrap(),
            ] {
                taken.push((values(&tensor), tensor.into_data()));
            }
        }
        assert!(taken.iter().all(|(then, data)| data.as_slice::<f32>().unwrap() == then));
    }
}

#[test]
fn a_step_takes_no_new_memory() {
    let device = crate::private_gpu::private_gpu(1 << 22).0;
    for rule in digit_rules() {
        let fit = FitConfig::new().with_epochs(1).with_batch_size(10).with_learning_rate(1e-4);
        // CubeCL keeps the numbers of its last launches, which the first run leaves for the second.
        let [_, held] = [(); 2].map(|()| {
            let mut held = Vec::new();
            let note = |_: FitProgress<'_, _>| {
                device.sync().unwrap();
                held.extend(device.memory_pool_usage().map(|pool| pool.bytes_in_use));
                ControlFlow::Continue(())
            };
            let fit = fit.clone().with_optimizer(Optimizer::ADAM);
            rule.init(&device).fit_with(&digits(100), &fit, note).unwrap();
            held
        });
        assert_eq!(held[1..], [held[1]; 9]);
    }
}

/// Mesa's software adapter ends a thread's loops after 65,535 turns.
#[test]
fn the_tensor_path_reduces_over_more_values_than_one_thread_may() {
    let pixels = uniform([70, 1001], 0, &cpu()).reshape([70, 1, 1001]);
    for rule in [RuleName::Bcm, RuleName::SoftHebb, RuleName::Oja, RuleName::Sanger] {
        let (block, units) =
            (BlockConfig::new(ConvConfig::new(vec![2])), if rule == RuleName::Oja { 1 } else { 2 });
        let config = StackConfig::new(vec![1, 1001]).with_block(rule.config(2, units), block);
        let [found, expected] = [gpu(), cpu()].map(|device| {
            let mut learner = LearnerConfig::new().with_path(Some(ComputePath::Tensor)).init();
            let mut stack = config.init_on(&pixels, &device).unwrap();
            learner.step(0.01, &mut stack, pixels.clone()).unwrap();
            let mean = values(&stack.blocks[0].norm.as_ref().unwrap().mean);
            [mean, values(&learner.statistic().unwrap())]
        });
        (0..2).for_each(|at| assert_close(&found[at], &expected[at], 1e-3, &rule.to_string()));
    }
    // The largest change is in the last of 300,000 weights.
    let weights = Tensor::zeros([1000, 300], &gpu()).slice_fill(s![999, 0], 1.0);
    let mut layer = HopfieldConfig::published(300, 1000).init_with_weights(weights).unwrap();
    let sample = Tensor::<2>::ones([1, 300], &gpu()).slice_fill(s![0, 299], 5.0);
    let mut learner = LearnerConfig::new().with_path(Some(ComputePath::Tensor)).init();
    learner.step(1.0, &mut layer, sample).unwrap();
    assert_eq!(values(&layer.weight).last(), Some(&1.0));
}

#[test]
fn clipping_sums_more_gradients_than_one_thread_may_and_the_same_each_time() {
    use burn::nn::LinearConfig;
    use burn::optim::GradientsParams;

    let (layer, slopes) =
        (LinearConfig::new(301, 299).init(&gpu()), uniform([301, 299], 0, &gpu()));
    let [first, second] = [(); 2].map(|()| {
        let mut gradients = GradientsParams::new();
        gradients.register(layer.weight.id, slopes.clone());
        let clipped = burn_plasticity::nn::clip_gradient_norm(&layer, gradients, 2.0);
        values(&clipped.get::<2>(layer.weight.id).unwrap())
    });
    let length = first.iter().map(|&slope| f64::from(slope).powi(2)).sum::<f64>().sqrt();
    assert!(first == second && (length - 2.0).abs() < 1e-4, "{length}");
}
