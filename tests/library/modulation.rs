//! Steps with a third factor.

use burn::module::Param;
use burn::prelude::*;
use burn_plasticity::hebbian::{AnyRule, RuleName};
use burn_plasticity::prelude::*;

use crate::common::*;

const RULES: [RuleName; 5] =
    [RuleName::Hopfield, RuleName::Bcm, RuleName::SoftHebb, RuleName::Oja, RuleName::Sanger];

/// Each with rows of length 1.
fn layers() -> Vec<(AnyRule, Device)> {
    let each = devices().into_iter().flat_map(|device| {
        RULES.map(|rule| {
            let weights = uniform([4, 6], 7, &device);
            let weights = weights.clone() / weights.square().sum_dim(1).sqrt();
            (plain(rule, 6, 4).init_with_weights(weights).unwrap(), device.clone())
        })
    });
    each.collect()
}

fn change<R: Rule, const F: usize>(layer: &R, batch: &Tensor<2>, factors: Tensor<F>) -> Tensor<2> {
    let mut stepped = layer.clone();
    LearnerConfig::new().init().step_modulated(1.0, &mut stepped, batch.clone(), factors).unwrap();
    stepped.weight().val() - layer.weight().val()
}

#[test]
fn a_change_is_linear_in_the_factors_and_the_plain_one_at_1() {
    for (layer, device) in layers() {
        let (batch, mut plain) = (uniform([10, 6], 1, &device), layer.clone());
        LearnerConfig::new().init().step(1.0, &mut plain, batch.clone()).unwrap();
        let expected = plain.weight().val() - layer.weight().val();
        assert_within(
            &values(&change(&layer, &batch, Tensor::<1>::ones([10], &device))),
            &values(&expected),
            1e-4,
            "at 1",
        );

        let [a, b] = [2, 3].map(|seed| uniform([10, 4], seed, &device));
        let mixed = change(&layer, &batch, a.clone() * 2.0 - b.clone() * 3.0);
        let parts = change(&layer, &batch, a) * 2.0 - change(&layer, &batch, b) * 3.0;
        assert_within(&values(&mixed), &values(&parts), 1e-3, "mixed");

        let of_units = Tensor::<2>::from_data([[0.0, 1.0, -1.0, 0.5]], &device);
        let found = change(&layer, &batch, of_units.clone().repeat_dim(0, 10));
        assert_within(&values(&found), &values(&(expected * of_units.t())), 1e-4, "by unit");
    }
}

#[derive(Module, Debug)]
struct Copying {
    weight: Param<Tensor<2>>,
}

impl Rule for Copying {
    fn weight(&self) -> &Param<Tensor<2>> {
        &self.weight
    }

    fn weight_mut(&mut self) -> &mut Param<Tensor<2>> {
        &mut self.weight
    }

    fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        input.matmul(self.weight.val().t())
    }

    fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
        vec![batch.sum_dim(0).repeat_dim(0, self.units())]
    }
}

#[test]
fn each_factor_goes_with_its_own_sample_and_unit() {
    for device in devices() {
        let batch = Tensor::<2>::from_data([[1.0, 2.0], [3.0, -1.0]], &device);
        let own = Copying { weight: Param::from_tensor(Tensor::zeros([2, 2], &device)) };
        let factors = Tensor::<2>::from_data([[1.0, 0.0], [-1.0, 2.0]], &device);
        assert_eq!(values(&change(&own, &batch, factors)), [-1.0, 1.5, 3.0, -1.0]);

        // Oja's unit (1, 0) moves by u (x - u w): (0, 2) and (0, -3).
        let oja = plain(RuleName::Oja, 2, 1)
            .init_with_weights(Tensor::from_data([[1.0, 0.0]], &device))
            .unwrap();
        let factors = Tensor::<1>::from_data([3.0, -2.0], &device);
        assert_close(&values(&change(&oja, &batch, factors.clone())), &[0.0, 6.0], 1e-5, "Oja");

        // The patches of the two signals have the means (1.5, 2.5) and (10, 10).
        let mut conv = ConvConfig::new(vec![2]).with_centre(false).with_normalize(false).init(own);
        let signals = Tensor::<3>::from_data([[[1.0, 2.0, 3.0]], [[10.0, 10.0, 10.0]]], &device);
        LearnerConfig::new().init().step_modulated(1.0, &mut conv, signals, factors).unwrap();
        assert_close(
            &values(&conv.rule.weight),
            &[-7.75, -6.25, -7.75, -6.25],
            1e-5,
            "a convolution",
        );
    }
}

#[test]
fn punishment_alone_does_not_blow_the_weights_up() {
    for rule in [RuleName::Hopfield, RuleName::SoftHebb, RuleName::Oja] {
        let mut layer =
            plain(rule, 6, 4).init_with_weights(uniform([4, 6], 7, &cpu()) * 1.5).unwrap();
        let (mut learner, factors) =
            (LearnerConfig::new().init(), Tensor::<1>::full([20], -1.0, &cpu()));
        for seed in 0..500 {
            learner
                .step_modulated(0.05, &mut layer, uniform([20, 6], seed, &cpu()), factors.clone())
                .unwrap();
        }
        assert!(values(layer.weight()).iter().all(|weight| weight.abs() < 2.0), "{rule}");
    }
}

#[test]
fn bad_factors_are_refused() {
    let (mut layer, mut learner) =
        (plain(RuleName::Hopfield, 6, 4).init(&cpu()), LearnerConfig::new().init());
    let mut step = |factors: Tensor<2>| {
        learner.step_modulated(0.1, &mut layer, uniform([10, 6], 1, &cpu()), factors)
    };
    assert_fails(step(Tensor::ones([10, 3], &cpu())), &["[10, 3]", "[10] or [10, 4]"]);
    assert_fails(step(Tensor::full([10, 1], f32::NAN, &cpu())), &["NaN"]);
    assert_eq!(learner.steps(), 0);
}
