//! The networks, and how each one and its readout learn.

use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::model::LayerConfig;
use burn_plasticity::prelude::*;
use clap::ValueEnum;

use crate::common::Flags;

pub const SHAPE: [usize; 3] = [3, 32, 32];

#[derive(Clone, Copy, PartialEq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Preset {
    /// The default network, narrowed, on 2,000 images, to check a backend
    Quick,
    /// Blocks of 64 and 2048 Hopfield filters
    Default,
    /// SoftHebb's published network
    Softhebb,
    /// Thiry and others' patch network, with 512 Hopfield filters
    OneLayer,
    /// Krotov and Hopfield's dense recipe: 2000 units for 1000 epochs
    Dense,
}

/// SoftHebb's network with `units` filters in its first block, and four times as many in each next.
fn soft_hebb(units: usize, seed: u64) -> StackConfig {
    let mut stack = StackConfig::new(SHAPE.into());
    for (depth, (rule, block)) in (0..).zip(StackConfig::soft_hebb(SHAPE, seed).blocks) {
        stack =
            stack.with_block(rule.with_shape([units.saturating_mul(1 << (2 * depth)), 0]), block);
    }
    stack
}

/// Hopfield's rule on whitened patches, with both signs of each filter. A block is given as its filters,
/// their side, the floor under its patches' variances, and its pooling.
fn hopfield(blocks: &[(usize, usize, f64, Pooling)], seed: u64) -> StackConfig {
    let mut stack = StackConfig::new(SHAPE.into()).with_mirror(Some(true));
    for &(units, side, floor, pooling) in blocks {
        let rule = HopfieldConfig::new(0, units).with_delta(0.2).with_seed(seed);
        let conv = ConvConfig::new(vec![side; 2])
            .with_padding(Padding::Same)
            .with_padding_mode(PaddingMode::Reflect)
            .with_patches_per_image(Some(5))
            .with_whiten(true)
            .with_whiten_epsilon(floor)
            .with_seed(seed);
        let block = BlockConfig::new(conv)
            .with_activation(BlockActivation::BothSigns { power: 0.5 })
            .with_pooling(Some(pooling));
        stack = stack.with_block(rule.with_initializer(Initializer::Samples), block);
    }
    stack
}

/// The network, and how it learns.
pub fn network(preset: Preset, flags: &Flags) -> (LayerConfig, FitConfig) {
    let (units, seed) = (|usual| flags.units.unwrap_or(usual), flags.seed);
    let sgd = |epochs, batch_size, rate| {
        let epochs = flags.epochs.unwrap_or(epochs);
        FitConfig::new().with_epochs(epochs).with_batch_size(batch_size).with_learning_rate(rate)
    };
    match preset {
        Preset::Quick | Preset::Default => {
            let first = units(if preset == Preset::Quick { 8 } else { 64 });
            let blocks = [
                (first, 5, 0.1, Pooling::Soft { size: 2, stride: 2, padding: 0 }),
                (first.saturating_mul(32), 3, 8.0, Pooling::SoftGrid { size: 3 }),
            ];
            (hopfield(&blocks, seed).into(), sgd(1, 100, 0.05).with_layer_by_layer(true))
        }
        Preset::Softhebb => {
            (soft_hebb(units(96), seed).into(), sgd(1, 10, 0.08).with_schedule(Schedule::Constant))
        }
        Preset::OneLayer => {
            let block = (units(512), 6, 0.03, Pooling::SoftGrid { size: 4 });
            (hopfield(&[block], seed).into(), sgd(1, 100, 0.05))
        }
        Preset::Dense => {
            let hopfield = HopfieldConfig::published(3072, units(2000)).with_p(4.0).with_delta(0.3);
            (RuleConfig::from(hopfield).with_seed(seed).into(), sgd(1000, 1000, 0.02))
        }
    }
}

/// The readout, and how it learns.
pub fn readout(preset: Preset, features: usize) -> (ClassifierConfig, ReadoutFitConfig) {
    let (plain, adam) = (ClassifierConfig::new(10), ReadoutFitConfig::new().with_batch_size(100));
    match preset {
        Preset::Dense => (plain.with_power(10.0), adam),
        Preset::Softhebb => {
            (plain.with_unit_length(false), adam.with_learning_rate(1e-4).with_dropout(0.5))
        }
        Preset::Quick | Preset::Default | Preset::OneLayer => {
            let shifted = (preset == Preset::Default).then(|| Augmentation::new().with_shift(4));
            let adam = adam.with_batch_size(200).with_epochs(50).with_augmentation(shifted);
            (
                plain.with_unit_length(false).with_loss(ReadoutLoss::Smoothed { share: 0.1 }),
                adam.with_learning_rate(0.08 / (features as f64).sqrt()).with_weight_decay(2e-3),
            )
        }
    }
}
