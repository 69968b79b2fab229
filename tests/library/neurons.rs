use burn::prelude::*;
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::*;
use proptest::prelude::*;
use serde_json::Value;

use crate::common::*;

fn models() -> [(NeuronModel, f64); 5] {
    [
        (IntegrateAndFire::new().into(), 0.37),
        (Leaky::new().into(), 4.0),
        (Izhikevich::CHATTERING.into(), 10.0),
        (AdaptiveExponential::new().into(), 3000.0),
        (HodgkinHuxley::new().into(), 10.0),
    ]
}

fn drive(config: &NeuronsConfig, current: f64, steps: usize, device: &Device) -> Activity {
    config.init(1, device).forward(Tensor::full([1, steps, 1], current, device), None).0
}

/// The steps with a spike, counted from 1.
fn firing_steps(spikes: &Tensor<3>) -> Vec<usize> {
    (1..).zip(values(spikes)).filter(|&(_, spike)| spike > 0.0).map(|(step, _)| step).collect()
}

/// The largest error of a spike time, in ms.
fn reference_error(case: &Value, time_step: f64) -> f64 {
    let number = |key: &str| case[key].as_f64().unwrap();
    let (model, current): (NeuronModel, _) = match case["model"].as_str().unwrap() {
        "izhikevich" => (
            case["name"].as_str().unwrap().parse::<Izhikevich>().unwrap().into(),
            number("current"),
        ),
        "adex" => (AdaptiveExponential::new().into(), number("current_pA")),
        _ => (HodgkinHuxley::new().into(), number("current_uA_cm2")),
    };
    let config = NeuronsConfig::new().with_model(model).with_time_step(time_step);
    let steps =
        firing_steps(&drive(&config, current, (200.0 / time_step).round() as usize, &cpu()).spikes);
    let expected = case["spike_ms"].as_array().unwrap();
    assert_eq!(steps.len(), expected.len(), "{case} at {time_step}");
    let errors = steps
        .iter()
        .zip(expected)
        .map(|(&step, time)| (step as f64 * time_step - time.as_f64().unwrap()).abs());
    errors.fold(0.0, f64::max)
}

#[test]
fn spike_times_match_the_reference_and_converge_to_it() {
    let reference: Value = serde_json::from_str(include_str!("../fixtures/neurons.json")).unwrap();
    for case in reference["cases"].as_array().unwrap() {
        let [coarse, fine] = [0.04, 0.01].map(|time_step| reference_error(case, time_step));
        println!("{} {}: {coarse:.3} ms, then {fine:.3} ms", case["model"], case["name"]);
        assert!(fine < 0.5, "{case}: {fine}");
        assert!(fine < coarse || coarse == 0.0, "{case}: {coarse}, then {fine}");
    }
}

#[test]
fn the_leaky_neuron_has_its_closed_form_rate() {
    for (device, path) in routes() {
        for current in [1.2_f64, 2.0, 5.0] {
            let neuron = NeuronsConfig::new().init(1, &device).with_path(path);
            let steps = firing_steps(
                &neuron.forward(Tensor::full([1, 400, 1], current, &device), None).0.spikes,
            );
            let charging = (10.0 * (current / (current - 1.0)).ln() / 0.1).ceil() as usize;
            let expected: Vec<usize> = (charging..=400).step_by(charging + 2).collect();
            assert_eq!(steps, expected, "{current} on {device:?}");
        }
    }
    assert!(firing_steps(&drive(&NeuronsConfig::new(), 0.99, 5000, &cpu()).spikes).is_empty());
}

#[test]
fn a_refractory_period_lasts_exactly_its_steps() {
    for (model, _) in &models()[..4] {
        for (period, path) in [0, 1, 2, 7]
            .into_iter()
            .flat_map(|period| [(period, None), (period, Some(ComputePath::Tensor))])
        {
            let config =
                NeuronsConfig::new().with_model(model.clone()).with_refractory_steps(Some(period));
            let neuron = path.into_iter().fold(config.init(1, &cpu()), Neurons::with_path);
            let (activity, _) = neuron.forward(Tensor::full([1, 30, 1], 1e6, &cpu()), None);
            assert_eq!(
                firing_steps(&activity.spikes),
                Vec::from_iter((1..=30).step_by(period + 1)),
                "{model:?}"
            );
        }
    }
}

#[test]
fn each_neuron_has_its_own_threshold_and_either_reset() {
    for (device, path) in routes() {
        let config =
            NeuronsConfig::new().with_model(IntegrateAndFire::new().into()).with_time_step(1.0);
        for (reset, counts, left) in
            [(Reset::To(0.25), [7.0, 2.0], [0.25, 1.75]), (Reset::Subtract, [6.0, 3.0], [0.0, 0.0])]
        {
            let neurons = config.clone().with_reset(Some(reset)).init(2, &device).with_path(path);
            let neurons = neurons.with_thresholds(Tensor::from_data([1.0, 2.0], &device)).unwrap();
            let (activity, state) = neurons.forward(Tensor::full([1, 8, 2], 0.75, &device), None);
            assert_eq!(values(&activity.spikes.sum_dim(1)), counts);
            assert_eq!(values(&state.potential), left);
        }
    }
}

#[test]
fn hodgkin_huxley_is_smooth_at_its_singularities() {
    for device in devices() {
        let neurons = NeuronsConfig::new()
            .with_model(HodgkinHuxley::new().into())
            .with_time_step(0.05)
            .init(2, &device);
        let mut state = neurons.resting_state(1);
        let start = Tensor::<2>::from_data([[-40.0, -55.0]], &device).autodiff().require_grad();
        state.potential = start.clone();
        state.variables = vec![Tensor::zeros([1, 2], &device); 3];
        let (_, state) = neurons.step(Tensor::zeros([1, 2], &device), Some(state));
        let opened =
            |alpha: f32, beta: f32| alpha / (alpha + beta) * (1.0 - (-0.05 * (alpha + beta)).exp());
        let found = [values(&state.variables[0])[0], values(&state.variables[2])[1]];
        let expected =
            [opened(1.0, 4.0 * (-25.0_f32 / 18.0).exp()), opened(0.1, 0.125 * (-0.125_f32).exp())];
        assert_close(&found, &expected, 1e-6, "the limits of the rates");
        let gradient = start.grad(&state.potential.sum().backward()).unwrap();
        assert!(values(&gradient).iter().all(|slope| slope.is_finite()));
    }
}

#[test]
fn hodgkin_huxley_starts_at_rest() {
    let config = NeuronsConfig::new().with_model(HodgkinHuxley::new().into());
    assert_close(
        &values(&drive(&config, 0.0, 200, &cpu()).potentials),
        &[-65.0; 200],
        2e-4,
        "rest",
    );
}

#[test]
fn a_long_step_is_subdivided_or_refused_and_never_gives_nan() {
    for (model, current) in models() {
        let config =
            |time_step| NeuronsConfig::new().with_model(model.clone()).with_time_step(time_step);
        for current in [current, 1e9, -1e9] {
            assert!(
                values(&drive(&config(5.0), current, 6, &cpu()).potentials)
                    .iter()
                    .all(|v| v.is_finite()),
                "{model:?}"
            );
        }
        if !matches!(model, NeuronModel::IntegrateAndFire(_) | NeuronModel::Leaky(_)) {
            let count = |time_step, steps| {
                drive(&config(time_step), current, steps, &cpu()).spikes.sum().into_scalar::<f32>()
            };
            assert_eq!(count(5.0, 10), count(0.1, 500), "{model:?}");
            assert_fails(config(1e6).validate(), &["time_step", "at most"]);
        }
    }
}

#[test]
fn backends_agree_on_every_model() {
    for (model, current) in models() {
        let config = NeuronsConfig::new().with_model(model.clone());
        let expected = drive(&config, current, 60, &cpu());
        assert!(!firing_steps(&expected.spikes).is_empty(), "{model:?}");
        for device in devices() {
            let found = drive(&config, current, 60, &device);
            assert_eq!(values(&found.spikes), values(&expected.spikes), "{model:?}");
            assert_close(
                &values(&found.potentials),
                &values(&expected.potentials),
                1e-3,
                "potentials",
            );
        }
    }
}

#[test]
fn surrogate_gradients_match_their_formulas() {
    let grid = [-3.0_f32, -0.5, -0.01, 0.0, 0.2, 2.0];
    type Formula = fn(f32) -> f32;
    let formulas: [(_, Formula); 3] = [
        (Surrogate::Sigmoid { sharpness: 3.0 }, |x| {
            3.0 * (-3.0 * x).exp() / (1.0 + (-3.0 * x).exp()).powi(2)
        }),
        (Surrogate::FastSigmoid { sharpness: 25.0 }, |x| 1.0 / (1.0 + 25.0 * x.abs()).powi(2)),
        (Surrogate::ARCTAN, |x| 1.0 / (1.0 + (std::f32::consts::PI * x).powi(2))),
    ];
    for (device, path) in routes() {
        for (surrogate, formula) in formulas {
            let config =
                NeuronsConfig::new().with_model(IntegrateAndFire::new().into()).with_time_step(1.0);
            let neurons = config.with_surrogate(surrogate).init(6, &device).with_path(path);
            let x = Tensor::<3>::from_data([[grid]], &device).autodiff().require_grad();
            let spikes = neurons.forward(x.clone() + 1.0, None).0.spikes;
            assert_eq!(values(&spikes), [0.0, 0.0, 0.0, 1.0, 1.0, 1.0]);
            assert_close(
                &values(&x.grad(&spikes.sum().backward()).unwrap()),
                &grid.map(formula),
                1e-5,
                "slopes",
            );
        }
    }
}

#[test]
fn bad_settings_are_named() {
    let config = NeuronsConfig::new;
    assert_fails(config().with_time_step(0.0).validate(), &["time_step"]);
    assert_fails(config().with_model(Leaky::new().with_tau(-1.0).into()).validate(), &["tau"]);
    assert_fails(config().with_threshold(Some(-1.0)).validate(), &["threshold", "reset"]);
    assert_fails(
        config()
            .with_model(HodgkinHuxley::new().into())
            .with_reset(Some(Reset::Subtract))
            .validate(),
        &["reset", "unset"],
    );
    assert_fails(
        config().init(3, &cpu()).with_thresholds(Tensor::ones([2], &cpu())),
        &["thresholds", "3"],
    );
    assert_fails(
        config()
            .with_model(Izhikevich::new().into())
            .init(1, &cpu())
            .with_path(ComputePath::Tuned)
            .path(),
        &["tensor"],
    );
    assert_fails("lazy".parse::<Izhikevich>(), &["lazy", "chattering"]);
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_kernel_matches_the_tensor_version_forward_and_backward(
        batch in 1..4_usize, steps in 1..14_usize, units in 1..20_usize, period in 0..3_usize,
        subtract: bool, checkpointing: bool, seed in 0..1000_u64,
        surrogate in prop::sample::select(&[Surrogate::SIGMOID, Surrogate::FAST_SIGMOID, Surrogate::ARCTAN][..]),
    ) {
        for device in cpus() {
            let device = if checkpointing { device.autodiff().gradient_checkpointing() } else { device.autodiff() };
            let random = |seed| uniform([batch * steps, units], seed, &device).reshape([batch, steps, units]);
            let config = NeuronsConfig::new()
                .with_model(Leaky::new().with_rest(-0.2).into())
                .with_time_step(1.0)
                .with_refractory_steps(Some(period))
                .with_reset(Some(if subtract { Reset::Subtract } else { Reset::To(-0.5) }))
                .with_surrogate(surrogate);
            let [expected, found] = [ComputePath::Tensor, ComputePath::Tuned].map(|path| {
                let thresholds = uniform([1, units], seed, &device).reshape([units]) + 0.5;
                let neurons = config.init(units, &device).with_thresholds(thresholds).unwrap().with_path(path).unfreeze();
                let currents = (random(seed + 1) * 12.0 - 2.0).detach().require_grad();
                // The second call goes on from the state of the first.
                let (first, state) = neurons.forward(currents.clone(), None);
                let (second, state) = neurons.forward(currents.clone(), Some(state));
                let loss = (first.spikes + second.spikes.clone()) * random(seed + 2) + second.potentials.clone() * random(seed + 3);
                let gradients = loss.sum().backward();
                [
                    values(&second.spikes),
                    values(&second.potentials),
                    values(&state.refractory),
                    values(&currents.grad(&gradients).unwrap()),
                    values(&neurons.threshold.grad(&gradients).unwrap()),
                ]
            });
            for (found, expected) in found.iter().zip(&expected) {
                assert_close(found, expected, 1e-4, "the kernel");
            }
        }
    }
}
