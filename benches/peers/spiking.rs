//! A step of Adam on a spiking network, by surrogate gradients.

use burn::nn::loss::CrossEntropyLossConfig;
use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::*;

use crate::Times;
use crate::common::{milliseconds, python, take_turns, time_python};

pub fn time(steps: usize) -> Times {
    let device = &Backend::Flex.device().unwrap();
    let ours = || {
        let neurons = NeuronsConfig::new().with_time_step(1.0).with_refractory_steps(Some(0));
        let config = SpikingNetworkConfig::new(vec![784, 256, 10]).with_neurons(neurons);
        let (mut network, mut adam) = (config.init(device).train(), AdamConfig::new().init());
        let input =
            SpikeEncoder::POISSON.encode(Tensor::full([128, 784], 0.13, device), steps, 1.0, 0);
        let labels = Tensor::<1, Int>::arange(0..128, device).remainder_scalar(10);
        let loss = CrossEntropyLossConfig::new().init(device);
        milliseconds(500 / steps as u32, || {
            let counts = SpikeDecoder::Count.decode(&network.forward(input.clone(), None).0[1]);
            let gradients = GradientsParams::from_grads(
                loss.forward(counts, labels.clone()).backward(),
                &network,
            );
            network = adam.step(1e-3, network.clone(), gradients);
        })
    };
    let peer = |way: &str| {
        let mut command = python("spiking.py");
        command.args(["surrogate", &steps.to_string(), way]);
        time_python(command)
    };
    let [ours, by_step, by_layer] = take_turns([&ours, &|| peer("step"), &|| peer("layer")]);
    Times { ours, peers: vec![("snnTorch by step", by_step), ("snnTorch by layer", by_layer)] }
}
