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
    /// One layer of 400 whitened Hopfield filters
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
/// leave most filters as noise.
fn hopfield_then_soft_hebb(units: usize, seed: u64) -> StackConfig {
    let mut stack = soft_hebb(units, seed);
    let (rule, block) = &mut stack.blocks[0];
    *rule = HopfieldConfig::new(rule.shape()[1], units).with_delta(0.2).with_seed(seed).into();
    (block.conv.whiten, block.conv.patches_per_image, block.conv.seed) = (true, Some(100), seed);
    for ((_, block), factor) in stack.blocks.iter_mut().zip([1.0, 0.5, 1.0]) {
        block.rate_factor = factor;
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
            let conv = ConvConfig::new(vec![5, 5]).with_patches_per_image(Some(50)).with_seed(seed);
            let conv = conv.with_centre(true).with_normalize(true).with_whiten(true);
            let hopfield =
                HopfieldConfig::new(conv.inputs(3), units(400)).with_delta(0.2).with_seed(seed);
            let block = BlockConfig::new(conv).with_pooling(Some(Pooling::Grid { size: 4 }));
            (StackConfig::new(SHAPE.into()).with_block(hopfield, block).into(), sgd(2, 10, 0.05))
        }
        Preset::Dense => {
            let hopfield = HopfieldConfig::new(3072, units(2000)).with_p(4.0).with_delta(0.3);
            (RuleConfig::from(hopfield).with_seed(seed).into(), sgd(1000, 1000, 0.02))
        }
    }
}

/// The readout, and how it learns.
pub fn readout(preset: Preset) -> (ClassifierConfig, ReadoutFitConfig) {
    let (plain, adam) = (ClassifierConfig::new(10), ReadoutFitConfig::new().with_batch_size(100));
    match preset {
        Preset::Dense => (plain.with_power(10.0), adam),
        Preset::Quick | Preset::OneLayer => (
            plain.with_unit_length(false),
            adam.with_epochs(30).with_learning_rate(1e-3).with_dropout(0.2),
        ),
        Preset::Default | Preset::Softhebb => {
            (plain.with_unit_length(false), adam.with_learning_rate(1e-4).with_dropout(0.5))
        }
    }
}
