//! The U-Net's sigmoid outputs, and its `fit`.

use burn::prelude::*;
use burn_plasticity::backprop::Segmentation;
use burn_plasticity::nn::{UNet3d, UNet3dConfig};
use burn_plasticity::prelude::*;

use crate::common::*;

/// Voxels of 0, 0.5 and 1.
fn volume(seed: u64) -> Tensor<4> {
    let depth = 4 + seed as usize % 2;
    (uniform([depth, 30], seed, &cpu()) * 3.0).floor().reshape([1, depth, 5, 6]) / 2.0
}

/// The second region lies within the first.
fn nested(volume: &Tensor<4>) -> Tensor<4> {
    Tensor::cat([0.25, 0.75].map(|level| volume.clone().greater_elem(level).float()).into(), 0)
}

fn small(config: UNet3dConfig, device: &Device) -> UNet3d {
    config.with_blocks(1).with_filters(4).init(device)
}

#[test]
fn the_sigmoid_loss_is_the_binary_cross_entropy_plus_dice() {
    for device in devices() {
        let network = small(UNet3dConfig::for_regions(1, 2), &device);
        let [volume, masks] = [volume(0), nested(&volume(0))]
            .map(|part| Tensor::<4>::from_data(part.into_data(), &device).unsqueeze());
        let chances = Vec::from_iter(
            values(&network.forward(volume.clone()))
                .iter()
                .map(|logit| 1.0 / (1.0 + (-logit).exp())),
        );
        let region = |(chances, truth): (&[f32], &[f32])| {
            let sum = |term: fn(f32, f32) -> f32| {
                chances.iter().zip(truth).map(|(&p, &t)| term(p, t)).sum::<f32>()
            };
            sum(|p, t| -t * p.ln() - (1.0 - t) * (1.0 - p).ln()) / 120.0 + 1.0
                - 2.0 * sum(|p, t| p * t) / sum(|p, t| p + t)
        };
        let expected =
            chances.chunks(120).zip(values(&masks).chunks(120)).map(region).sum::<f32>() / 2.0;
        assert_close(
            &values(&network.loss_of_masks(volume.clone(), masks)),
            &[expected],
            1e-4,
            "the loss",
        );
        let found = network.probabilities_in_windows(volume, [9; 3], 0.5, |_, _| ()).unwrap();
        assert_close(&values(&found), &chances, 1e-4, "the probabilities");
    }
}

#[test]
fn it_learns_one_structure_overlapping_regions_and_classes() {
    let labelled = |seeds: std::ops::Range<u64>, classes: f32| {
        Segmentation::new(
            seeds
                .map(volume)
                .map(|volume| (volume.clone(), (volume * classes).squeeze_dim(0).floor().int())),
        )
    };
    let masked = |seeds: std::ops::Range<u64>| {
        Segmentation::from_masks(seeds.map(volume).map(|volume| (volume.clone(), nested(&volume))))
    };
    let cases = [
        (UNet3dConfig::for_regions(1, 1), labelled(0..10, 1.0), labelled(10..13, 1.0)),
        (UNet3dConfig::for_regions(1, 2), masked(0..10), masked(10..13)),
        (UNet3dConfig::new(1, 3), labelled(0..10, 2.0), labelled(10..13, 2.0)),
    ];
    for (config, train, test) in cases {
        let mut network = small(config, &cpu());
        assert!(test.mean_dice(&network, drop).unwrap() < 0.75);
        let fit = BackpropConfig::for_volumes()
            .with_epochs(30)
            .with_learning_rate(0.03)
            .with_validation_share(0.1);
        let report = network.fit(&train.with_window([4, 5, 5]), &fit).unwrap();
        let network = UNet3d::from_bytes(&network.to_bytes().unwrap(), &cpu()).unwrap();
        let scores = [report.validation_scores[29], test.mean_dice(&network, drop).unwrap()];
        assert!(scores.iter().all(|&score| score > 0.9), "{scores:?}");
        let labels = network.segment(volume(20), [64; 3]).unwrap().greater_elem(0).float();
        let truth = volume(20)
            .greater_elem(if network.config().classes == 1 { 0.75 } else { 0.25 })
            .float();
        assert!((labels - truth.squeeze_dim(0)).abs().mean().into_scalar::<f32>() < 0.1);
    }
}

#[test]
fn a_bad_volume_is_named() {
    let (mut network, fit) =
        (small(UNet3dConfig::for_regions(1, 2), &cpu()), BackpropConfig::for_volumes());
    let (good, masks) = (volume(0), nested(&volume(0)));
    for (bad, word) in [
        ((good.clone(), masks.clone() * 255.0), "0 or 1"),
        ((volume(1), masks.clone()), "shape"),
        ((masks.clone(), masks.clone()), "channels"),
    ] {
        let cases = Segmentation::from_masks([(good.clone(), masks.clone()), bad]);
        assert_fails(network.fit(&cases, &fit), &["volume 1", word]);
    }
    assert_fails(UNet3dConfig::new(1, 1).validate(), &["for_regions"]);
}
