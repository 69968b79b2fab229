use burn::module::Param;
use burn::prelude::*;
use burn_plasticity::nn::*;
use proptest::prelude::*;

use crate::common::*;

/// The Cayley-Dickson doubling, `(a, b)(c, d) = (a c - d* b, d a + b c*)`, down to the reals.
fn doubled(left: &[f32], right: &[f32]) -> Vec<f32> {
    if let ([left], [right]) = (left, right) {
        return vec![left * right];
    }
    let conjugate = |number: &[f32]| {
        Vec::from_iter((0..).zip(number).map(|(at, &part)| if at == 0 { part } else { -part }))
    };
    let ((a, b), (c, d)) = (left.split_at(left.len() / 2), right.split_at(left.len() / 2));
    let first = doubled(a, c).into_iter().zip(doubled(&conjugate(d), b)).map(|(x, y)| x - y);
    first
        .chain(doubled(d, a).into_iter().zip(doubled(b, &conjugate(c))).map(|(x, y)| x + y))
        .collect()
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn norms_multiply_and_moufang_holds_but_not_associativity(seed in 0..1000_u64) {
        let [x, y, z] = [0, 1, 2].map(|part| uniform([5, 8], 3 * seed + part, &cpu()) - 0.5);
        let times = |left: &Tensor<2>, right: &Tensor<2>| octonion_product(left.clone(), right.clone());
        let norm = |number: &Tensor<2>| number.clone().square().sum_dim(1).sqrt();
        assert_close(&values(&norm(&times(&x, &y))), &values(&(norm(&x) * norm(&y))), 1e-5, "norms");
        let identities = [
            [times(&z, &times(&x, &times(&z, &y))), times(&times(&times(&z, &x), &z), &y)],
            [times(&x, &times(&z, &times(&y, &z))), times(&times(&times(&x, &z), &y), &z)],
            [times(&times(&z, &x), &times(&y, &z)), times(&times(&z, &times(&x, &y)), &z)],
        ];
        for [left, right] in identities {
            assert_close(&values(&left), &values(&right), 1e-5, "Moufang");
        }
        let associator = times(&times(&x, &y), &z) - times(&x, &times(&y, &z));
        prop_assert!(values(&norm(&associator)).iter().all(|&size| size > 0.01));
    }
}

#[test]
fn the_layer_is_a_sum_of_products_with_the_weight_on_the_left() {
    for device in devices() {
        let mut layer =
            OctonionLinearConfig::new(3, 2).with_activation(Activation::Tanh).init(&device);
        layer.bias = Some(Param::from_tensor(uniform([2, 8], 1, &device)));
        let (input, weights) = (uniform([4, 24], 0, &device), values(&layer.weight));
        let mut expected = values(layer.bias.as_ref().unwrap()).repeat(4);
        for (at, sum) in expected.chunks_mut(8).enumerate() {
            for (weight, x) in
                weights[at % 2 * 24..].chunks(8).zip(values(&input)[at / 2 * 24..][..24].chunks(8))
            {
                sum.iter_mut().zip(doubled(weight, x)).for_each(|(sum, term)| *sum += term);
            }
        }
        assert_close(
            &values(&layer.forward(input)),
            &Vec::from_iter(expected.into_iter().map(f32::tanh)),
            1e-5,
            "outputs",
        );
        assert_eq!(8 * weights.len(), 24 * 16);
    }
}

#[test]
fn gradients_match_finite_differences() {
    // The weights, the bias and the input, one after another.
    let loss = |all: Tensor<2>| {
        let mut layer =
            OctonionLinearConfig::new(2, 1).with_activation(Activation::Tanh).init(&all.device());
        layer.weight =
            Param::initialized(layer.weight.id, all.clone().narrow(1, 0, 16).reshape([1, 2, 8]));
        layer.bias = Some(Param::initialized(Default::default(), all.clone().narrow(1, 16, 8)));
        (layer.forward(all.clone().narrow(1, 24, 16)) * uniform([1, 8], 1, &all.device())).sum()
    };
    let start = values(&(uniform([1, 40], 0, &cpu()) - 0.5));
    let nudged = |at: usize, by: f32| {
        let mut all = start.clone();
        all[at] += by;
        loss(matrix(all, 40, &cpu())).into_scalar::<f32>()
    };
    let expected = Vec::from_iter((0..40).map(|at| (nudged(at, 0.01) - nudged(at, -0.01)) / 0.02));
    for device in devices() {
        let all = matrix(start.clone(), 40, &device.autodiff()).require_grad();
        assert_close(
            &values(&all.grad(&loss(all.clone()).backward()).unwrap()),
            &expected,
            1e-3,
            "gradients",
        );
    }
}

#[test]
fn the_start_keeps_the_variance() {
    let input = Initializer::Normal { mean: 0.0, std: 1.0 }.weights([100, 800], 1, &cpu()).unwrap();
    for activation in [Activation::Linear, Activation::Relu] {
        let output = OctonionLinearConfig::new(100, 50)
            .with_activation(activation)
            .init(&cpu())
            .forward(input.clone());
        assert_close(&values(&output.square().mean()), &[1.0], 0.05, "the mean square");
    }
}
