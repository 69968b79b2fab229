//! A training step of the 3D U-Net.

use burn::optim::AdamConfig;
use burn::prelude::*;
use burn_plasticity::nn::UNet3dConfig;
use burn_plasticity::prelude::*;

use crate::Times;
use crate::common::{milliseconds, python, take_turns, time_python};

pub fn time(filters: usize) -> Times {
    let device = Backend::Flex.device().unwrap();
    let noise =
        Initializer::Normal { mean: 0.0, std: 1.0 }.weights([35, 50 * 36], 0, &device).unwrap();
    let labels = noise.clone().abs().clamp_max(2.0).int().reshape([1, 35, 50, 36]);
    let volume = noise.reshape([1, 1, 35, 50, 36]);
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
    Times { ours, peers: vec![("PyTorch", first), ("PyTorch, channels last", last)] }
}
