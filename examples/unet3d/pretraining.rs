//! Learning the first layer from volumes without labels.

use burn::module::Param;
use burn::prelude::*;
use burn_plasticity::learn::FitReport;
use burn_plasticity::nn::{CropConfig, UNet3d, UNet3dConfig};
use burn_plasticity::prelude::*;

use crate::common::{Fallible, progress};
use crate::volumes::{Case, WINDOW};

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
    let rule = HopfieldConfig::published(config.inputs(channels), filters).with_seed(seed);
    let mut conv = config.try_init(rule.try_init(device)?)?;
    let fit = FitConfig::new().with_epochs(10).with_batch_size(2).with_seed(seed);
    let report = conv.fit_with(&images, &fit, progress::learning())?;
    // A norm follows, so only the filters' directions matter. They keep the length of He's start.
    let learned = conv.to_conv3d()?.weight.val();
    let lengths = learned.clone().square().sum_dims(&[1, 2, 3, 4]).sqrt();
    network.encoder[0].convs[0].weight = Param::from_tensor(learned / lengths * 2_f64.sqrt());
    Ok(report)
}
