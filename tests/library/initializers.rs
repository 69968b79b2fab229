use burn::prelude::*;
use burn_plasticity::prelude::*;

use crate::common::*;

const SHAPE: [usize; 2] = [300, 500];

#[test]
fn each_distribution_has_its_mean_variance_and_kurtosis() {
    let named = |name: &str| name.parse::<Initializer>().unwrap();
    // A normal cut at two standard deviations keeps 0.7737 of its variance, with kurtosis 2.3655.
    let cases = [
        (Initializer::Uniform { scale: 3.0 }, 0.0, 3.0, 1.8),
        (Initializer::Normal { mean: 2.0, std: 0.5 }, 2.0, 0.25, 3.0),
        (Initializer::TruncatedNormal { mean: -1.0, std: 2.0 }, -1.0, 4.0 * 0.7737, 2.3655),
        (named("LecunUniform"), 0.0, 1.0 / 500.0, 1.8),
        (named("lecun_normal"), 0.0, 1.0 / 500.0, 3.0),
        (named("GLOROT_UNIFORM"), 0.0, 2.0 / 800.0, 1.8),
        (named("glorot_normal"), 0.0, 2.0 / 800.0, 3.0),
        (named("he_uniform"), 0.0, 2.0 / 500.0, 1.8),
        (named("HeNormal"), 0.0, 2.0 / 500.0, 3.0),
    ];
    for (initializer, mean, variance, kurtosis) in cases {
        let weights = values(&initializer.weights(SHAPE, 1, &cpu()).unwrap());
        let moment = |order| {
            weights.iter().map(|&weight| (f64::from(weight) - mean).powi(order)).sum::<f64>()
                / weights.len() as f64
        };
        assert!(moment(1).abs() < 0.01 * f64::sqrt(variance), "{initializer}: mean");
        assert!((moment(2) / variance - 1.0).abs() < 0.015, "{initializer}: variance");
        assert!((moment(4) / moment(2).powi(2) - kurtosis).abs() < 0.05, "{initializer}: kurtosis");
    }
}

#[test]
fn zeros_and_ones_are_constant() {
    assert_eq!(values(&Initializer::Zeros.weights([2, 3], 0, &cpu()).unwrap()), [0.0; 6]);
    assert_eq!(values(&Initializer::Ones.weights([2, 3], 0, &cpu()).unwrap()), [1.0; 6]);
}

#[test]
fn orthogonal_weights_are_orthonormal_along_the_shorter_side() {
    let [wide, tall] = [[20, 33], [33, 20]]
        .map(|shape| Initializer::Orthogonal.weights(shape, 0, &cpu()).unwrap());
    for rows in [wide, tall.t()] {
        assert_close(
            &values(&rows.clone().matmul(rows.t())),
            &values(&Tensor::<2>::eye(20, &cpu())),
            1e-6,
            "gram",
        );
    }
}

#[test]
fn units_start_as_different_samples_of_p_norm_one() {
    for device in devices() {
        let samples = matrix(vec![3.0, 4.0, 5.0, -2.0, 0.0, 0.0, 0.0, 0.0, 0.0], 3, &device);
        let config = HopfieldConfig::new(3, 7).with_p(3.0).with_initializer(Initializer::Samples);
        let weights = config.init_for(&samples).unwrap().weight.val();
        assert_close(
            &values(&weights.clone().abs().powf_scalar(3.0).sum_dim(1)),
            &[1.0; 7],
            1e-5,
            "norms",
        );
        let weights = values(&weights);
        for sample in [[0.5, 4.0 / 6.0, 5.0 / 6.0], [-1.0, 0.0, 0.0]] {
            let is_it =
                |row: &&[f32]| row.iter().zip(sample).all(|(weight, x)| (weight - x).abs() < 1e-6);
            assert_eq!(weights.chunks(3).filter(is_it).count(), 1);
        }
    }
    assert_fails(Initializer::Samples.weights([2, 3], 0, &cpu()), &["init_for"]);
}

#[test]
fn no_unit_starts_from_a_blank_or_repeated_sample() {
    let mut rows = [[0.0, 0.0, 0.0], [2.0, 0.0, 0.0]].repeat(100);
    rows.extend([[0.0, 3.0, 0.0], [0.0, 0.0, 4.0]]);
    let config = HopfieldConfig::new(3, 3).with_initializer(Initializer::Samples);
    let weights = config.init_for(&matrix(rows.concat(), 3, &cpu())).unwrap().weight.val();
    assert_eq!(values(&weights.sum_dim(0)), [1.0; 3]);

    let weights = config.init_for(&matrix(vec![0.0; 6], 3, &cpu())).unwrap().weight.val();
    assert_close(&values(&weights.square().sum_dim(1)), &[1.0; 3], 1e-5, "lengths");
}
