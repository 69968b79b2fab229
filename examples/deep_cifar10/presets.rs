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
    /// 96 whitened Hopfield filters, then SoftHebb blocks of 384 and 1536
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

/// The same with Hopfield's rule on whitened patches in the first block, where SoftHebb would
/// leave most filters as noise. The readout sees every block.
fn hopfield_then_soft_hebb(units: usize, seed: u64) -> StackConfig {
    let mut blocks = soft_hebb(units, seed).blocks;
    let (rule, first) = &mut blocks[0];
    let hopfield = HopfieldConfig::published(0, units).with_k(units.min(5)).with_seed(seed);
    *rule = hopfield.with_initializer(Initializer::Samples).into();
    (first.conv.kernel_size, first.conv.whiten) = (vec![7, 7], true);

    let mut stack = StackConfig::new(SHAPE.into()).with_output_from(Some(0));
    let settings = [(100, 0.7, 1.0), (64, 1.0, 0.5), (32, 1.4, 1.0)];
    for ((rule, mut block), (patches, power, factor)) in blocks.into_iter().zip(settings) {
        block.conv = block.conv.with_patches_per_image(Some(patches)).with_seed(seed);
        let block = block.with_activation(BlockActivation::Triangle { power });
        stack = stack.with_block(rule, block.with_rate_factor(factor));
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
        Preset::Quick => (hopfield_then_soft_hebb(units(8), seed).into(), sgd(1, 10, 0.02)),
        Preset::Default => (hopfield_then_soft_hebb(units(96), seed).into(), sgd(1, 10, 0.02)),
        Preset::Softhebb => {
            (soft_hebb(units(96), seed).into(), sgd(1, 10, 0.08).with_schedule(Schedule::Constant))
        }
        Preset::OneLayer => {
            let conv = ConvConfig::new(vec![6, 6]).with_patches_per_image(Some(10)).with_seed(seed);
            let block = BlockConfig::new(conv.with_whiten(true).with_whiten_epsilon(0.03))
                .with_activation(BlockActivation::BothSigns { power: 0.5 })
                .with_pooling(Some(Pooling::Average { size: 9, stride: 6, padding: 0 }));
            let hopfield = HopfieldConfig::new(0, units(512)).with_delta(0.2).with_seed(seed);
            let hopfield = hopfield.with_initializer(Initializer::Samples);
            (StackConfig::new(SHAPE.into()).with_block(hopfield, block).into(), sgd(1, 100, 0.05))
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
        Preset::Quick => (
            plain.with_unit_length(false),
            adam.with_epochs(30).with_learning_rate(1e-3).with_dropout(0.2),
        ),
        Preset::OneLayer => {
            let adam = adam.with_learning_rate(0.07 / (features as f64).sqrt()).with_dropout(0.3);
            (
                plain.with_unit_length(false),
                adam.with_augmentation(Some(Augmentation::new().with_flip(true))),
            )
        }
        Preset::Softhebb => {
            (plain.with_unit_length(false), adam.with_learning_rate(1e-4).with_dropout(0.5))
        }
        Preset::Default => {
            let mirrored = Augmentation::new().with_flip(true).with_shift(2);
            let adam = adam.with_augmentation(Some(mirrored)).with_memory(Some(3 << 29));
            (plain.with_unit_length(false), adam.with_learning_rate(2e-4).with_dropout(0.5))
        }
    }
}
