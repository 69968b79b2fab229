use burn::module::Param;
use burn::nn::loss::CrossEntropyLossConfig;
use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;
use burn_plasticity::model::Model;
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::*;

use crate::common::*;

#[test]
fn poisson_spikes_have_their_rate_and_follow_the_seed() {
    let levels = [0.0, 0.1, 0.5, 1.0];
    let encode = |device: &Device, seed| {
        SpikeEncoder::Poisson { max_rate: 200.0 }.encode(
            matrix(levels.into(), 4, device),
            50_000,
            2.0,
            seed,
        )
    };
    assert_within(
        &values(&encode(&cpu(), 0).mean_dim(1)),
        &levels.map(|level| 0.4 * level),
        0.007,
        "rates",
    );
    assert_ne!(values(&encode(&cpu(), 0)), values(&encode(&cpu(), 1)));
    for device in devices() {
        assert_eq!(values(&encode(&device, 0)), values(&encode(&cpu(), 0)));
    }
    let certain = SpikeEncoder::POISSON.encode(Tensor::ones([1, 1], &cpu()), 9, 5.0, 0);
    assert_eq!(values(&certain), [1.0; 9]);
}

#[test]
fn latency_is_earlier_for_larger_values_and_direct_repeats_them() {
    let levels = matrix(vec![1.0, 0.5, 0.01, 0.0], 4, &cpu());
    let spikes = SpikeEncoder::Latency.encode(levels.clone(), 3, 1.0, 0);
    assert_eq!(values(&spikes), [1., 0., 0., 0., 0., 1., 0., 0., 0., 0., 1., 0.]);
    assert_eq!(
        values(&SpikeEncoder::Direct.encode(levels.clone(), 2, 1.0, 0)),
        values(&levels).repeat(2)
    );
}

#[test]
#[should_panic(expected = "holds 255 at input 1")]
fn unscaled_pixels_are_refused() {
    SpikeEncoder::POISSON.encode(matrix(vec![0.0, 255.0], 2, &cpu()), 3, 1.0, 0);
}

#[test]
fn decoders_count_time_and_average() {
    for device in devices() {
        let config =
            NeuronsConfig::new().with_model(IntegrateAndFire::new().into()).with_time_step(1.0);
        let currents = Tensor::<3>::from_data([[[1.0, 0.5, 0.125]; 4]], &device);
        let (activity, _) = config.init(3, &device).forward(currents, None);
        assert_eq!(values(&SpikeDecoder::Count.decode(&activity)), [4.0, 2.0, 0.0]);
        assert_eq!(values(&SpikeDecoder::FirstSpike.decode(&activity)), [4.0, 3.0, 0.0]);
        assert_eq!(values(&SpikeDecoder::Potential.decode(&activity)), [0.0, 0.25, 0.3125]);
    }
}

#[test]
fn a_weight_is_the_jump_that_a_spike_causes_at_any_time_step() {
    for time_step in [0.01, 0.1, 2.0] {
        let neurons = NeuronsConfig::new().with_time_step(time_step);
        let mut layer = SpikingLayerConfig::new(1, 1).with_neurons(neurons).init(&cpu());
        layer.synapses.weight = Param::from_data([[0.3]], &cpu());
        let (activity, _) = layer.forward(Tensor::from_data([[[1.0], [0.0]]], &cpu()), None);
        let expected = [0.3, 0.3 * (-time_step as f32 / 10.0).exp()];
        assert_close(&values(&activity.potentials), &expected, 1e-6, "potentials");
    }
}

#[test]
fn steps_and_sequences_agree_on_every_route_and_so_do_gradients() {
    let config = SpikingNetworkConfig::new(vec![12, 9, 4])
        .with_neurons(NeuronsConfig::new().with_time_step(1.0));
    let mut expected = None;
    for (device, path) in routes() {
        let network = config.init(&device.clone().autodiff()).with_path(path);
        let input = SpikeEncoder::POISSON.encode(uniform([3, 12], 0, &device), 10, 1.0, 0);
        let spikes = network.forward(input.clone(), None).0.remove(1).spikes;
        assert!(values(&spikes).contains(&1.0));
        let (mut state, mut stepped) = (None, Vec::new());
        for step in input.split(1, 1) {
            let (fired, next) = network.step(step.squeeze_dim(1), state);
            stepped.push(fired);
            state = Some(next);
        }
        assert_eq!(values(&Tensor::stack::<3>(stepped, 1)), values(&spikes));
        let gradient =
            values(&network.layers[0].synapses.weight.grad(&spikes.sum().backward()).unwrap());
        assert!(gradient.iter().any(|&slope| slope != 0.0));
        assert_close(&gradient, expected.get_or_insert(gradient.clone()), 1e-4, "gradients");
    }
}

#[test]
fn every_encoder_and_decoder_learns_digits() {
    let mnist = Mnist::sample();
    let [images, test] =
        [&mnist.train, &mnist.test].map(|samples| samples.to_tensor(&cpu()) / 255.0);
    let classes = |samples: &Samples| {
        let labels: Vec<i32> =
            samples.label_indices().unwrap().iter().map(|&label| label as i32).collect();
        Tensor::<1, Int>::from_data(labels.as_slice(), &cpu())
    };
    let codes = [
        (SpikeEncoder::POISSON, SpikeDecoder::Count),
        (SpikeEncoder::Latency, SpikeDecoder::Potential),
        (SpikeEncoder::Direct, SpikeDecoder::FirstSpike),
    ];
    for (encoder, decoder) in codes {
        let config = SpikingNetworkConfig::new(vec![784, 48, 10])
            .with_neurons(NeuronsConfig::new().with_time_step(1.0));
        let mut network =
            config.with_steps(10).with_encoder(encoder).with_decoder(decoder).init(&cpu()).train();
        let mut adam = AdamConfig::new().init();
        for (step, (batch, labels)) in (0..)
            .zip(images.clone().split(50, 0).into_iter().zip(classes(&mnist.train).split(50, 0)))
        {
            let loss = CrossEntropyLossConfig::new()
                .init(&cpu())
                .forward(network.scores(batch, step), labels);
            let gradients = GradientsParams::from_grads(loss.backward(), &network);
            network = adam.step(5e-3, network, gradients);
        }
        let predicted = network.valid().scores(test.clone(), 0).argmax(1).flatten::<1>(0, 1);
        let accuracy: f32 = predicted.equal(classes(&mnist.test)).float().mean().into_scalar();
        assert!(accuracy > 0.7, "{encoder} and {decoder}: {accuracy}");
    }
}

#[test]
fn a_network_saves_and_loads_as_a_model_file() {
    let (folder, input) = (Folder::new(), uniform([3, 6], 0, &cpu()));
    let neurons =
        NeuronsConfig::new().with_model(Izhikevich::FAST_SPIKING.into()).with_time_step(0.2);
    let config = SpikingNetworkConfig::new(vec![6, 5, 2]).with_neurons(neurons).with_steps(40);
    let mut network = config.with_decoder(SpikeDecoder::Potential).init(&cpu());
    network.layers[0].synapses.weight = Param::from_tensor(uniform([6, 5], 1, &cpu()) * 30.0);
    network.layers[0].neurons =
        network.layers[0].neurons.clone().with_thresholds(Tensor::full([5], 20.0, &cpu())).unwrap();
    let path = folder.path("network.safetensors");
    network.save(&path).unwrap();

    let loaded = SpikingNetwork::load(&path, &cpu().autodiff()).unwrap();
    assert_eq!(loaded.config(), network.config());
    assert!(values(&network.scores(input.clone(), 3)).iter().all(|&score| score != 0.0));
    assert_eq!(values(&loaded.scores(input.clone(), 3)), values(&network.scores(input, 3)));
    assert!(loaded.layers[0].synapses.weight.is_require_grad());
    assert!(!loaded.layers[0].neurons.threshold.is_require_grad());
    assert_fails(Model::load(&path, &cpu()), &["kind is SpikingNetwork", "SpikingNetwork::load"]);
}

#[test]
fn the_synapses_kernel_matches_the_tensor_version() {
    for (device, bias) in cpus().into_iter().flat_map(|cpu| [(cpu.clone(), true), (cpu, false)]) {
        let (device, neurons) = (device.autodiff(), NeuronsConfig::new().with_time_step(1.0));
        let layer =
            SpikingLayerConfig::new(130, 70).with_neurons(neurons).with_bias(bias).init(&device);
        let spikes = (uniform([9, 15 * 130], 0, &device) + 0.15).floor().reshape([9, 15, 130]);
        let [expected, found] = [ComputePath::Tensor, ComputePath::Tuned].map(|path| {
            let input = spikes.clone().detach().require_grad();
            let (activity, _) = layer.clone().with_path(path).forward(input.clone(), None);
            let loss = activity.potentials.clone().square().sum() + activity.spikes.sum();
            let (gradients, synapses) = (loss.backward(), &layer.synapses);
            let mut results = vec![
                values(&activity.potentials),
                values(&input.grad(&gradients).unwrap()),
                values(&synapses.weight.grad(&gradients).unwrap()),
            ];
            results
                .extend(synapses.bias.iter().map(|bias| values(&bias.grad(&gradients).unwrap())));
            results
        });
        for (found, expected) in found.iter().zip(&expected) {
            assert_close(found, expected, 1e-4, "the kernel");
        }
    }
}
