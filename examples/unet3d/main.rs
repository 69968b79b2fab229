//! A 3D U-Net learns to segment volumes, and its first layer can learn from unlabelled ones first.
//!
//! `cargo run --example unet3d -- --data DIR`

#[path = "../common/mod.rs"]
mod common;
mod volumes;

use std::process::ExitCode;

use burn::module::Param;
use burn::prelude::*;
use burn_plasticity::nn::{CropConfig, UNet3d, UNet3dConfig, dice_scores};
use burn_plasticity::prelude::*;
use burn_plasticity::view::draw_slices;
use clap::Parser;
use common::{Descent, Fallible, Flags, Meter, Run, Size};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::json;
use volumes::Case;

/// The largest side that is trained on or segmented at once.
const WINDOW: usize = 64;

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

fn pretrain(network: &mut UNet3d, cases: &[Case], run: &mut Run) -> Fallible {
    let UNet3dConfig { channels, filters, seed, .. } = *network.config();
    let shared = (2..5)
        .map(|axis| cases.iter().map(|case| case.image.dims()[axis]).fold(WINDOW, usize::min));
    let crop = CropConfig::Centred(shared.collect()).init();
    let images =
        Tensor::cat(cases.iter().map(|case| crop.forward(case.image.clone())).collect(), 0);
    let config = ConvConfig::new(vec![3; 3])
        .with_padding(Padding::Same)
        .with_whiten(true)
        .with_patches_per_image(Some(200))
        .with_seed(seed);
    let rule = HopfieldConfig::new(config.inputs(channels), filters).with_seed(seed);
    rule.validate()?;
    let mut conv = config.init(rule.init(&run.device));
    run.learn(&mut conv, &images, FitConfig::new().with_epochs(10).with_batch_size(2))?;
    // A norm follows, so only the filters' directions matter. They keep the length of He's start.
    let learned = conv.to_conv3d()?.weight.val();
    let lengths = learned.clone().square().sum_dims(&[1, 2, 3, 4]).sqrt();
    network.encoder[0].convs[0].weight = Param::from_tensor(learned / lengths * 2_f64.sqrt());
    Ok(())
}

fn train(network: UNet3d, cases: &[Case], epochs: usize) -> UNet3d {
    let (seed, mut adam) = (network.config().seed, Descent::adam());
    let (mut network, mut random) = (network.train(), ChaCha8Rng::seed_from_u64(seed));
    for (_, rate, rows) in
        (Descent { epochs, batch_size: 1, learning_rate: 3e-3, seed }).steps_over(cases.len())
    {
        let Case { image, labels, .. } = &cases[rows[0] as usize];
        let [z, y, x] = labels.dims().map(|len| {
            let start = random.random_range(0..=len.saturating_sub(WINDOW));
            start..len.min(start + WINDOW)
        });
        let labels = labels.clone().slice([z.clone(), y.clone(), x.clone()]).unsqueeze();
        let gradients =
            network.gradients(network.loss(image.clone().slice(s![.., .., z, y, x]), labels));
        network = adam.step(rate, network, gradients);
    }
    network.valid()
}

fn segment(network: &UNet3d, case: &Case) -> Fallible<Tensor<3, Int>> {
    let probabilities =
        network.probabilities_in_windows(case.image.clone(), [WINDOW; 3], 0.5, |_, _| ())?;
    Ok(probabilities.argmax(1).reshape(case.labels.dims()))
}

/// The mean over whole volumes and foreground classes.
fn mean_dice(network: &UNet3d, cases: &[Case]) -> Fallible<f64> {
    let (meter, mut scores) = (Meter::new("Scoring"), Vec::new());
    for (done, case) in (1..).zip(cases) {
        scores.extend(
            &dice_scores(&segment(network, case)?, &case.labels, network.config().classes)?[1..],
        );
        meter.show(done, cases.len() as u64, || format!("{done}/{} volumes", cases.len()));
    }
    Ok(scores.iter().sum::<f64>() / scores.len() as f64)
}

fn run(&Arguments { preset, labelled, pretrain: pretraining, ref flags }: &Arguments) -> Fallible {
    let mut run = Run::start(
        flags,
        "unet3d_slices.png",
        json!({ "preset": preset, "pretrain": pretraining }),
    )?;
    let (cases, origin) = match &flags.data {
        Some(folder) => {
            (volumes::read(folder, &run.device)?, format!("NIfTI files in {}", folder.display()))
        }
        None => (
            volumes::synthetic(preset.pick(15, 60), &run.device),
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
    config.validate()?;
    let mut network = config.init(&run.device);
    run.facts["untrained_dice"] = json!(mean_dice(&network, &held)?);
    if pretraining {
        pretrain(&mut network, &cases, &mut run)?;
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
    let network = train(network, &cases, epochs);
    network.save(flags.output("unet3d.safetensors")?)?;

    let predicted = segment(&network, shown)?;
    let image = shown.image.clone().narrow(1, 0, 1).reshape(predicted.dims());
    draw_slices(&image, &[("truth", &shown.labels), ("prediction", &predicted)])?
        .write_png(&run.picture)?;
    if let Some(source) = &shown.source {
        let path = flags.output(&format!("predicted_{}", shown.name))?;
        source.write_labels(&path, &predicted)?;
        run.facts["prediction"] = json!(path.to_string_lossy());
    }
    let dice = mean_dice(&network, &held)?;
    if !flags.json {
        println!("Mean Dice: {dice:.3} on {} {} volumes of {origin}", held.len(), flags.split());
    }
    (run.facts["mean_dice"], run.facts["path"]) = (json!(dice), json!(network.path()?));
    (run.facts["units"], run.facts["epochs"], run.facts["train_samples"]) =
        (json!(filters), json!(epochs), json!(cases.len()));
    run.report(&origin);
    Ok(())
}

fn main() -> ExitCode {
    common::exit(run(&Arguments::parse()))
}
