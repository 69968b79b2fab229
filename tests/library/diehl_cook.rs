use burn::prelude::*;
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::*;
use proptest::prelude::*;

use crate::common::*;

/// A network small enough for the tensor path, and driven hard enough to fire.
fn small(inputs: usize, units: usize) -> DiehlCookConfig {
    DiehlCookConfig::new(inputs, units)
        .with_steps(30)
        .with_max_rate(500.0)
        .with_mean_weight(0.4)
        .with_min_spikes(2)
        .with_max_repeats(1)
}

/// The weights, the thresholds and the frozen counts after one epoch.
fn outcome(
    config: &DiehlCookConfig,
    samples: usize,
    (device, path): (Device, ComputePath),
) -> [Vec<f32>; 3] {
    let samples = uniform([samples, config.inputs], config.seed, &device);
    let mut network = config.init(&device).with_path(path);
    let report = network.fit(&samples, &DiehlCookFitConfig::new().with_epochs(1)).unwrap();
    assert!(report.path == path && report.spikes > 0);
    [
        values(&network.weight),
        values(&network.threshold_shift),
        values(&network.transform(&samples).unwrap()),
    ]
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn the_kernel_matches_the_tensor_version(
        inputs in 30..70_usize, units in 1..90_usize, seed in 0..1000_u64, time_step in 0.5..2.0,
        contenders in prop::option::of(1..12_usize),
    ) {
        let config = small(inputs, units).with_time_step(time_step).with_threshold_tau(500.0).with_contenders(contenders).with_seed(seed);
        let [expected, found] = [ComputePath::Tensor, ComputePath::Tuned].map(|path| outcome(&config, 4, (cpu(), path)));
        for (found, expected) in found.iter().zip(&expected) {
            assert_close(found, expected, 1e-5, "the kernel");
        }
    }
}

#[test]
fn backends_agree() {
    let expected = outcome(&small(40, 6), 2, (cpu(), ComputePath::Tuned));
    for route in routes() {
        for (found, expected) in outcome(&small(40, 6), 2, route).iter().zip(&expected) {
            assert_close(found, expected, 1e-5, "a backend");
        }
    }
}

#[test]
fn a_steady_conductance_fires_at_the_closed_form_interval() {
    // Every input fires in every step, which makes a conductance of 20 * 0.1 / 0.5.
    let config = DiehlCookConfig::new(20, 1)
        .with_mean_weight(0.1)
        .with_time_step(0.5)
        .with_steps(20_000)
        .with_max_rate(2000.0);
    let count = values(&config.init(&cpu()).transform(&Tensor::ones([1, 20], &cpu())).unwrap())[0];
    let (settled, tau) = (-65.0_f32 / 5.0, 100.0 / 5.0);
    let interval = 5.0 + tau * ((-65.0 - settled) / (-52.0 - settled)).ln();
    assert!(
        (10_000.0 / count - interval).abs() < 0.5,
        "{count} spikes, for an interval of {interval}"
    );
}

#[test]
fn it_learns_digits_and_then_stays_frozen() {
    let mnist = Mnist::sample();
    let [images, test] =
        [&mnist.train, &mnist.test].map(|samples| samples.to_tensor(&cpu()) / 255.0);
    let (labels, truth) =
        (mnist.train.label_indices().unwrap(), mnist.test.label_indices().unwrap());
    let accuracy = |predicted: &[usize]| {
        predicted.iter().zip(truth).filter(|(a, b)| a == b).count() as f64 / truth.len() as f64
    };
    let [(control, _), (learned, network)] = [0.0, 0.01].map(|rate| {
        let mut network = DiehlCookConfig::new(784, 50).with_learning_rate(rate).init(&cpu());
        network.fit(&images, &DiehlCookFitConfig::new().with_epochs(1)).unwrap();
        assert_fails(network.predict(&test), &["assign_classes"]);
        let trained = (values(&network.weight), values(&network.threshold_shift));
        network.assign_classes(&images, labels).unwrap();
        let predicted = network.predict(&test).unwrap();
        assert_eq!((values(&network.weight), values(&network.threshold_shift)), trained);
        assert_eq!(network.predict(&test.clone().narrow(0, 700, 50)).unwrap(), predicted[700..750]);
        (accuracy(&predicted), network)
    });
    assert!(learned > 0.6 && learned > control + 0.2, "{learned} against {control}");
    assert_close(
        &values(&network.weight.val().mean_dim(1)),
        &[0.1; 50],
        1e-5,
        "normalized weights",
    );

    let folder = Folder::new();
    network.save(folder.path("network")).unwrap();
    assert_eq!(
        accuracy(&DiehlCook::load(folder.path("network"), &cpu()).unwrap().predict(&test).unwrap()),
        learned
    );
}

#[test]
fn bad_data_is_refused_and_a_blank_sample_ends() {
    let (mut network, fit) = (small(4, 3).init(&cpu()), DiehlCookFitConfig::new().with_epochs(1));
    assert_fails(network.fit(&Tensor::full([2, 4], 255.0, &cpu()), &fit), &["255", "from 0 to 1"]);
    assert_fails(network.fit(&Tensor::full([2, 4], f32::NAN, &cpu()), &fit), &["NaN"]);
    assert_fails(network.fit(&Tensor::zeros([2, 5], &cpu()), &fit), &["5 values"]);
    assert_fails(network.assign_classes(&Tensor::zeros([2, 4], &cpu()), &[0]), &["labels"]);
    assert_fails(small(4, 3).with_time_step(6.0).validate(), &["time_step"]);
    assert_eq!(network.fit(&Tensor::zeros([1, 4], &cpu()), &fit).unwrap().showings, 2);
}

#[test]
fn the_contenders_are_the_neurons_that_would_have_fired() {
    let images = Mnist::sample().train.to_tensor(&cpu()).narrow(0, 0, 400) / 255.0;
    let prototypes = images.clone().narrow(0, 0, 200);
    let [all, few] = [None, Some(50)].map(|contenders| {
        let mut network = DiehlCookConfig::new(784, 200).with_contenders(contenders).init(&cpu());
        network.weight =
            network.weight.map(|_| prototypes.clone() / prototypes.clone().mean_dim(1) * 0.1);
        network.threshold_shift = network.threshold_shift.map(|shift| shift + 30.0);
        values(&network.transform(&images.clone().narrow(0, 200, 200)).unwrap())
    });
    let shared = all.iter().zip(&few).map(|(all, few)| all.min(*few)).sum::<f32>();
    assert!(shared > 0.9 * all.iter().sum::<f32>(), "{shared} of {}", all.iter().sum::<f32>());
}
