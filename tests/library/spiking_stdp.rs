//! A layered network that learns by spike timing alone.

use burn::module::Param;
use burn::prelude::*;
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::*;

use crate::backprop::largest_of_three;
use crate::common::*;

#[test]
fn the_teachers_change_is_the_trace_at_each_missing_spike() {
    for (device, path) in routes() {
        let config = SpikingNetworkConfig::for_stdp(vec![2, 2])
            .with_steps(3)
            .with_encoder(SpikeEncoder::Latency);
        let mut network = config.init(&device).with_path(path);
        network.layers[0].synapses.weight = Param::from_data([[0.0, 0.0], [0.0, 2.0]], &device);
        let fit = StdpFitConfig::new()
            .with_epochs(1)
            .with_teacher_rate(1.0)
            .with_trace_tau(1.0 / 2_f64.ln());
        // The inputs fire in steps 0 and 1, and the teacher with them. The wrong neuron fires in step 1.
        network.fit_stdp(&matrix(vec![1.0, 0.5], 2, &cpu()), &[0], &fit).unwrap();
        // A trace starts at a half and halves. The rates' squared length is 2/9, over 3 steps.
        let expected = [1.5 * 0.75, 1.5 * -0.25, 1.5 * 0.5, 2.0 - 1.5 * 0.5];
        assert_close(&values(&network.layers[0].synapses.weight), &expected, 1e-5, "the weights");
    }
}

#[test]
fn every_route_learns_the_same() {
    let (samples, labels) = largest_of_three(24);
    let learned = |(device, path): (Device, ComputePath)| {
        let mut network = SpikingNetworkConfig::for_stdp(vec![6, 9, 5, 3])
            .with_steps(8)
            .init(&device)
            .with_path(path);
        let report = network
            .fit_stdp(&samples, &labels, &StdpFitConfig::new().with_epochs(1).with_batch_size(12))
            .unwrap();
        assert_eq!((report.path, report.step, report.layer), (path, 6, 2));
        network
            .layers
            .iter()
            .flat_map(|layer| [values(&layer.synapses.weight), values(&layer.neurons.threshold)])
            .flatten()
            .collect()
    };
    let all: Vec<Vec<f32>> = routes().into_iter().map(learned).collect();
    all.iter().for_each(|found| assert_close(found, &all[0], 1e-4, "a route"));
}

#[test]
fn a_hidden_layer_that_learns_beats_one_that_does_not() {
    let Mnist { train, test, .. } = Mnist::sample();
    let [learned, fixed] = [StdpFitConfig::new(), StdpFitConfig::new().with_learning_rate(0.0)]
        .map(|fit| {
            let mut network = SpikingNetworkConfig::for_stdp(vec![784, 200, 10]).init(&cpu());
            network
                .fit_stdp(
                    &(train.to_tensor(&cpu()) / 255.0),
                    train.label_indices().unwrap(),
                    &fit.with_epochs(2),
                )
                .unwrap();
            let network = SpikingNetwork::from_bytes(&network.to_bytes().unwrap(), &cpu()).unwrap();
            let classes = network.predict(&(test.to_tensor(&cpu()) / 255.0)).unwrap();
            classes.iter().zip(test.label_indices().unwrap()).filter(|(a, b)| a == b).count() as f64
                / test.len() as f64
        });
    assert!(learned > 0.75 && learned > fixed + 0.1, "{learned} and {fixed}");
}

#[test]
fn a_network_that_does_not_suit_it_is_refused() {
    let ((samples, labels), fit) = (largest_of_three(4), StdpFitConfig::new());
    let fails = |config: SpikingNetworkConfig, words| {
        assert_fails(config.init(&cpu()).fit_stdp(&samples, &labels, &fit), words)
    };
    fails(SpikingNetworkConfig::new(vec![6, 4, 3]), &["winners", "for_stdp"]);
    fails(
        SpikingNetworkConfig::for_stdp(vec![6, 3]).with_decoder(SpikeDecoder::Potential),
        &["decoder"],
    );
    fails(SpikingNetworkConfig::for_stdp(vec![6, 1]), &["label"]);
}
