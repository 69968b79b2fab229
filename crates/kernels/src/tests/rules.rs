use super::*;
use crate::*;

const ROWS: usize = 131;
const WIDTH: usize = 235;
const UNITS: usize = 70;

/// `g^T X - q W`, where `g` is `[sample][unit]` and `q` each unit's sum of `g * u`.
fn hebbian_change(g: &[f64], u: &[f64], [samples, weights]: [&[f64]; 2]) -> Vec<f64> {
    let q = |unit: usize| (unit..g.len()).step_by(UNITS).map(|at| g[at] * u[at]).sum::<f64>();
    let q = Vec::from_iter((0..UNITS).map(q));
    let pulled = dots(&transposed(g, UNITS), &transposed(samples, WIDTH), ROWS);
    pulled.iter().enumerate().map(|(at, pulled)| pulled - q[at / WIDTH] * weights[at]).collect()
}

fn over_largest(change: Vec<f64>) -> Vec<f64> {
    let largest = change.iter().fold(0.0_f64, |largest, value| largest.max(value.abs()));
    change.into_iter().map(|value| value / largest).collect()
}

/// The units from the strongest down.
fn ranking(currents: &[f64]) -> Vec<usize> {
    let mut units = Vec::from_iter(0..currents.len());
    units.sort_by(|&a, &b| currents[b].total_cmp(&currents[a]));
    units
}

/// Holds a `step` of SGD at a rate of 1 to the `change` for the same samples and weights.
fn assert_step(
    change: impl Fn(&[f64], &[f64]) -> Vec<f64>,
    step: impl Fn(Isa, OptimizerStep, Batch<'_>, Synapses<'_>),
) {
    let start = Vec::from_iter(noise(UNITS * WIDTH, 3).iter().map(|w| 0.2 * w));
    for samples in kinds_of_rows(ROWS, WIDTH) {
        let expected = change(&wide(&samples), &wide(&start));
        for isa in every_isa() {
            let (mut weights, sgd) =
                (start.clone(), OptimizerStep::new(Optimizer::Sgd, 1.0, 0.0, 1));
            let synapses = Synapses { weights: &mut weights, moments: [&mut [], &mut []] };
            step(isa, sgd, Batch::whole(&samples, WIDTH), synapses);
            weights.iter_mut().zip(&start).for_each(|(weight, start)| *weight -= start);
            assert_close(isa, &weights, &expected);
        }
    }
}

#[test]
fn hopfield_pulls_the_strongest_unit_and_pushes_the_third() {
    let change = |samples: &[f64], weights: &[f64]| {
        let powered = Vec::from_iter(weights.iter().map(|w| w * w.abs()));
        let (currents, mut g) = (dots(samples, &powered, WIDTH), vec![0.0; ROWS * UNITS]);
        for (g, ranking) in g.chunks_mut(UNITS).zip(currents.chunks(UNITS).map(ranking)) {
            (g[ranking[0]], g[ranking[2]]) = (1.0, -0.4);
        }
        over_largest(hebbian_change(&g, &currents, [samples, weights]))
    };
    assert_step(change, |isa, optimizer_step, batch, synapses| {
        let (step, q) = (
            HopfieldStep { p: 3.0, k: 3, delta: 0.4, precision: 1e-30, optimizer_step },
            &mut [0.0; UNITS],
        );
        RankingKernel::default().hopfield_step(isa, &mut team(), step, batch, synapses, q).unwrap()
    });
}

#[test]
fn bcm_follows_its_rule_whether_many_outputs_are_active_or_few() {
    for least in [0.0, 1.0] {
        let change = |samples: &[f64], weights: &[f64]| {
            let mut y = dots(samples, weights, WIDTH);
            for row in y.chunks_mut(UNITS) {
                let shared = -0.01 * row.iter().sum::<f64>();
                row.iter_mut().for_each(|u| *u = (0.9 * *u + shared - f64::from(least)).max(0.0));
            }
            let mut factors = transposed(&y, UNITS);
            for y in factors.chunks_mut(ROWS) {
                let theta = y.iter().map(|y| y * y).sum::<f64>() / ROWS as f64;
                y.iter_mut().for_each(|y| *y *= (*y - theta) / (theta + 1e-30) / ROWS as f64);
            }
            dots(&factors, &transposed(samples, WIDTH), ROWS)
        };
        assert_step(change, |isa, optimizer_step, batch, synapses| {
            let step = BcmStep {
                interaction: Some(Interaction { own: 0.9, shared: -0.01 }),
                activate: &|values| values.iter_mut().for_each(|u| *u = (*u - least).max(0.0)),
                memory_factor: 0.5,
                use_moving_threshold: false,
                precision: 1e-30,
                optimizer_step,
            };
            let (mut kernel, moving) = (BcmKernel::default(), &mut [0.0; UNITS]);
            kernel.step(isa, &mut team(), step, batch, synapses, moving).unwrap()
        });
    }
}

#[test]
fn competing_bcm_shares_each_sample_among_its_strongest_units() {
    let change = |samples: &[f64], weights: &[f64]| {
        let mut y = dots(samples, weights, WIDTH);
        for row in y.chunks_mut(UNITS) {
            let fifth = row[ranking(row)[4]];
            let leads: f64 = row.iter().map(|u| (u - fifth).max(0.0)).sum();
            row.iter_mut().for_each(|u| *u = 50.0 * (*u - fifth).max(0.0) / leads);
        }
        let mut factors = transposed(&y, UNITS);
        for y in factors.chunks_mut(ROWS) {
            let theta = y.iter().map(|y| y * y).sum::<f64>() / ROWS as f64;
            y.iter_mut().for_each(|y| *y *= (*y - theta) / (theta + 1e-30));
        }
        let mut change = dots(&factors, &transposed(samples, WIDTH), ROWS);
        for (change, row) in change.chunks_mut(WIDTH).zip(weights.chunks(WIDTH)) {
            let [q, square] = [&*change, row].map(|other| dots(other, row, WIDTH)[0]);
            let along = q / square + q.abs() * (1.0 - 1.0 / square);
            change.iter_mut().zip(row).for_each(|(change, weight)| *change -= along * weight);
        }
        over_largest(change)
    };
    assert_step(change, |isa, optimizer_step, batch, synapses| {
        let step = CompetingBcmStep {
            competitors: 5,
            total: 50.0,
            memory_factor: 0.0,
            use_moving_threshold: true,
            precision: 1e-30,
            optimizer_step,
        };
        let (mut kernel, moving) = (RankingKernel::default(), &mut [0.0; UNITS]);
        kernel.bcm_step(isa, &mut team(), step, batch, synapses, moving).unwrap()
    });
}

fn linear(rule: LinearRule) -> impl Fn(Isa, OptimizerStep, Batch<'_>, Synapses<'_>) {
    move |isa, step, batch, synapses| {
        let (mut kernel, q) = (LinearKernel::default(), &mut [0.0; UNITS]);
        kernel.step(isa, &mut team(), (rule, step), (batch, None), synapses, q).unwrap()
    }
}

#[test]
fn soft_hebb_follows_its_rule_whether_many_shares_are_left_or_few() {
    for inverse_temperature in [0.5, 30.0] {
        let change = |samples: &[f64], weights: &[f64]| {
            let u = dots(samples, weights, WIDTH);
            let mut g =
                Vec::from_iter(u.iter().map(|u| (f64::from(inverse_temperature) * u).exp()));
            for g in g.chunks_mut(UNITS) {
                let (total, winner) = (g.iter().sum::<f64>(), ranking(g)[0]);
                g.iter_mut().for_each(|share| *share /= -total);
                g[winner] = -g[winner];
            }
            over_largest(hebbian_change(&g, &u, [samples, weights]))
        };
        assert_step(
            change,
            linear(LinearRule::SoftHebb { inverse_temperature, unit_rates: false }),
        );
    }
}

#[test]
fn sanger_is_oja_less_what_earlier_units_explain() {
    let oja = |samples: &[f64], weights: &[f64]| {
        let u = dots(samples, weights, WIDTH);
        hebbian_change(&Vec::from_iter(u.iter().map(|u| u / ROWS as f64)), &u, [samples, weights])
    };
    let sanger = |samples: &[f64], weights: &[f64]| {
        let u = dots(weights, samples, WIDTH);
        let mut overlaps = dots(&u, &u, ROWS);
        overlaps.chunks_mut(UNITS).enumerate().for_each(|(unit, row)| row[unit..].fill(0.0));
        let explained = dots(&overlaps, &transposed(weights, WIDTH), UNITS);
        oja(samples, weights)
            .iter()
            .zip(explained)
            .map(|(oja, less)| oja - less / ROWS as f64)
            .collect()
    };
    assert_step(oja, linear(LinearRule::Oja));
    assert_step(sanger, linear(LinearRule::Sanger));
}

#[test]
fn each_optimizer_takes_its_known_first_step_by_rows_and_by_strips() {
    let moves: [(Optimizer, Formula); 8] = [
        (Optimizer::Sgd, |change| change),
        (Optimizer::MOMENTUM, |change| change),
        (Optimizer::NESTEROV_MOMENTUM, |change| 1.9 * change),
        (Optimizer::ADAGRAD, |change| change / (change.abs() + 1e-6)),
        (Optimizer::RMSPROP, |change| change / (0.1_f64.sqrt() * change.abs() + 1e-6)),
        (Optimizer::ADADELTA, |change| change * (1e-6 / (0.1 * change * change + 1e-6)).sqrt()),
        (Optimizer::ADAM, f64::signum),
        (Optimizer::ADAMAX, f64::signum),
    ];
    let change = noise(2 * 70, 0);
    for (isa, (optimizer, expected)) in every_isa().flat_map(|isa| moves.map(|pair| (isa, pair))) {
        for by_strips in [false, true] {
            let [mut weights, mut first, mut second] = [[0.0; 2 * 70]; 3];
            let mut rows = Synapses { weights: &mut weights, moments: [&mut first, &mut second] };
            let step = OptimizerStep::new(optimizer, 1.0, 0.0, 1);
            if by_strips {
                for inputs in [0..64, 64..70] {
                    let strip = [&change[inputs.clone()], &change[70..][inputs.clone()]].concat();
                    step.apply_to_strip(isa, &mut rows, [inputs.start, 70], &strip);
                }
            } else {
                step.apply(isa, rows, 1.0, &change);
            }
            assert_close(isa, &weights, &Vec::from_iter(wide(&change).into_iter().map(expected)));
        }
    }
}
