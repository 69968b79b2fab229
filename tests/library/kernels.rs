//! The tuned path, on every instruction set that this machine has, against the tensor path.

use burn::prelude::*;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::learn::InstructionSet;
use burn_plasticity::prelude::*;
use proptest::prelude::*;

use crate::common::*;
use crate::paths::*;

fn assert_paths_agree(layer: impl Rule, batches: &[Tensor<2>], rate: f64, optimizer: Optimizer) {
    let config = LearnerConfig::new().with_optimizer(optimizer);
    let expected =
        run(layer.clone(), batches, rate, &config.clone().with_path(Some(ComputePath::Tensor)));
    for set in InstructionSet::available() {
        let tuned = config.clone().with_path(Some(ComputePath::Tuned)).with_instructions(Some(set));
        let found = run(layer.clone(), batches, rate, &tuned);
        for ((found, expected), what) in
            found.iter().zip(&expected).zip(["output", "weights", "statistic"])
        {
            assert_close(found, expected, 3e-5, &format!("{what} with {set}"));
        }
    }
}

fn some_cpu(seed: u64) -> Device {
    cpus()[seed as usize % cpus().len()].clone()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn hopfield_kernel_equals_the_tensor_version(
        data in data(),
        (units, k) in (2..200_usize).prop_flat_map(|units| (Just(units), prop_oneof![2..=units.min(8), 2..=units])),
        p in prop::sample::select(vec![1.3, 2.0, 2.5, 3.0, 4.0, 5.0]),
        delta in prop::sample::select(vec![0.0, 0.4]),
        weight_decay in weight_decay(),
        optimizer in optimizer(),
    ) {
        let device = some_cpu(data.seed);
        let config = HopfieldConfig::published(data.inputs, units).with_p(p).with_k(k).with_delta(delta).with_seed(data.seed);
        let config = config.with_weight_decay(weight_decay).with_output(HopfieldOutput::Current);
        assert_paths_agree(config.init(&device), &data.batches(&device), 0.05, optimizer);
    }

    #[test]
    fn soft_hebb_kernel_equals_the_tensor_version(
        data in data(),
        units in 1..200_usize,
        // A high one leaves so few shares that the kernel adds up samples.
        inverse_temperature in prop::sample::select(vec![0.05, 1.0]),
        unit_rates: bool,
        weight_decay in weight_decay(),
        optimizer in optimizer(),
    ) {
        let device = some_cpu(data.seed);
        let config = SoftHebbConfig::published(data.inputs, units).with_inverse_temperature(inverse_temperature).with_seed(data.seed);
        let layer = config.with_unit_rates(unit_rates).with_weight_decay(weight_decay).init(&device);
        assert_paths_agree(layer, &data.batches(&device), 0.01, optimizer);
    }

    #[test]
    fn oja_and_sanger_kernels_equal_the_tensor_versions(
        data in data(),
        (units, longer) in (1..100_usize, prop::sample::select(vec![1, 1, 13])),
        rule in prop::sample::select(vec![RuleName::Oja, RuleName::Sanger]),
        weight_decay in weight_decay(),
        optimizer in optimizer(),
    ) {
        // Long batches and rows cross the product's blocks.
        let data = Data { samples: data.samples * longer, inputs: data.inputs * longer, ..data };
        let device = some_cpu(data.seed);
        let config = rule.config(data.inputs, units).with_seed(data.seed).with_weight_decay(weight_decay);
        assert_paths_agree(config.init(&device), &data.batches(&device), 0.001, optimizer);
    }

    /// Small integers make every current exact, so ties are many and real.
    #[test]
    fn hopfield_kernel_breaks_ties_as_the_tensor_version(data in data(), units in 8..200_usize, k in 2..8_usize, p in 1..5_u8) {
        let device = some_cpu(data.seed);
        let weights = (uniform([units, data.inputs], data.seed, &device) * 3.0).floor() - 1.0;
        let layer = HopfieldConfig::published(data.inputs, units).with_p(p.into()).with_k(k).init_with_weights(weights);
        let batch = (data.batches(&device).remove(0) * 4.0).round();
        assert_paths_agree(layer.unwrap(), &[batch], 0.5, Optimizer::Sgd);
    }

    #[test]
    fn bcm_kernel_equals_the_tensor_version(
        data in data(),
        units in 1..200_usize,
        activation in prop::sample::select(vec![Activation::Relu, Activation::Logistic, Activation::Tanh, Activation::Linear]),
        interaction in prop::sample::select(vec![0.0, -0.05, 0.002]),
        threshold in prop::sample::select(vec![BcmThreshold::Batch, BcmThreshold::Moving]),
        weight_decay in weight_decay(),
        optimizer in optimizer(),
    ) {
        let (weights, batches) = data.for_bcm(units, &some_cpu(data.seed));
        let config = BcmConfig::new(data.inputs, units).with_activation(activation).with_interaction(interaction);
        let layer = config.with_threshold(threshold).with_weight_decay(weight_decay).init_with_weights(weights);
        assert_paths_agree(layer.unwrap(), &batches, 0.003, optimizer);
    }
}

#[test]
fn units_too_close_for_sixteen_bits_are_still_told_apart() {
    let weights = uniform([1, 64], 1, &cpu()) + uniform([150, 64], 2, &cpu()) * 1e-5;
    // One input a sample makes each current exact, while the weights differ in the fifth digit.
    let layer = HopfieldConfig::published(64, 150).with_k(7).init_with_weights(weights).unwrap();
    assert_paths_agree(layer, &[Tensor::eye(64, &cpu())], 0.5, Optimizer::Sgd);
}

#[test]
fn the_paths_agree_on_real_digits_plain_and_centred() {
    let digits = Mnist::sample().test.to_tensor(&cpu()).narrow(0, 0, 300) / 255.0;
    for samples in [digits.clone(), digits.clone() - digits.mean_dim(0)] {
        let batches = samples.split(100, 0);
        assert_paths_agree(
            HopfieldConfig::published(784, 500).with_p(3.0).with_k(7).init(&cpu()),
            &batches,
            0.04,
            Optimizer::Sgd,
        );
        assert_paths_agree(
            BcmConfig::new(784, 130).with_activation(Activation::Softplus).init(&cpu()),
            &batches,
            0.001,
            Optimizer::Sgd,
        );
    }
}

#[test]
fn the_result_does_not_depend_on_the_number_of_threads() {
    fn check(layer: impl Rule, optimizer: Optimizer) {
        let batches = (Mnist::sample().test.to_tensor(&cpu()) / 255.0).split(100, 0);
        let config = LearnerConfig::new().with_optimizer(optimizer);
        let on = |threads| {
            run(layer.clone(), &batches, 0.002, &config.clone().with_threads(Some(threads)))
        };
        let one = on(1);
        assert!([2, 3, 8].into_iter().all(|threads| on(threads) == one));
    }
    for optimizer in [Optimizer::Sgd, Optimizer::ADAM] {
        check(HopfieldConfig::published(784, 450).with_p(3.0).with_k(7).init(&cpu()), optimizer);
        check(BcmConfig::new(784, 450).with_interaction(-0.05).init(&cpu()), optimizer);
    }
}

#[test]
fn weights_changed_between_steps_are_noticed() {
    fn check(start: impl Rule, device: &Device) {
        let after = |path| {
            let (mut layer, mut learner) =
                (start.clone(), LearnerConfig::new().with_path(Some(path)).init());
            for seed in 0..3 {
                learner.step(0.01, &mut layer, uniform([9, 20], seed, device)).unwrap();
                *layer.weight_mut() = layer.weight().clone().map(|weight| weight.flip([0]) + 0.1);
            }
            values(layer.weight())
        };
        assert_close(&after(ComputePath::Tuned), &after(ComputePath::Tensor), 1e-5, "weights");
    }
    for device in devices() {
        check(HopfieldConfig::published(20, 30).init(&device), &device);
        check(HopfieldConfig::published(20, 30).with_p(3.0).init(&device), &device);
        check(
            BcmConfig::new(20, 30)
                .with_activation(Activation::Logistic)
                .with_interaction(-0.1)
                .init(&device),
            &device,
        );
    }
}

#[test]
fn a_step_leaves_clones_and_views_alone() {
    for device in devices() {
        let mut layer = HopfieldConfig::published(20, 30).init(&device);
        let (mut learner, batch) = (LearnerConfig::new().init(), uniform([20, 9], 0, &device).t());
        learner.step(0.1, &mut layer, batch.clone()).unwrap();
        let (clone, view, before) = (layer.clone(), layer.weight.val().t(), values(&layer.weight));
        learner.step(0.1, &mut layer, batch).unwrap();
        assert_ne!(values(&layer.weight), before);
        assert_eq!([values(&clone.weight), values(&view.t())], [before.clone(), before]);
    }
}

/// Only layers of this size rank in bytes. The closer their units lie, the more is settled in floats.
#[test]
fn a_large_layer_finds_the_winners_of_the_tensor_version() {
    for (spread, density) in [(1.0, 1.0), (1.0, 0.2), (0.3, 1.0), (0.3, 0.2)] {
        let data =
            Data { samples: 33, inputs: 301, density, signed: false, shifted: true, seed: 2 };
        let weights =
            uniform([1, 301], 0, &cpu()) + (uniform([270, 301], 1, &cpu()) - 0.5) * spread;
        let layer = HopfieldConfig::published(301, 270).with_p(3.0).with_k(7);
        let (layer, batches) = (layer.init_with_weights(weights).unwrap(), data.batches(&cpu()));
        let on = |config: LearnerConfig| run(layer.clone(), &batches, 0.01, &config);
        let expected = on(LearnerConfig::new().with_path(Some(ComputePath::Tensor)));
        for set in InstructionSet::available() {
            let found = on(LearnerConfig::new().with_instructions(Some(set)));
            assert_close(&found[1], &expected[1], 3e-5, &format!("{set} at a spread of {spread}"));
        }
        // Here even the rounding of floats decides, so only sets that add alike can agree.
        let crowded = layer.weight.val() * 0.003 + 1.0;
        let crowded =
            HopfieldConfig::published(301, 270).with_k(7).init_with_weights(crowded).unwrap();
        let [bytes, halves] = [InstructionSet::AvxVnni, InstructionSet::Avx2].map(|set| {
            let config = LearnerConfig::new().with_instructions(Some(set));
            InstructionSet::available()
                .contains(&set)
                .then(|| run(crowded.clone(), &batches, 0.01, &config))
        });
        assert!(bytes.is_none() || bytes == halves);
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn competing_bcm_equals_its_tensor_version(
        data in data(),
        (units, competitors) in (2..150_usize).prop_flat_map(|units| (Just(units), 2..=units.min(12))),
        threshold in prop::sample::select(vec![BcmThreshold::Batch, BcmThreshold::Moving]),
        optimizer in optimizer(),
    ) {
        // On fewer inputs, leads are so close that rounding decides their shares.
        let data = Data { inputs: data.inputs + 8, ..data };
        let config = BcmConfig::competing(data.inputs, units).with_competitors(Some(competitors));
        let layer = config.with_threshold(threshold).with_initializer(Initializer::LecunNormal).init(&cpu());
        let on = |path| LearnerConfig::new().with_optimizer(optimizer).with_path(Some(path));
        let [found, expected] = [ComputePath::Tuned, ComputePath::Tensor].map(|path| run(layer.clone(), &data.batches(&cpu()), 0.02, &on(path)));
        for (found, expected) in found.iter().zip(&expected) {
            assert_close(found, expected, 1e-3, "a result");
        }
    }
}
