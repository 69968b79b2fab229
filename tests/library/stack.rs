//! Stacks: against PyTorch, one path against the other, and in files.

use std::ops::ControlFlow;

use burn::prelude::*;
use burn_plasticity::hebbian::{AnyRule, RuleName};
use burn_plasticity::learn::{FeatureExtractor, InstructionSet};
use burn_plasticity::model::{Model, ModelConfig};
use burn_plasticity::prelude::*;
use proptest::prelude::*;

use crate::common::*;
use crate::conv::{RULES, images};

fn weights(stack: &Stack<AnyRule>) -> Vec<Vec<f32>> {
    stack.blocks.iter().map(|block| values(block.conv.rule.weight())).collect()
}

/// Every kind of state: whitening, drawn patches, a threshold and normalization.
fn mixed(shape: [usize; 3]) -> StackConfig {
    let whitened = ConvConfig::new(vec![3, 3]).with_whiten(true).with_patches_per_image(Some(9));
    let pooled = BlockConfig::new(whitened).with_pooling(Some(Pooling::Max {
        size: 2,
        stride: 2,
        padding: 0,
    }));
    StackConfig::new(shape.into())
        .with_block(HopfieldConfig::new(0, 5), pooled)
        .with_block(SoftHebbConfig::new(0, 6), BlockConfig::new(ConvConfig::new(vec![2, 2])))
        .with_block(BcmConfig::new(0, 4), BlockConfig::new(ConvConfig::new(vec![1, 1])))
}

/// The fixture is from `benches/softhebb.py`, in float64.
#[test]
fn soft_hebbs_network_learns_as_it_does_in_pytorch() {
    let fixture: serde_json::Value =
        serde_json::from_str(include_str!("../fixtures/softhebb.json")).unwrap();
    let [before, after] = ["before", "after"]
        .map(|key| serde_json::from_value::<Vec<Vec<f32>>>(fixture[key].clone()).unwrap());
    let mut config = StackConfig::new(vec![3, 8, 8]);
    for (units, (rule, block)) in (4..).zip(StackConfig::soft_hebb([3, 8, 8], 0).blocks) {
        config = config.with_block(rule.with_shape([units, 0]), block);
    }
    for (device, path) in routes() {
        let start = before
            .iter()
            .zip(&config.blocks)
            .map(|(weights, (rule, _))| matrix(weights.clone(), rule.shape()[1], &device));
        let mut stack = config.init_with_weights(start.collect()).unwrap();
        let pixels =
            matrix(serde_json::from_value(fixture["images"].clone()).unwrap(), 192, &device);
        let fit = FitConfig::new()
            .with_epochs(1)
            .with_batch_size(2)
            .with_shuffle(false)
            .with_path(Some(path));
        stack
            .fit(&(pixels / 255.0), &fit.with_learning_rate(0.08).with_schedule(Schedule::Constant))
            .unwrap();
        for (found, expected) in weights(&stack).iter().zip(&after) {
            assert_close(found, expected, 1e-5, &format!("{path}, {device:?}"));
        }
    }
}

fn pooling() -> impl Strategy<Value = Option<Pooling>> {
    (0..6, 1..5_usize, 1..3_usize, 0..3_usize).prop_map(|(kind, size, stride, padding)| {
        let padding = padding.min(size / 2);
        [
            Pooling::Max { size, stride, padding },
            Pooling::Average { size, stride, padding },
            Pooling::Grid { size },
            Pooling::Soft { size, stride, padding },
            Pooling::SoftGrid { size },
        ]
        .get(kind as usize)
        .copied()
    })
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn a_blocks_kernels_equal_the_tensor_version(
        (rule, units) in (prop::sample::select(RULES.to_vec()), 2..80_usize),
        pooling in pooling(),
        activation in prop::sample::select(vec![
            BlockActivation::Triangle { power: 1.0 },
            BlockActivation::Triangle { power: 1.4 },
            BlockActivation::Pointwise(Activation::Tanh),
        ]),
        [signal, whiten, drawn, batch_norm]: [bool; 4],
        seed: u64,
    ) {
        let (device, size) = (&cpus()[seed as usize % cpus().len()], if signal { vec![63] } else { vec![9, 7] });
        let conv = ConvConfig::new(vec![3; size.len()]).with_whiten(whiten).with_patches_per_image(drawn.then_some(11));
        let block = BlockConfig::new(conv).with_pooling(pooling).with_activation(activation).with_batch_norm(batch_norm);
        let last = BlockConfig::new(ConvConfig::new(vec![1; size.len()])).with_batch_norm(false);
        let last = last.with_activation(BlockActivation::Pointwise(Activation::Linear)).with_rate_factor(0.001);
        let config = StackConfig::new([&[2], &size[..]].concat())
            .with_block(rule.config(0, units).with_initializer(Initializer::LecunNormal).with_seed(seed), block)
            .with_block(OjaConfig::new(0, 3), last);
        let input = uniform([4, 126], seed, device);
        let start = config.init_for(&input).unwrap();
        let run = |config: LearnerConfig| {
            let mut stack = start.clone();
            let output = FeatureExtractor::new(&config).unwrap().transform(&stack, &input).unwrap();
            config.init().step(0.01, &mut stack, input.clone()).unwrap();
            [vec![values(&output)], weights(&stack)].concat()
        };
        let expected = run(LearnerConfig::new().with_path(Some(ComputePath::Tensor)));
        for set in InstructionSet::available() {
            for (found, expected) in run(LearnerConfig::new().with_instructions(Some(set))).iter().zip(&expected) {
                assert_close(found, expected, 5e-5, &set.to_string());
            }
        }
    }
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let input = images([20, 3, 16, 16], 0, &cpu());
    let start = StackConfig::soft_hebb([3, 16, 16], 0).init_for(&input).unwrap();
    let learned = [1, 2, 5].map(|threads| {
        let (mut stack, fit) = (start.clone(), FitConfig::new().with_epochs(1).with_batch_size(10));
        stack.fit(&input, &fit.with_threads(Some(threads))).unwrap();
        weights(&stack)
    });
    assert!(learned[0] == learned[1] && learned[0] == learned[2]);
}

#[test]
fn layer_by_layer_each_block_learns_as_it_would_alone() {
    for (device, path) in routes() {
        let input = images([6, 2, 8, 8], 0, &device);
        let fit = FitConfig::new()
            .with_epochs(2)
            .with_learning_rate(0.02)
            .with_batch_size(3)
            .with_shuffle(false)
            .with_path(Some(path));
        let (mut stack, mut moved) = (mixed([2, 8, 8]).init_for(&input).unwrap(), Vec::new());
        let (start, mut before) = (stack.clone(), weights(&stack));
        let fitted = stack.fit_with(&input, &fit.clone().with_layer_by_layer(true), |progress| {
            let now = weights(progress.layer);
            moved.extend((0..3).filter(|&block| now[block] != before[block]));
            before = now;
            ControlFlow::Continue(())
        });
        assert_eq!((fitted.unwrap().epochs, moved), (6, [[0; 4], [1; 4], [2; 4]].concat()));

        let first = Stack::new(vec![2, 8, 8], stack.blocks[..1].to_vec()).unwrap();
        let mut second = Stack::new(vec![5, 3, 3], start.blocks[1..2].to_vec()).unwrap();
        second.fit(&first.forward(input), &fit).unwrap();
        assert_close(&weights(&stack)[1], &weights(&second)[0], 1e-4, "the second block");
    }
}

#[test]
fn gradients_pass_through_a_frozen_stack_and_reach_an_unfrozen_one() {
    let device = cpu().autodiff();
    let stack = mixed([2, 8, 8]).init_for(&images([6, 2, 8, 8], 0, &device)).unwrap();
    for (stack, is_frozen) in [(stack.clone(), true), (stack.unfreeze(), false)] {
        let input = images([2, 2, 8, 8], 1, &device).require_grad();
        let gradients = stack.forward(input.clone()).sum().backward();
        let slopes = values(&input.grad(&gradients).unwrap());
        assert!(
            slopes.iter().all(|slope| slope.is_finite())
                && slopes.iter().any(|&slope| slope != 0.0)
        );
        assert_eq!(stack.blocks[0].conv.rule.weight().grad(&gradients).is_none(), is_frozen);
    }
}

#[test]
fn a_stack_is_saved_as_a_model_file() {
    let (input, folder) = (images([6, 2, 8, 8], 0, &cpu()), Folder::new());
    let mut stack = mixed([2, 8, 8]).init(&cpu());
    stack.fit(&input, &FitConfig::new().with_epochs(2)).unwrap();
    Model::from_stack(stack.clone()).unwrap().save(folder.path("m")).unwrap();
    for device in devices() {
        let model = Model::load(folder.path("m"), &device).unwrap();
        let features = model.transform(&Samples::from_tensor(input.clone()).unwrap()).unwrap();
        assert_close(features.values(), &values(&stack.forward(input.clone())), 1e-4, "features");
    }
}

#[test]
fn a_stacks_checkpoint_resumes_bit_for_bit() {
    let samples = Samples::from_tensor(images([6, 2, 8, 8], 0, &cpu())).unwrap();
    for layer_by_layer in [false, true] {
        let fit =
            FitConfig::new().with_epochs(2).with_batch_size(4).with_optimizer(Optimizer::ADAM);
        let fit = fit.with_rate_decay(0.1).with_layer_by_layer(layer_by_layer);
        let config = ModelConfig::new(mixed([2, 8, 8]).into()).with_fit(fit);
        assert!(assert_every_checkpoint_resumes(&config, &samples, &cpu()) >= 4);
    }
}

#[test]
fn blocks_that_do_not_fit_are_named() {
    assert_fails(mixed([2, 5, 5]).validate(), &["block 2", "larger than the image of [1, 1]"]);
    assert_fails(mixed([2, 3, 3]).validate(), &["block 1", "pooling"]);
    assert_fails(StackConfig::new(vec![1, 4, 4]).validate(), &["number of blocks"]);
    let block =
        BlockConfig::new(ConvConfig::new(vec![1, 1])).init(RuleName::Oja.config(2, 3).init(&cpu()));
    assert_fails(Stack::new(vec![2, 4, 4], vec![block.clone(), block]), &["block 2", "3 channels"]);
}

#[test]
fn dropout_spreads_the_head_over_features_that_repeat_each_other() {
    // Unit 0 has the label exactly, and unit 1 with noise. Only dropout makes the head need both.
    let labels: Vec<usize> = (0..200).map(|sample| sample % 2).collect();
    let noise = values(&uniform([200, 1], 0, &cpu()));
    let rows = labels
        .iter()
        .zip(noise)
        .flat_map(|(&label, noise)| [label as f32, label as f32 + 2.0 * noise]);
    let samples = matrix(rows.collect(), 2, &cpu());
    let share_of_noisy = |dropout: f64, seed: u64| {
        let layer = OjaConfig::new(2, 2).init_with_weights(Tensor::eye(2, &cpu())).unwrap();
        let mut classifier = ClassifierConfig::new(2).with_unit_length(false).init(layer);
        let fit = ReadoutFitConfig::new()
            .with_epochs(300)
            .with_learning_rate(0.05)
            .with_weight_decay(0.01);
        classifier.fit(&samples, &labels, &fit.with_dropout(dropout).with_seed(seed)).unwrap();
        let head = values(&classifier.head.weight);
        head[3] / head[1]
    };
    assert!(share_of_noisy(0.5, 0) > 1.5 * share_of_noisy(0.0, 0));
    assert_eq!(share_of_noisy(0.5, 1), share_of_noisy(0.5, 1));
    assert_fails(ReadoutFitConfig::new().with_dropout(1.0).validate(), &["dropout"]);
}
