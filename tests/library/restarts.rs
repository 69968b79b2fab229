//! Dead and duplicate units start again.

use std::ops::ControlFlow;

use burn::prelude::*;
use burn_plasticity::learn::LayerTraining;
use burn_plasticity::prelude::*;

use crate::common::*;

/// Tight clusters along the first four of 16 axes.
fn clusters(device: &Device) -> Tensor<2> {
    let on_axis = (0..200 * 16).map(|at| f32::from(at % 16 == at / 16 % 4));
    matrix(on_axis.collect(), 16, device) + uniform([200, 16], 0, device) * 0.02
}

/// Units that lie along these axes.
fn along(axes: [usize; 4], device: &Device) -> Hopfield {
    let weights =
        matrix((0..64).map(|at| f32::from(at % 16 == axes[at / 16])).collect(), 16, device);
    HopfieldConfig::new(16, 4).with_delta(0.0).init_with_weights(weights).unwrap()
}

/// At the rate 0, only a restart changes a weight.
fn standing(restarts: Option<usize>) -> FitConfig {
    FitConfig::new().with_epochs(4).with_learning_rate(0.0).with_restarts(restarts)
}

fn axes_of(weight: &Tensor<2>) -> Vec<f32> {
    values(&weight.clone().argmax(1).float())
}

#[test]
fn a_duplicate_and_a_unit_that_never_wins_move_to_the_clusters_that_have_none() {
    for (device, path) in rule_routes() {
        let fitted = |axes, restarts| {
            let mut layer = along(axes, &device);
            layer.weight =
                layer.weight.map(|weight| weight * matrix(vec![1.0, 1.0, 1.0, 0.1], 1, &device));
            layer.fit(&clusters(&device), &standing(restarts).with_path(Some(path))).unwrap();
            axes_of(&layer.weight)
        };
        assert_eq!(fitted([0, 1, 0, 9], None), [0.0, 1.0, 0.0, 9.0]);
        let found = fitted([0, 1, 0, 9], Some(4));
        assert!(found == [0.0, 1.0, 2.0, 3.0] || found == [0.0, 1.0, 3.0, 2.0], "{found:?}");
    }
}

#[test]
fn useful_units_are_left_alone() {
    let mut layer = along([3, 1, 0, 2], &cpu());
    let before = values(&layer.weight);
    layer.fit(&clusters(&cpu()), &standing(Some(4))).unwrap();
    assert_eq!(values(&layer.weight), before);
}

#[test]
fn a_stack_with_restarts_that_is_broken_after_every_step_ends_as_the_unbroken_one() {
    let same = HopfieldConfig::new(0, 6).with_initializer(Initializer::Ones);
    let block = BlockConfig::new(ConvConfig::new(vec![5]));
    let config = StackConfig::new(vec![1, 16])
        .with_block(same.clone(), block.clone())
        .with_block(same, block);
    for layer_by_layer in [false, true] {
        let fit = standing(Some(2)).with_learning_rate(0.001).with_layer_by_layer(layer_by_layer);
        let (samples, mut broken, mut unbroken) =
            (clusters(&cpu()), config.init(&cpu()), config.init(&cpu()));
        let health = unbroken.fit(&samples, &fit).unwrap().health;
        let without =
            config.init(&cpu()).fit(&samples, &fit.clone().with_restarts(None)).unwrap().health;
        assert!(
            health.duplicate + health.dead + 4 < without.duplicate + without.dead,
            "{health:?} {without:?}"
        );

        let mut training = LayerTraining::new(&fit).unwrap();
        for _ in 0..16 {
            training.run(&mut broken, &samples, |_| ControlFlow::Break(())).unwrap();
        }
        assert_eq!(
            values(&broken.blocks[1].conv.rule.weight().val()),
            values(&unbroken.blocks[1].conv.rule.weight().val())
        );
    }
}

#[test]
fn a_stream_refuses_them() {
    let batches = |_| [Ok::<_, String>(clusters(&cpu()))];
    assert_fails(
        along([0, 1, 2, 3], &cpu()).fit_stream(&standing(Some(1)), batches),
        &["restarts is 1", "stream"],
    );
}
