//! Pretraining, training and scoring, on volumes of any size.

use burn::module::Param;
use burn::optim::AdamConfig;
use burn::prelude::*;
use burn_plasticity::learn::{FitReport, StepPlan};
use burn_plasticity::nn::{CropConfig, UNet3d, UNet3dConfig, dice_scores};
use burn_plasticity::prelude::*;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::common::{Fallible, Meter, progress};
use crate::volumes::Case;

/// The largest side that is trained on or segmented at once.
const WINDOW: usize = 64;

pub fn pretrain(network: &mut UNet3d, cases: &[Case], device: &Device) -> Fallible<FitReport> {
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
    let mut conv = config.try_init(rule.try_init(device)?)?;
    let fit = FitConfig::new().with_epochs(10).with_batch_size(2).with_seed(seed);
    let report = conv.fit_with(&images, &fit, progress::learning())?;
    // A norm follows, so only the filters' directions matter. They keep the length of He's start.
    let learned = conv.to_conv3d()?.weight.val();
    let lengths = learned.clone().square().sum_dims(&[1, 2, 3, 4]).sqrt();
    network.encoder[0].convs[0].weight = Param::from_tensor(learned / lengths * 2_f64.sqrt());
    Ok(report)
}

pub fn train(network: UNet3d, cases: &[Case], epochs: usize) -> Fallible<UNet3d> {
    let (seed, mut adam) = (network.config().seed, AdamConfig::new().with_epsilon(1e-8).init());
    let (mut network, mut random) = (network.train(), ChaCha8Rng::seed_from_u64(seed));
    for step in StepPlan::new(epochs, 1, 3e-3)
        .with_seed(seed)
        .steps(cases.len())?
        .inspect(progress::training())
    {
        let Case { image, labels, .. } = &cases[step.rows[0] as usize];
        let [z, y, x] = labels.dims().map(|len| {
            let start = random.random_range(0..=len.saturating_sub(WINDOW));
            start..len.min(start + WINDOW)
        });
        let labels = labels.clone().slice([z.clone(), y.clone(), x.clone()]).unsqueeze();
        let gradients =
            network.gradients(network.loss(image.clone().slice(s![.., .., z, y, x]), labels));
        network = adam.step(step.learning_rate, network, gradients);
    }
    Ok(network.valid())
}

pub fn segment(network: &UNet3d, case: &Case) -> Fallible<Tensor<3, Int>> {
    let probabilities =
        network.probabilities_in_windows(case.image.clone(), [WINDOW; 3], 0.5, |_, _| ())?;
    Ok(probabilities.argmax(1).reshape(case.labels.dims()))
}

/// The mean over whole volumes and foreground classes.
pub fn mean_dice(network: &UNet3d, cases: &[Case]) -> Fallible<f64> {
    let (meter, mut scores) = (Meter::new("Scoring"), Vec::new());
    for (done, case) in (1..).zip(cases) {
        scores.extend(
            &dice_scores(&segment(network, case)?, &case.labels, network.config().classes)?[1..],
        );
        meter.show(done, cases.len() as u64, || format!("{done}/{} volumes", cases.len()));
    }
    Ok(scores.iter().sum::<f64>() / scores.len() as f64)
}
