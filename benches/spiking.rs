//! STDP against BindsNET and surrogate gradients against snnTorch, timed in the same run.
//! See `docs/spiking.md`.

mod common;

use burn::nn::loss::CrossEntropyLossConfig;
use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::*;
use common::{Data, milliseconds, python, take_turns, time_python};

fn peer(arguments: [&str; 3]) -> f64 {
    let mut command = python("spiking.py");
    command.args(arguments);
    time_python(command)
}

fn stdp(device: &Device) {
    let images = Data::Mnist.load(device).unwrap().narrow(0, 0, 5000);
    let file = Data::Mnist.files().unwrap().remove(0);
    let ours = || {
        // The peer shows each image once.
        let mut network = DiehlCookConfig::new(784, 400).with_max_repeats(0).init(device);
        let report = network.fit(&images, &DiehlCookFitConfig::new()).unwrap();
        report.duration.as_secs_f64() * 1e3 / report.samples as f64
    };
    let batched = |batch: &str| peer(["stdp", &file.to_string_lossy(), batch]);
    let [ours, single] = take_turns([&ours, &|| batched("1")]);
    println!(
        "| STDP | Images a second | Ours / that |\n|---|--:|--:|\n| Ours | {:.0} | |",
        1e3 / ours
    );
    let others = ["8", "32", "128", "512"].map(|batch| (batch, batched(batch)));
    for (batch, time) in [("1", single)].into_iter().chain(others) {
        println!("| BindsNET, batch {batch} | {:.1} | {:.0} |", 1e3 / time, time / ours);
    }
}

fn surrogate(steps: usize, device: &Device) {
    let ours = |path: ComputePath| {
        let neurons = NeuronsConfig::new().with_time_step(1.0).with_refractory_steps(Some(0));
        let config = SpikingNetworkConfig::new(vec![784, 256, 10]).with_neurons(neurons);
        let (mut network, mut adam) =
            (config.init(device).with_path(path).train(), AdamConfig::new().init());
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
    let theirs = |way: &str| peer(["surrogate", &steps.to_string(), way]);
    let [tuned, tensor, by_step, by_layer] = take_turns([
        &|| ours(ComputePath::Tuned),
        &|| ours(ComputePath::Tensor),
        &|| theirs("step"),
        &|| theirs("layer"),
    ]);
    let ratio = by_step.min(by_layer) / tuned;
    println!(
        "| {steps} | {tuned:.0} | {tensor:.0} | {by_step:.0} | {by_layer:.0} | **{ratio:.1}** |"
    );
}

fn main() {
    let device = Backend::Flex.device().unwrap();
    stdp(&device);
    println!(
        "\n| Steps | Ours, ms | Tensor path | snnTorch by step | snnTorch by layer | Faster peer / ours |"
    );
    println!("|--:|--:|--:|--:|--:|--:|");
    for steps in [25, 100] {
        surrogate(steps, &device);
    }
}
