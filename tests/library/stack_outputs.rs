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
