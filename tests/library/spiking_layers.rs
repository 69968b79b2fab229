//! Recurrent and convolutional spiking layers, synaptic currents, learned time constants and competition.
//!
//! `python/tests/test_nir.py` holds the first three to snnTorch's spikes.

use burn::module::{ModuleVisitor, Param};
use burn::optim::GradientsParams;
use burn::prelude::*;
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::*;
use proptest::prelude::*;

use crate::common::*;

fn neurons() -> NeuronsConfig {
    NeuronsConfig::new().with_time_step(1.0).with_refractory_steps(Some(0))
}

pub fn with_every_option(inputs: usize, units: usize) -> SpikingLayerConfig {
    SpikingLayerConfig::new(inputs, units)
        .with_neurons(neurons().with_threshold(Some(0.5)))
        .with_feedback(Some(Initializer::LecunNormal))
        .with_synapse_tau(Some(2.0))
        .with_time_constants(Some(TimeConstants::Learned))
}

struct Gradients(GradientsParams, Vec<Vec<f32>>);

impl ModuleVisitor for Gradients {
    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        self.1.extend(self.0.get::<D>(param.id).as_ref().map(values));
    }
}

/// The spikes, the potentials, and the gradients of the input and of each parameter.
fn outcome(config: &SpikingLayerConfig, (device, path): (Device, ComputePath)) -> Vec<Vec<f32>> {
    let layer = config.init(&device.clone().autodiff()).with_path(path);
    let input = (uniform([40, config.inputs], config.seed, &device) * 3.0 - 1.0).clamp_min(0.0);
    let input = input.reshape([8, 5, config.inputs]).autodiff().require_grad();
    let (Activity { spikes, potentials, .. }, _) = layer.forward(input.clone(), None);
    let weights = uniform([40, config.units], 1, &device).reshape(spikes.dims()).autodiff();
    let all = ((spikes.clone() + potentials.clone()) * weights).sum().backward();
    // Where the input is 0 a maximum can tie, and either choice is right.
    let of_input =
        input.grad(&all).unwrap().mask_fill(input.without_autodiff().equal_elem(0.0), 0.0);
    let mut found = Gradients(
        GradientsParams::from_grads(all, &layer),
        [spikes, potentials, of_input].iter().map(values).collect(),
    );
    layer.visit(&mut found);
    found.1
}

fn assert_routes_agree(config: &SpikingLayerConfig, routes: Vec<(Device, ComputePath)>) {
    let expected = outcome(config, (cpu(), ComputePath::Tensor));
    for found in routes.into_iter().map(|route| outcome(config, route)) {
        assert_eq!(found.len(), expected.len());
        found
            .iter()
            .zip(&expected)
            .for_each(|(found, expected)| assert_close(found, expected, 1e-4, "a route"));
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_convolution_kernel_matches_the_tensor_version(
        shape in (1..4_usize, 9..12_usize, 9..12_usize), filters in 1..20_usize, kernel in [2..4_usize, 2..4_usize],
        stride in [1..3_usize, 1..3_usize], padding in [0..2_usize, 0..2_usize], pooling in 0..3_usize, seed in 0..99_u64,
    ) {
        let pooling = [None, Some(SpikingPooling::Max(2)), Some(SpikingPooling::Average(3))][pooling];
        let conv = SpikingConvConfig::new(shape.into(), filters, kernel).with_stride(stride).with_padding(padding).with_pooling(pooling);
        let config = SpikingLayerConfig::for_convolution(conv).with_neurons(neurons()).with_seed(seed);
        assert_routes_agree(&config, vec![(cpu(), ComputePath::Tuned)]);
    }

    #[test]
    fn the_competition_kernel_matches_the_tensor_version(
        units in 1..30_usize, winners in 1..5_usize, refractory in 0..3_usize, subtracts: bool, seed in 0..99_u64,
    ) {
        let neurons = neurons().with_winners(Some(winners)).with_refractory_steps(Some(refractory));
        let config = SpikingLayerConfig::new(7, units).with_neurons(neurons.with_reset(subtracts.then_some(Reset::Subtract)));
        assert_routes_agree(&config.with_seed(seed), vec![(cpu(), ComputePath::Tuned)]);
    }
}

#[test]
fn backends_agree_on_every_kind_of_layer() {
    let conv =
        SpikingConvConfig::new([2, 6, 6], 3, [3, 3]).with_pooling(Some(SpikingPooling::Average(2)));
    let competing = SpikingLayerConfig::new(7, 9).with_neurons(neurons().with_winners(Some(2)));
    for config in [with_every_option(7, 9), SpikingLayerConfig::for_convolution(conv), competing] {
        assert_routes_agree(&config, routes());
    }
}

#[test]
fn a_layer_follows_its_equations_in_steps_and_in_parts() {
    let mut layer = with_every_option(1, 1).init(&cpu());
    layer.synapses.weight = Param::from_data([[0.3]], &cpu());
    layer.feedback.as_mut().unwrap().weight = Param::from_data([[-0.2]], &cpu());
    layer.log_membrane_tau = Some(Param::from_data([4_f32.ln()], &cpu()));
    let (input, mut expected) = ([1.0, 1.0, 0.0, 1.0, 1.0, 1.0, 0.0, 0.0], Vec::new());
    let (mut current, mut potential, mut fired, mut state) = (0.0, 0.0, false, None);
    for spike in input {
        current = (-0.5_f32).exp() * current + 0.3 * spike - 0.2 * f32::from(fired);
        potential = (-0.25_f32).exp() * potential + current;
        fired = potential >= 0.5;
        potential *= f32::from(!fired);
        expected.push(potential);
        let (spikes, next) = layer.step(matrix(vec![spike], 1, &cpu()), state);
        assert_eq!(values(&spikes), [f32::from(fired)]);
        state = Some(next.detach());
    }
    let input = Tensor::<1>::from_data(input, &cpu()).reshape([1, 8, 1]);
    let (first, state) = layer.forward(input.clone().narrow(1, 0, 2), None);
    let (rest, _) = layer.forward(input.narrow(1, 2, 6), Some(state));
    assert_eq!(values(&first.spikes), [0.0, 1.0]);
    assert_close(
        &[values(&first.potentials), values(&rest.potentials)].concat(),
        &expected,
        1e-5,
        "potentials",
    );
}

#[test]
fn a_time_constants_gradient_is_its_closed_form() {
    // One step after a spike of weight w, the potential is w (exp(-1 / tau) + exp(-1 / synapse_tau)).
    let device = cpu().autodiff();
    let mut layer = with_every_option(1, 1).init(&device);
    layer.synapses.weight = Param::from_data([[0.1]], &device);
    layer.feedback = None;
    let (activity, _) = layer.forward(Tensor::from_data([[[1.0], [0.0]]], &device), None);
    let gradients = activity.potentials.narrow(1, 1, 1).sum().backward();
    for (log_tau, tau) in [(&layer.log_membrane_tau, 10.0_f32), (&layer.log_synapse_tau, 2.0)] {
        let found = log_tau.as_ref().unwrap().grad(&gradients).unwrap();
        assert_close(&values(&found), &[0.1 * (-1.0 / tau).exp() / tau], 1e-6, "the gradient");
    }
    let fixed = with_every_option(1, 1).with_time_constants(None).init(&cpu()).train();
    assert!(fixed.log_membrane_tau.is_none() && !fixed.log_synapse_tau.unwrap().is_require_grad());
}

#[test]
fn the_furthest_past_their_thresholds_fire_and_reset_the_rest() {
    for (device, path) in routes() {
        let config = neurons().with_model(IntegrateAndFire::new().into()).with_winners(Some(2));
        let currents = Tensor::from_data([[[0.5, 0.875, 0.75, 0.25]; 2]], &device);
        let (activity, _) = config.init(4, &device).with_path(path).forward(currents, None);
        assert_eq!(values(&activity.spikes), [0., 0., 0., 0., 0., 1., 1., 0.]);
        assert_eq!(values(&activity.potentials), [0.5, 0.875, 0.75, 0.25, 0., 0., 0., 0.]);
    }
}

#[test]
fn a_convolutional_network_learns_digits() {
    let (digits, conv) = (Mnist::sample().train, SpikingConvConfig::new([1, 28, 28], 8, [5, 5]));
    let first =
        SpikingLayerConfig::for_convolution(conv.with_pooling(Some(SpikingPooling::Max(4))));
    let layers = [SpikingLayerConfig::new(first.units, 10), first]
        .map(|layer| layer.with_neurons(neurons()));
    let config = SpikingNetworkConfig::for_layers(layers.into_iter().rev().collect()).with_steps(4);
    let mut network = config
        .with_encoder(SpikeEncoder::Direct)
        .with_decoder(SpikeDecoder::Potential)
        .init(&cpu());
    let fit =
        BackpropConfig::new().with_epochs(2).with_learning_rate(0.01).with_validation_share(0.1);
    let report = network
        .fit(&(digits.to_tensor(&cpu()) / 255.0), digits.label_indices().unwrap(), &fit)
        .unwrap();
    assert!(report.validation_scores[1] > 0.85, "{report:?}");
}

#[test]
fn layers_that_do_not_fit_are_named() {
    let conv = SpikingConvConfig::new([1, 4, 4], 2, [3, 3]);
    assert_fails(conv.with_pooling(Some(SpikingPooling::Max(3))).validate(), &["input_shape"]);
    assert_fails(conv.with_stride([0, 1]).validate(), &["stride"]);
    let layers = vec![SpikingLayerConfig::for_convolution(conv), SpikingLayerConfig::new(9, 2)];
    assert_fails(SpikingNetworkConfig::for_layers(layers).validate(), &["[[16, 8], [9, 2]]"]);
    assert_fails(SpikingNetworkConfig::for_layers(Vec::new()).validate(), &["at least one layer"]);
    let other = neurons().with_model(Izhikevich::CHATTERING.into());
    assert_fails(
        with_every_option(1, 1).with_neurons(other.clone()).validate(),
        &["time_constants", "leaky"],
    );
    assert_fails(other.with_winners(Some(1)).validate(), &["winners"]);
}
