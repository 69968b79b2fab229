//! BCM on whitened patches of photographs develops oriented edges, like the simple cells of the
//! visual cortex.
//!
//! `cargo run --example receptive_fields`

mod common;

use burn_plasticity::backend::Selection;
use burn_plasticity::data::ReadConfig;
use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::prelude::*;
use burn_plasticity::view::FieldsConfig;
use clap::{Parser, ValueEnum};
use common::{Fallible, Flags, Report, progress};
use serde_json::json;

/// Learn filters from patches of photographs, and draw them. --data is a folder of your own.
#[derive(Parser)]
struct Arguments {
    /// What the filters learn by
    #[arg(long, value_enum, default_value = "bcm")]
    rule: RuleName,
    /// How many filters, trained for how long
    #[arg(long, value_enum, default_value = "default")]
    preset: Preset,
    /// Keep the colours, which brings colour blobs beside the edges
    #[arg(long, alias = "color")]
    colour: bool,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
enum RuleName {
    /// BCM with lateral inhibition
    Bcm,
    /// Krotov and Hopfield's competing units
    Hopfield,
    /// Nothing: the random start, as a control
    Random,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
enum Preset {
    /// 8 filters for 200 steps, to check a backend
    Quick,
    /// 72 filters for 3,000 steps
    Default,
}

fn main() -> Fallible {
    let Arguments { rule, preset, colour, flags } = &Arguments::parse();
    let mut report = Report::start(flags, "edges.png", json!({ "rule": rule, "preset": preset }))?;
    let Selection { device, host, .. } = report.backend(Backend::select(flags.backend)?);
    let bundled = concat!(env!("CARGO_MANIFEST_DIR"), "/data/photos/images");
    let folder = flags.data.clone().unwrap_or(bundled.into());
    let reader = ReadConfig::new().with_image_size(Some([256, 256]));
    let photos = reader.read_with(&folder, |note| eprintln!("note: {note}"))?;
    let &[channels, height, width] = photos.shape() else {
        return Err("the data are not images; give --data a folder of photographs".into());
    };
    let count = photos.len();
    eprintln!("Data: {count} photographs in {}", folder.display());
    let mut images = photos.into_tensor(&host).reshape([count, channels, height, width]) / 255.0;
    if !colour {
        images = images.mean_dim(1);
    }

    // Each step draws about 1000 patches from up to 8 photographs.
    let (units, steps) = if *preset == Preset::Quick { (8, 200) } else { (72, 3000_usize) };
    let batch_size = count.min(8);
    let conv = ConvConfig::new(vec![12, 12])
        .with_patches_per_image(Some(1000 / batch_size))
        .with_centre(true)
        // Otherwise the few patches of highest contrast claim every filter.
        .with_normalize(true)
        .with_normalize_epsilon(2e-4)
        .with_whiten(true)
        .with_seed(flags.seed);
    let (inputs, units) = (conv.inputs(images.dims()[1]), flags.units.unwrap_or(units));
    let fit = FitConfig::new().with_batch_size(batch_size);
    let (config, fit) = match rule {
        RuleName::Hopfield => {
            (HopfieldConfig::published(inputs, units).into(), fit.with_learning_rate(0.05))
        }
        RuleName::Bcm | RuleName::Random => (
            RuleConfig::from(
                BcmConfig::new(inputs, units)
                    .with_threshold(BcmThreshold::Batch)
                    .with_initializer(Initializer::HeNormal)
                    .with_interaction(-0.05),
            ),
            fit.with_optimizer(Optimizer::ADAM).with_learning_rate(3e-3),
        ),
    };
    let mut conv = conv.try_init(config.with_seed(flags.seed).try_init(&device)?)?;

    let epochs = flags.epochs.unwrap_or(steps.div_ceil(count.div_ceil(batch_size)));
    let fit = fit.with_epochs(if *rule == RuleName::Random { 0 } else { epochs });
    let learned = conv.fit_with(&images, &fit.with_seed(flags.seed), progress::learning())?;
    report.learned(&learned, images.dims()[0]);
    FieldsConfig::new(conv.filter_shape())
        .draw(&conv.rule.weight().val())?
        .write_png(&report.picture)?;
    report.print(&folder.display().to_string());
    Ok(())
}
