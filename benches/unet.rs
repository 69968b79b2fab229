//! A training step of the 3D U-Net against PyTorch, timed in the same run. See `docs/layers.md`.

mod common;

use burn::optim::AdamConfig;
use burn::prelude::*;
use burn_plasticity::nn::UNet3dConfig;
use burn_plasticity::prelude::*;
use common::{memory, milliseconds, python, take_turns, time_python};

fn main() {
    let device = Backend::Flex.device().unwrap();
    let noise =
        Initializer::Normal { mean: 0.0, std: 1.0 }.weights([35, 50 * 36], 0, &device).unwrap();
    let labels = noise.clone().abs().clamp_max(2.0).int().reshape([1, 35, 50, 36]);
    let volume = noise.reshape([1, 1, 35, 50, 36]);
    println!(
        "| Filters | Ours, ms | PyTorch | With channels last | Ours / faster peer | Peak, MB |\n|--:|--:|--:|--:|--:|--:|"
    );
    for filters in [16, 32] {
        let ours = || {
            let (mut network, mut adam) = (
                UNet3dConfig::new(1, 3).with_filters(filters).init(&device).train(),
                AdamConfig::new().init(),
            );
            milliseconds(3, || {
                let gradients = network.gradients(network.loss(volume.clone(), labels.clone()));
                network = adam.step(1e-3, network.clone(), gradients);
            })
        };
        let peer = |layout: &str| {
            let mut command = python("unet.py");
            command.arg(filters.to_string()).arg(layout);
            time_python(command)
        };
        let [ours, first, last] = take_turns([&ours, &|| peer("first"), &|| peer("last")]);
        let peak = memory("VmHWM:").unwrap_or(f64::NAN);
        println!(
            "| {filters} | {ours:.0} | {first:.0} | {last:.0} | **{:.2}** | {peak:.0} |",
            ours / first.min(last)
        );
    }
}
