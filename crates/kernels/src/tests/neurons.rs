use super::*;
use crate::*;

#[test]
fn leaky_neurons_fire_and_pass_their_surrogates_back() {
    const UNITS: usize = 19;
    let surrogates: [(Slope, Formula); 3] = [
        (Slope::Sigmoid(2.0), |x| 0.5 / x.cosh().powi(2)),
        (Slope::FastSigmoid(2.0), |x| (1.0 + 2.0 * x.abs()).powi(-2)),
        (Slope::Arctan(2.0), |x| 1.0 / (1.0 + (std::f64::consts::PI * x).powi(2))),
    ];
    for (isa, (slope, surrogate)) in every_isa().flat_map(|isa| surrogates.map(|pair| (isa, pair)))
    {
        let neurons = Integrator {
            isa,
            steps: 4,
            thresholds: vec![1.0; UNITS],
            decay: 0.5,
            gain: 1.0,
            offset: 0.0,
            reset: 0.0,
            subtract: false,
            refractory_steps: 1.0,
            slope,
            winners: None,
        };
        let each = |steps: [f64; 4]| steps.map(|value| [value; UNITS]).concat();
        // It charges to 0.75, fires at 1.125, is held for a step, and charges again.
        let [spikes, potentials, excess] =
            neurons.forward(&[0.75; 4 * UNITS], &[0.0; UNITS], &mut [0.0; UNITS]);
        assert_eq!(wide(&spikes), each([0.0, 1.0, 0.0, 0.0]));
        assert_eq!(wide(&potentials), each([0.75, 0.0, 0.0, 0.75]));
        let [currents, ..] = neurons.backward(&excess, Upstream::Spikes, &[1.0; 4 * UNITS]);
        let (below, above) = (surrogate(-0.25), surrogate(0.125));
        assert_close(isa, &currents, &each([below + 0.5 * above, above, 0.0, below]));

        // Of the nine that cross, the last two win. All are reset.
        let rivals = Integrator { steps: 1, winners: Some(2), ..neurons };
        let rising = Vec::from_iter((0..UNITS).map(|unit| unit as f32 / 10.0));
        let [spikes, potentials, excess] =
            rivals.forward(&rising, &[0.0; UNITS], &mut [0.0; UNITS]);
        assert_eq!(
            (&spikes[16..], spikes.iter().sum(), potentials),
            (&[0.0, 1.0, 1.0][..], 2.0, vec![0.0; UNITS])
        );
        let [currents, ..] = rivals.backward(&excess, Upstream::Spikes, &[1.0; UNITS]);
        assert_close(isa, &currents[15..], &[0.0, 0.0, surrogate(0.7), surrogate(0.8)]);
    }
}

#[test]
fn the_most_excited_cell_of_a_circuit_fires_and_learns_its_input() {
    let circuit = Circuit {
        leak: 1.0,
        excitation_decay: 0.0,
        excitation_kick: 1.0,
        inhibition_decay: 0.0,
        inhibition_kick: 1.0,
        refractory_steps: 5.0,
        trace_decay: 0.5,
        learning_rate: 0.5,
        target_trace: 0.0,
        threshold_increment: 2.0,
        threshold_decay: 0.5,
        mean_weight: 0.4,
        contenders: Some(3),
    };
    // A weight of 0.6 takes cell 17 to -130 / 2.6 = -50 mV, past the threshold of -52.
    let mut weights = vec![0.4; 2 * 21];
    weights[34..36].copy_from_slice(&[0.6, 0.2]);
    let (mut kernel, train) = (CircuitKernel::new(circuit, weights, vec![0.0; 21]), [vec![0]]);
    let only = Vec::from_iter((0..21).map(|cell| f32::from(cell == 17)));
    assert_eq!(kernel.respond(&train), only);
    assert_eq!(kernel.learn(&train), only);
    assert_eq!(kernel.shifts, only);
    // It learns [0.8, 0.2], which is then scaled to the mean.
    assert_close(Isa::chosen(), &kernel.weights[32..36], &[0.4, 0.4, 0.64, 0.16]);
}

#[test]
fn the_columns_with_the_largest_overlaps_win_and_learn() {
    const INPUTS: usize = 600;
    let rules = Competition {
        winners: 3,
        min_overlap: 1.0,
        connected: 0.5,
        increment: 0.1,
        decrement: 0.05,
        boost_strength: 0.0,
        density: 0.04,
        duty_rate: 0.01,
        precedence: 1e-3,
    };
    let (start, active) = (noise(75 * INPUTS, 0), Vec::from_iter((0..INPUTS as u32).step_by(2)));
    let overlap = |column: u32| {
        active
            .iter()
            .filter(|&&input| start[column as usize * INPUTS + input as usize] >= 0.5)
            .count()
    };
    let mut columns = Vec::from_iter(0..75);
    columns.sort_by_key(|&column| std::cmp::Reverse(overlap(column)));
    columns[..3].sort_unstable();
    let mut kernel = ColumnKernel::new(rules, start.clone(), vec![0.04; 75]);
    let mut winners = kernel.learn(&active);
    winners.sort_unstable();
    assert_eq!(winners, columns[..3]);
    let learned = |(at, &before): (usize, &f32)| match winners.contains(&((at / INPUTS) as u32)) {
        true if before >= 0.0 => (before + [0.1, -0.05][at % 2]).clamp(0.0, 1.0),
        _ => before,
    };
    assert_eq!(kernel.permanences, Vec::from_iter(start.iter().enumerate().map(learned)));
}

#[test]
fn a_convolution_of_events_is_linear_in_both_and_its_gradients_are_its_transposes() {
    for (isa, takes_maximum) in every_isa().flat_map(|isa| [(isa, false), (isa, true)]) {
        let (shape, kernel, stride, padding) = ([2, 7, 9], [3, 2], [1, 2], [1, 0]);
        let conv = EventConv {
            isa,
            shape,
            filters: 19,
            kernel,
            stride,
            padding,
            pooled: [3, 2],
            window: 2,
            takes_maximum,
        };
        let (samples, weights) = (sparse_noise(17 * 126, 0), noise(12 * 19, 1));
        let sum_at = |sample: usize, filter: usize, y: usize, x: usize| {
            let term = |tap: usize| {
                let row = (y + tap / 2 % 3).checked_sub(1).filter(|&row| row < 7)?;
                Some(
                    samples[sample * 126 + tap / 6 * 63 + row * 9 + 2 * x + tap % 2]
                        * weights[tap * 19 + filter],
                )
            };
            f64::from((0..12).filter_map(term).sum::<f32>())
        };
        let pooled = |at: usize| {
            let sums = [0, 1, 2, 3].map(|member| {
                sum_at(at / 114, at / 6 % 19, at % 6 / 2 * 2 + member / 2, at % 2 * 2 + member % 2)
            });
            if takes_maximum {
                sums.into_iter().fold(f64::MIN, f64::max)
            } else {
                sums.iter().sum::<f64>() / 4.0
            }
        };
        let (outputs, choices) = conv.forward(&samples, &weights, &[0.0; 19]);
        assert_close(isa, &outputs, &Vec::from_iter((0..17 * 114).map(pooled)));

        let upstream = noise(outputs.len(), 2);
        let dot = |a: &[f32], b: &[f32]| dots(&wide(a), &wide(b), a.len())[0];
        let [of_weights, of_bias] = conv.weight_gradients(&samples, &choices, &upstream);
        let of_samples = conv.input_gradient(&weights, &choices, &upstream);
        let found =
            [dot(&of_weights, &weights), dot(&of_samples, &samples), wide(&of_bias).iter().sum()];
        let expected = dot(&upstream, &outputs);
        assert_close(
            isa,
            &found.map(|sum| sum as f32),
            &[expected, expected, wide(&upstream).iter().sum()],
        );
    }
}
