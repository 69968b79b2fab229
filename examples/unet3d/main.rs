//! A 3D U-Net learns to segment volumes, and its first layer can learn from unlabelled ones first.
//!
//! `cargo run --example unet3d -- --data DIR`

#[path = "../common/mod.rs"]
mod common;
mod pretraining;
mod volumes;

use burn_plasticity::backend::Selection;
use burn_plasticity::nn::{UNet3d, UNet3dConfig};
use burn_plasticity::prelude::*;
use burn_plasticity::view::draw_slices;
use clap::Parser;
use common::{Fallible, Flags, Meter, Report, Size, progress};
use pretraining::pretrain;
use serde_json::json;
use volumes::{Case, WINDOW, segmentation};

/// Train a 3D U-Net on NIfTI volumes in DIR/images and DIR/labels, or on synthetic shapes.
#[derive(Parser)]
struct Arguments {
    /// How large a network, trained for how long
    #[arg(long, value_enum, default_value = "default")]
    preset: Size,
    /// Use the labels of only this many training volumes, evenly spaced
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    labelled: Option<u32>,
    /// First learn the first layer from all training volumes, without labels, by Krotov and Hopfield's rule
    #[arg(long)]
    pretrain: bool,
    #[command(flatten)]
    flags: Flags,
}

fn mean_dice(network: &UNet3d, cases: &[Case]) -> Fallible<f64> {
    let (meter, total) = (Meter::new("Scoring"), cases.len());
    let show =
        |done: usize| meter.show(done as u64, total as u64, || format!("{done}/{total} volumes"));
    Ok(segmentation(cases).mean_dice(network, show)?)
}

fn main() -> Fallible {
    let Arguments { preset, labelled, pretrain: pretraining, ref flags } = Arguments::parse();
    let mut report = Report::start(
        flags,
        "unet3d_slices.png",
        json!({ "preset": preset, "pretrain": pretraining }),
    )?;
    let Selection { device, .. } = report.backend(Backend::select(flags.backend)?);
    let (cases, origin) = match &flags.data {
        Some(folder) => {
            (volumes::read(folder, &device)?, format!("NIfTI files in {}", folder.display()))
        }
        None => (
            volumes::synthetic(preset.pick(15, 60), &device),
            "synthetic shapes, since there is no --data".into(),
        ),
    };
    let classes =
        cases.iter().map(|case| case.labels.clone().max().into_scalar::<i64>() as usize + 1).max();
    let [mut held, mut cases] = volumes::hold_out(cases);
    if flags.validate {
        [held, cases] = volumes::hold_out(cases);
    }
    let Some((shown, classes)) = held.first().zip(classes) else {
        return Err("there are too few volumes to hold out every fifth; give at least 5, or 6 with --validate".into());
    };
    eprintln!(
        "Data: {origin} ({} training and {} {} volumes)",
        cases.len(),
        held.len(),
        flags.split()
    );

    let filters = flags.units.unwrap_or(preset.pick(4, 16));
    let config = UNet3dConfig::new(shown.image.dims()[1], classes)
        .with_filters(filters)
        .with_blocks(preset.pick(2, 4))
        .with_seed(flags.seed);
    let mut network = config.try_init(&device)?;
    report.facts["untrained_dice"] = json!(mean_dice(&network, &held)?);
    if pretraining {
        report.learned(&pretrain(&mut network, &cases, &device)?, cases.len());
    }
    let (all, used) =
        (cases.len(), labelled.map_or(cases.len(), |count| cases.len().min(count as usize)));
    let cases: Vec<Case> = (0..)
        .zip(cases)
        .filter(|(index, _)| index * used % all < used)
        .map(|(_, case)| case)
        .collect();
    // Few volumes need more passes.
    let epochs = flags.epochs.unwrap_or(preset.pick(200, 400_usize).div_ceil(used).max(8));
    let fit = BackpropConfig::for_volumes().with_epochs(epochs).with_seed(flags.seed);
    network.fit_with(&segmentation(&cases), &fit, progress::training())?;
    network.save(flags.output("unet3d.safetensors")?)?;

    let predicted = network.segment(shown.image.clone().squeeze_dim(0), [WINDOW; 3])?;
    let image = shown.image.clone().narrow(1, 0, 1).reshape(predicted.dims());
    draw_slices(&image, &[("truth", &shown.labels), ("prediction", &predicted)])?
        .write_png(&report.picture)?;
    if let Some(source) = &shown.source {
        let path = flags.output(&format!("predicted_{}", shown.name))?;
        source.write_labels(&path, &predicted)?;
        report.facts["prediction"] = json!(path.to_string_lossy());
    }
    let dice = mean_dice(&network, &held)?;
    if !flags.json {
        println!("Mean Dice: {dice:.3} on {} {} volumes of {origin}", held.len(), flags.split());
    }
    (report.facts["mean_dice"], report.facts["path"]) = (json!(dice), json!(network.path()?));
    (report.facts["units"], report.facts["epochs"], report.facts["train_samples"]) =
        (json!(filters), json!(epochs), json!(cases.len()));
    report.print(&origin);
    Ok(())
}
