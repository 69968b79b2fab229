use burn::prelude::*;
use burn_plasticity::spiking::*;
use proptest::prelude::*;

use crate::common::*;
use burn_plasticity::spiking::{Stdp, StdpState};

fn plain() -> StdpConfig {
    StdpConfig::new(1, 1).with_homeostasis(0.0)
}

/// The change of a weight that starts at `start`, for spikes in the given steps.
fn change(config: &StdpConfig, start: f32, pre: &[i32], post: &[i32], device: &Device) -> f32 {
    let (mut synapse, mut state) =
        (config.init_with_weights(matrix(vec![start], 1, device)).unwrap(), None);
    for step in 0..=*pre.iter().chain(post).max().unwrap() {
        let [pre, post] =
            [pre, post].map(|steps| matrix(vec![f32::from(steps.contains(&step))], 1, device));
        state = Some(synapse.learn(pre, post, state));
    }
    values(&synapse.weight)[0] - start
}

#[test]
fn pairs_reproduce_the_window_at_every_lag() {
    for device in devices() {
        // Unit `u` fires at step `u`, and the input at step 40.
        let config = StdpConfig::new(1, 81).with_homeostasis(0.0);
        let (mut synapses, mut state) =
            (config.init_with_weights(Tensor::full([81, 1], 0.5, &device)).unwrap(), None);
        for step in 0..81 {
            let post = matrix((0..81).map(|unit| f32::from(unit == step)).collect(), 81, &device);
            state =
                Some(synapses.learn(matrix(vec![f32::from(step == 40)], 1, &device), post, state));
        }
        let window = |lag: i32| {
            0.95_f32.powi(lag.abs()) * [-0.0025, 0.0, 0.005][(lag.signum() + 1) as usize]
        };
        // A weight of 0.5 holds a change to 6e-8.
        assert_within(
            &values(&(synapses.weight.val() - 0.5)),
            &Vec::from_iter((-40..=40).map(window)),
            1e-7,
            "the window",
        );
    }
}

#[test]
fn hard_bounds_cut_and_soft_bounds_scale() {
    let soft = plain().with_bounds(Bounds::Soft).with_min_weight(-1.0);
    let found = [
        change(&plain(), 0.999, &[0], &[1], &cpu()),
        change(&plain(), 0.001, &[1], &[0], &cpu()),
        change(&soft, 0.5, &[0], &[1], &cpu()),
        change(&soft, 0.5, &[1], &[0], &cpu()),
    ];
    assert_within(
        &found,
        &[0.001, -0.001, 0.25 * 0.005 * 0.95, -0.75 * 0.0025 * 0.95],
        1e-7,
        "changes",
    );
}

#[test]
fn triplets_add_their_terms() {
    let config = plain().with_triplet(Some(Triplet::new().with_depression(0.004)));
    let (fast, slow) = (|steps| 0.95_f32.powi(steps), |steps| 0.99_f32.powi(steps));
    for device in devices() {
        let found = [
            change(&config, 0.5, &[3], &[0, 5], &device),
            change(&config, 0.5, &[0, 5], &[3], &device),
        ];
        let expected = [
            -0.0025 * fast(3) + fast(2) * (0.005 + 0.006 * slow(5)),
            0.005 * fast(3) - fast(2) * (0.0025 + 0.004 * slow(5)),
        ];
        assert_within(&found, &expected, 2e-7, "triplets");
    }
}

#[test]
fn a_late_reward_applies_what_is_still_eligible() {
    for device in devices() {
        let config = plain().with_eligibility_decay(0.8);
        let (mut synapse, mut state) =
            (config.init_with_weights(matrix(vec![0.5], 1, &device)).unwrap(), None);
        for step in 0..5 {
            assert_eq!(values(&synapse.weight), [0.5]);
            // Only the first sample has the pair, so only its reward counts.
            let [pre, post] = [0, 1].map(|at| matrix(vec![f32::from(step == at), 0.0], 1, &device));
            let reward = Tensor::from_data([-2.0, 9.0], &device) * f32::from(step == 4);
            state = Some(synapse.learn_with_reward(pre, post, reward, state));
        }
        assert_close(
            &values(&synapse.weight),
            &[0.5 - 0.005 * 0.95 * 0.8_f32.powi(3)],
            1e-7,
            "the weight",
        );
    }
}

#[test]
fn homeostasis_scales_towards_the_target_rate() {
    let config = StdpConfig::new(1, 1);
    let found = [change(&config, 0.5, &[0], &[], &cpu()), change(&config, 0.5, &[], &[0], &cpu())];
    assert_within(&found, &[0.5 * 1e-4 * 0.05, -0.5 * 1e-4 * 0.95], 6e-8, "changes");
}

#[test]
fn a_recurrent_layer_passes_its_input_through_and_learns_the_order() {
    for device in devices() {
        let mut layer = StdpConfig::new(3, 3).init_recurrent(&device.clone().autodiff());
        let before = values(&layer.synapses.weight);
        let spikes = Tensor::<3>::from_data([[[1., 0., 0.], [0., 1., 0.], [0., 0., 1.]]], &device)
            .autodiff()
            .require_grad();
        let (output, state) = layer.learn_sequence(spikes.clone(), None);
        assert_eq!(values(&output), values(&spikes));
        assert_eq!(values(&spikes.grad(&output.sum().backward()).unwrap()), [1.0; 9]);
        let signs = values(&layer.synapses.weight)
            .into_iter()
            .zip(before)
            .map(|(after, before)| after.total_cmp(&before) as i8);
        assert_eq!(Vec::from_iter(signs), [0, -1, -1, 1, 0, -1, 1, 1, 0]);
        assert!(!state.pre.device().is_autodiff() && !state.post.device().is_autodiff());
        assert!(!layer.synapses.weight.is_require_grad());

        let folder = Folder::new();
        layer.save(folder.path("layer")).unwrap();
        let loaded = RecurrentStdp::load(folder.path("layer"), &device).unwrap();
        assert_eq!(values(&loaded.synapses.weight), values(&layer.synapses.weight));
    }
}

#[test]
fn bad_settings_are_named() {
    assert_fails(plain().with_trace_decay(1.0).validate(), &["trace_decay"]);
    assert_fails(plain().with_max_weight(0.0).validate(), &["max_weight", "min_weight"]);
    assert_fails(plain().init_with_weights(matrix(vec![2.0], 1, &cpu())), &["range", "0 to 1"]);
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_batch_changes_weights_by_the_mean_of_its_samples(batch in 2..9_usize, seed in 0..1000_u64) {
        // No weight gets near a bound, where changes no longer add.
        let config = StdpConfig::new(5, 4).with_max_weight(8.0).with_homeostasis(0.0).with_triplet(Some(Triplet::new()));
        let learned = |rows: std::ops::Range<usize>| {
            let (mut synapses, mut state) = (config.init(&cpu()), None);
            for step in 0..12 {
                let spikes = uniform([batch, 9], seed * 12 + step, &cpu()).lower_elem(0.3).float().narrow(0, rows.start, rows.len());
                state = Some(synapses.learn(spikes.clone().narrow(1, 0, 5), spikes.narrow(1, 5, 4), state));
            }
            synapses.weight.val()
        };
        let alone = Tensor::stack::<3>((0..batch).map(|row| learned(row..row + 1)).collect(), 0);
        assert_close(&values(&learned(0..batch)), &values(&alone.mean_dim(0)), 1e-6, "weights");
    }
}

#[test]
fn a_step_without_a_reward_lets_what_is_eligible_decay() {
    let learned = |between: fn(&mut Stdp, Tensor<2>, Option<StdpState>) -> StdpState| {
        let mut synapse = plain().init_with_weights(matrix(vec![0.5], 1, &cpu())).unwrap();
        let [off, on] = [0.0, 1.0].map(|spike| matrix(vec![spike], 1, &cpu()));
        let reward = |reward: f32| Tensor::from_data([reward], &cpu());
        let state = synapse.learn_with_reward(on.clone(), off.clone(), reward(0.0), None);
        let state = synapse.learn_with_reward(off.clone(), on, reward(0.0), Some(state));
        let state = between(&mut synapse, off.clone(), Some(state));
        synapse.learn_with_reward(off.clone(), off, reward(1.0), Some(state));
        values(&synapse.weight)[0]
    };
    let unrewarded = learned(|synapse, off, state| synapse.learn(off.clone(), off, state));
    let with_zero = learned(|synapse, off, state| {
        synapse.learn_with_reward(off.clone(), off, Tensor::zeros([1], &cpu()), state)
    });
    assert!(unrewarded == with_zero && unrewarded > 0.5, "{unrewarded}, {with_zero}");
}

#[test]
fn no_trace_holds_an_autodiff_graph() {
    let device = cpu().autodiff();
    let mut synapses = StdpConfig::new(2, 2).with_triplet(Some(Triplet::new())).init(&device);
    let (spikes, reward) = (
        Tensor::<2>::ones([1, 2], &device).require_grad(),
        Tensor::ones([1], &device).require_grad(),
    );
    assert!(spikes.is_tracked());
    let state = synapses.learn(spikes.clone(), spikes.clone(), None);
    let state = synapses.learn_with_reward(spikes.clone(), spikes, reward, Some(state));
    let traces = [[state.pre, state.post], state.slow.unwrap()];
    assert!(!traces.iter().flatten().any(Tensor::is_tracked));
    assert!(!state.eligibility.unwrap().is_tracked() && !synapses.weight.is_tracked());
}
