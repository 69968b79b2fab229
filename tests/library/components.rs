//! Oja and Sanger against NumPy's eigendecomposition, from `fixtures/components.py`.

use burn::prelude::*;
use burn_plasticity::prelude::*;

use crate::common::*;

#[derive(serde::Deserialize)]
struct Components {
    variances: Vec<f32>,
    vectors: Vec<Vec<f32>>,
}

/// After learning from digits of 7 x 7, each unit is the component that `expected` names.
fn assert_finds(mut layer: impl Rule, path: ComputePath, expected: &[usize]) {
    let Components { variances, vectors } =
        serde_json::from_str(include_str!("../fixtures/components.json")).unwrap();
    let digits = Mnist::sample().test.to_tensor(&layer.weight().device()) / 255.0;
    let samples = digits.reshape([-1, 7, 4, 7, 4]).mean_dim(2).mean_dim(4).reshape([-1, 49]);
    let centred = samples.clone() - samples.mean_dim(0);
    let mut learner = LearnerConfig::new().with_path(Some(path)).init();
    for _ in 0..1200 {
        learner.step(1.5, &mut layer, centred.clone()).unwrap();
    }
    let found = values(layer.weight());
    for ((row, variance), &component) in
        found.chunks(49).zip(values(&learner.statistic().unwrap())).zip(expected)
    {
        let sign = row.iter().zip(&vectors[component]).map(|(a, b)| a * b).sum::<f32>().signum();
        let row: Vec<f32> = row.iter().map(|weight| weight * sign).collect();
        assert_close(&row, &vectors[component], 2e-3, &format!("component {component}, {path}"));
        assert_close(&[variance], &[variances[component]], 1e-4, "variance");
    }
}

#[test]
fn every_oja_unit_finds_the_first_principal_component() {
    for (device, path) in routes() {
        assert_finds(OjaConfig::new(49, 3).init(&device), path, &[0, 0, 0]);
    }
}

#[test]
fn sanger_finds_the_first_five_in_order() {
    for (device, path) in routes() {
        assert_finds(SangerConfig::new(49, 5).init(&device), path, &[0, 1, 2, 3, 4]);
    }
}

#[test]
fn the_triangle_keeps_what_is_above_the_mean() {
    for device in devices() {
        let u = Tensor::<2>::from_data([[1.0, 2.0, 9.0, 8.0], [3.0, 3.0, 3.0, 3.0]], &device);
        let expected = [0.0, 0.0, 2.0, 3.0_f32.sqrt(), 0.0, 0.0, 0.0, 0.0];
        assert_close(&values(&burn_plasticity::nn::triangle(u, 0.5)), &expected, 1e-6, "triangle");
    }
}
