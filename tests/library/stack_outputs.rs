//! Both signs, the outputs of several blocks, and whitening that is folded into the filters.

use burn::prelude::*;
use burn::tensor::module::adaptive_avg_pool2d;
use burn_plasticity::hebbian::AnyRule;
use burn_plasticity::learn::FeatureExtractor;
use burn_plasticity::model::Model;
use burn_plasticity::prelude::*;

use crate::common::*;

const BOTH: BlockActivation = BlockActivation::BothSigns { power: 2.0 };

fn images(device: &Device) -> Tensor<4> {
    uniform([12, 2 * 11 * 14], 0, device).reshape([12, 2, 11, 14])
}

fn two_blocks() -> StackConfig {
    let block =
        BlockConfig::new(ConvConfig::new(vec![3, 3]).with_padding(Padding::Same).with_whiten(true));
    let pooling = Some(Pooling::Max { size: 3, stride: 3, padding: 0 });
    let powered = HopfieldConfig::new(0, 5).with_p(3.0).with_output(HopfieldOutput::Current);
    StackConfig::new(vec![2, 11, 14])
        .with_block(SoftHebbConfig::new(0, 8), block.clone().with_activation(BOTH))
        .with_block(powered, block.with_pooling(pooling))
}

fn on(path: ComputePath) -> FeatureExtractor {
    FeatureExtractor::new(&LearnerConfig::new().with_path(Some(path))).unwrap()
}

#[test]
fn both_signs_are_the_triangles_of_the_response_and_of_its_negative() {
    let block =
        BlockConfig::new(ConvConfig::new(vec![1])).with_batch_norm(false).with_activation(BOTH);
    let config = StackConfig::new(vec![1, 2]).with_block(OjaConfig::new(1, 3), block);
    for (device, path) in routes() {
        let stack =
            config.init_with_weights(vec![matrix(vec![0.0, 1.0, 5.0], 1, &device)]).unwrap();
        let found = on(path).transform(&stack, &matrix(vec![1.0, -2.0], 2, &device)).unwrap();
        let expected = [0.0, 16.0, 0.0, 4.0, 9.0, 0.0, 4.0, 0.0, 1.0, 0.0, 0.0, 36.0];
        assert_close(&values(&found), &expected, 1e-6, "both signs");
    }
}

#[test]
fn an_earlier_block_is_averaged_down_and_comes_first() {
    for (device, path) in routes() {
        let (images, folder) = (images(&device), Folder::new());
        let last = two_blocks().init_for(&images).unwrap();
        let first = Stack::new(vec![2, 11, 14], last.blocks[..1].to_vec()).unwrap();
        let parts = [
            adaptive_avg_pool2d(first.forward(images.clone()), [3, 4]),
            last.forward(images.clone()),
        ];
        let all = last.with_output_from(Some(0)).unwrap();
        let found = on(path).transform(&all, &images).unwrap();
        assert_eq!(found.dims(), [12, 16 + 5, 3, 4]);
        for (part, channels) in parts.iter().zip([0..16, 16..21]) {
            assert_close(
                &values(&found.clone().narrow(1, channels.start, channels.len())),
                &values(part),
                1e-3,
                "a block",
            );
        }

        Model::from_stack(all).unwrap().save(folder.path("stack")).unwrap();
        let loaded = Model::load(folder.path("stack"), &device).unwrap();
        assert_close(
            &values(&loaded.layer().transform(&images).unwrap()),
            &values(&found),
            1e-3,
            "loaded",
        );
    }
    assert_fails(
        two_blocks().with_output_from(Some(2)).validate(),
        &["output_from is 2", "from 0 to 1"],
    );
}

#[test]
fn an_extractor_folds_again_when_the_layer_has_learned() {
    let (images, mut extractor) = (images(&cpu()), on(ComputePath::Tuned));
    let mut stack: Stack<AnyRule> = two_blocks().init_for(&images).unwrap();
    for _ in 0..3 {
        let found = extractor.transform(&stack, &images).unwrap();
        assert_close(&values(&found), &values(&stack.forward(images.clone())), 1e-3, "folded");
        stack.fit(&images, &FitConfig::new().with_epochs(1).with_learning_rate(0.5)).unwrap();
    }
}

/// A stack that only pools signals of one channel.
fn pooling_alone(pooling: Pooling, len: usize, device: &Device) -> Stack<AnyRule> {
    let block = BlockConfig::new(ConvConfig::new(vec![1]))
        .with_batch_norm(false)
        .with_activation(BlockActivation::Pointwise(Activation::Linear))
        .with_pooling(Some(pooling));
    let config = StackConfig::new(vec![1, len]).with_block(OjaConfig::new(1, 1), block);
    config.init_with_weights(vec![matrix(vec![1.0], 1, device)]).unwrap()
}

#[test]
fn soft_pooling_is_the_fourth_root_of_a_gaussian_mean_of_fourth_powers() {
    let signal = [3.0_f32, -1.0, 0.0, 2.0, -4.0, 0.5, 1.0, 6.0];
    let pooled = |middle: f32, spread: f32, pixels: std::ops::Range<usize>| {
        let weight = |at: usize| (-((at as f32 - middle) / spread).powi(2) / 2.0).exp();
        let sum: f32 = pixels.clone().map(|at| weight(at) * signal[at].powi(4)).sum();
        (sum / pixels.map(weight).sum::<f32>()).powf(0.25)
    };
    let pairs = [(0.5, 0..4), (2.5, 0..6), (4.5, 2..8), (6.5, 4..8)]
        .map(|(middle, pixels)| pooled(middle, 1.0, pixels));
    let thirds = [(5.0 / 6.0, 0..6), (3.5, 0..8), (37.0 / 6.0, 2..8)]
        .map(|(middle, pixels)| pooled(middle, 4.0 / 3.0, pixels));
    let padded = [(0.0, 0..5), (5.0, 1..8)].map(|(middle, pixels)| pooled(middle, 1.5, pixels));
    for (device, path) in routes() {
        for (pooling, expected) in [
            (Pooling::Soft { size: 2, stride: 2, padding: 0 }, &pairs[..]),
            (Pooling::SoftGrid { size: 4 }, &pairs),
            (Pooling::SoftGrid { size: 3 }, &thirds),
            (Pooling::Soft { size: 3, stride: 5, padding: 1 }, &padded),
        ] {
            let (stack, input) =
                (pooling_alone(pooling, 8, &device), matrix(signal.into(), 8, &device));
            let found = on(path).transform(&stack, &input).unwrap();
            assert_close(&values(&found), expected, 1e-5, &format!("{pooling:?}"));
        }
    }
}

#[test]
fn soft_pooling_has_finite_gradients_where_a_window_is_silent() {
    let device = cpu().autodiff();
    let stack = pooling_alone(Pooling::SoftGrid { size: 4 }, 8, &device);
    let input = matrix(vec![2.0, 1e-9, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], 8, &device).require_grad();
    let gradients = stack.forward(input.clone()).sum().backward();
    let slopes = values(&input.grad(&gradients).unwrap());
    assert!(slopes[0] > 0.5 && slopes[1..].iter().all(|slope| slope.abs() < 1e-6), "{slopes:?}");
}

#[test]
fn a_mirror_averages_the_outputs_of_an_image_and_of_its_mirror_image() {
    for (device, path) in routes() {
        let (images, folder) = (images(&device), Folder::new());
        let stack = two_blocks().with_mirror(Some(true)).init_for(&images).unwrap();
        let (plain, flipped) = (stack.clone().with_mirror(false), images.clone().flip([3]));
        let expected =
            values(&((plain.forward(images.clone()) + plain.forward(flipped.clone())) / 2.0));
        Model::from_stack(stack.clone()).unwrap().save(folder.path("stack")).unwrap();
        let loaded = Model::load(folder.path("stack"), &device).unwrap();
        for found in [
            on(path).transform(&stack, &images),
            on(path).transform(&stack, &flipped),
            loaded.layer().transform(&images),
        ] {
            assert_close(&values(&found.unwrap()), &expected, 1e-3, "mirrored");
        }
    }
}
