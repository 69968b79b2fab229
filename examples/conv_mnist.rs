//! Two blocks of filters learn from patches of digits with no labels and no gradients; then a linear readout
//! classifies MNIST from their pooled outputs.
//!
//! `cargo run --example conv_mnist`

mod common;

use burn_plasticity::backend::Selection;
use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::model::ComparisonConfig;
use burn_plasticity::prelude::*;
use burn_plasticity::view::FieldsConfig;
use clap::{Parser, ValueEnum};
use common::{Compare, Data, Fallible, Flags, Report, progress, while_busy};
use serde_json::json;

/// Learn filters from patches of MNIST with a local rule, and classify the digits from them.
#[derive(Parser)]
struct Arguments {
    /// What the filters learn by
    #[arg(long, value_enum, default_value = "hopfield")]
    rule: RuleName,
    /// How large a network, trained for how long
    #[arg(long, value_enum, default_value = "default")]
    preset: Preset,
    #[command(flatten)]
    flags: Flags,
    #[command(flatten)]
    compare: Compare,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
enum RuleName {
    /// Krotov and Hopfield's competing units
    Hopfield,
    /// BCM among competing units
    Bcm,
    /// Soft competition
    Softhebb,
    /// Nothing: random filters in the same network
    Random,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
enum Preset {
    /// 4 and 16 filters on 1,000 images, to check a backend in seconds
    Quick,
    /// 32 and 512 filters
    Default,
}

fn rule(name: RuleName, units: usize, seed: u64) -> RuleConfig {
    let rule: RuleConfig = match name {
        RuleName::Hopfield => HopfieldConfig::new(0, units).with_delta(0.2).into(),
        RuleName::Bcm => BcmConfig::competing(0, units).into(),
        RuleName::Softhebb => SoftHebbConfig::new(0, units).into(),
        RuleName::Random => return HopfieldConfig::published(0, units).with_seed(seed).into(),
    };
    rule.with_initializer(Initializer::Samples).with_seed(seed)
}

/// Whitened patches with so high a `floor` under their variances, and both signs of each filter.
fn block(side: usize, floor: f64, power: f64, pooling: Pooling, seed: u64) -> BlockConfig {
    let conv = ConvConfig::new(vec![side; 2]).with_padding(Padding::Same).with_seed(seed);
    let conv = conv.with_patches_per_image(Some(5)).with_whiten(true).with_whiten_epsilon(floor);
    BlockConfig::new(conv)
        .with_activation(BlockActivation::BothSigns { power })
        .with_pooling(Some(pooling))
}

fn main() -> Fallible {
    let Arguments { rule: name, preset, flags, compare } = &Arguments::parse();
    let mut report =
        Report::start(flags, "filters.png", json!({ "rule": name, "preset": preset }))?;
    let Selection { device, host, .. } = report.backend(Backend::select(flags.backend)?);
    let quick = *preset == Preset::Quick;
    let Data { train, test, origin } = flags.mnist(quick.then_some(1000))?;
    let (shape, labels) = (train.shape().to_vec(), train.labels().cloned().ok_or("no labels")?);
    let images = train.into_tensor(&host) / 255.0;

    let (seed, [first, second]) = (flags.seed, if quick { [4, 16] } else { [32, 512] });
    let halved = Pooling::Soft { size: 2, stride: 2, padding: 0 };
    let config = StackConfig::new([&[1], &shape[..]].concat())
        .with_block(
            rule(*name, flags.units.unwrap_or(first), seed),
            block(7, 0.1, 0.5, halved, seed),
        )
        .with_block(
            rule(*name, second, seed),
            block(3, 1.0, 1.0, Pooling::SoftGrid { size: 3 }, seed),
        );
    let epochs = if *name == RuleName::Random { 0 } else { flags.epochs.unwrap_or(1) };
    let fit =
        FitConfig::new().with_epochs(epochs).with_learning_rate(0.05).with_layer_by_layer(true);
    let mut stack = config.init_on(&images, &device)?;

    let learned = stack.fit_with(&images, &fit.with_seed(flags.seed), progress::learning())?;
    report.learned(&learned, images.dims()[0]);
    let conv = &stack.blocks[0].conv;
    FieldsConfig::new(conv.filter_shape())
        .draw(&conv.rule.weight().val())?
        .write_png(&report.picture)?;

    let readout = ClassifierConfig::new(labels.classes().len())
        .with_unit_length(false)
        .with_loss(ReadoutLoss::Smoothed { share: 0.1 });
    let fit = ReadoutFitConfig::new()
        .with_epochs(30)
        .with_learning_rate(1e-3)
        .with_weight_decay(5e-4)
        .with_augmentation(Some(Augmentation::new().with_shift(2).with_copies(2)));
    let mut classifier = readout.try_init(stack)?;
    let fit = fit.with_seed(flags.seed);
    let trained = classifier.fit_with(&images, labels.indices(), &fit, progress::readout())?;
    report.facts["readout_seconds"] = json!(trained.duration.as_secs_f64());

    let test_images = test.to_tensor(&host) / 255.0;
    let predicted = while_busy("Scoring", || classifier.predict(&test_images))?;
    report.score(&predicted, test.label_indices()?);

    let controls = compare.wanted(ComparisonConfig::new(config.into(), readout, fit), false);
    let parts = [(&images, labels.indices()), (&test_images, test.label_indices()?)];
    report.compare(controls, parts, &predicted, &device)?;
    report.print(&origin);
    Ok(())
}
