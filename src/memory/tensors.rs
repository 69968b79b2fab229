//! A memory's arithmetic in tensor operations, which is its definition.

use burn::prelude::*;
use kernels::{Budget, Rebuilder};

use crate::Result;
use crate::backend::host::{Values, integers_of, joined, tensor_of};

/// The most values of samples' nearest units that are held at once.
pub(super) const HELD: usize = 1 << 22;

/// `[units, inputs]`, the counts of the units in use, and how often room was made.
pub(super) type State = (Tensor<2>, Vec<f32>, u64);

fn rows(tensor: &Tensor<2>, rows: impl Iterator<Item = usize>) -> Tensor<2> {
    let rows = Vec::from_iter(rows.map(|row| row as i32));
    tensor.clone().select(0, Tensor::<1, Int>::from_data(rows.as_slice(), &tensor.device()))
}

fn column(values: Vec<f32>, device: &Device) -> Tensor<2> {
    let len = values.len();
    tensor_of(values, [len, 1], device)
}

/// The squared distance of each row of `left` from each of `right`.
fn distances(left: Tensor<2>, right: Tensor<2>) -> Tensor<2> {
    let squares = left.clone().square().sum_dim(1) + right.clone().square().sum_dim(1).t();
    (squares - left.matmul(right.t()) * 2.0).clamp_min(0.0)
}

pub(super) fn learn(mut state: State, samples: Tensor<2>, counts: &[f32]) -> Result<State> {
    let (budget, mut done) = (Budget::new(state.0.dims()[0]), 0);
    while done < counts.len() {
        if state.1.len() == budget.units {
            state = make_room(state, budget)?;
        }
        let (len, more) = (state.1.len(), (budget.units - state.1.len()).min(counts.len() - done));
        state.0 =
            state.0.slice_assign(s![len..len + more, ..], samples.clone().narrow(0, done, more));
        state.1.extend(&counts[done..done + more]);
        done += more;
    }
    Ok(state)
}

fn make_room((weight, mut counts, rounds): State, budget: Budget) -> Result<State> {
    let (device, candidates) = (&weight.device(), budget.candidates(rounds));
    let targets = Vec::from_iter((0..budget.settled).filter(|unit| !candidates.contains(unit)));
    let lightness =
        |units: &[usize]| column(units.iter().map(|&unit| 1.0 / counts[unit]).collect(), device);
    let [movers, settled] =
        [&candidates, &targets].map(|units| rows(&weight, units.iter().copied()));
    let costs =
        distances(movers.clone(), settled) / (lightness(&candidates) + lightness(&targets).t());
    let (costs, winners) = costs.min_dim_with_indices(1);
    let (costs, winners) = (Values::try_of(&costs)?, integers_of(&winners.flatten(0, 1)));
    let mut order = Vec::from_iter(0..candidates.len());
    order.sort_by(|&a, &b| costs[a].total_cmp(&costs[b]));
    let (joined, kept) = order.split_at(budget.freed);

    // `[units, candidates]`: what each unit gains from each candidate.
    let mut gains = vec![0.0; budget.units * candidates.len()];
    for &at in joined {
        let (winner, count) = (targets[winners[at] as usize], counts[candidates[at]]);
        (gains[winner * candidates.len() + at], counts[winner]) = (count, counts[winner] + count);
    }
    let rates =
        tensor_of(gains, [budget.units, candidates.len()], device) / column(counts.clone(), device);
    let weight = weight.clone() + (rates.clone().matmul(movers) - rates.sum_dim(1) * weight);

    // A newcomer that stays takes the place of a settled unit that has joined another.
    let mut places =
        Vec::from_iter((0..budget.units).filter(|unit| !candidates[..budget.freed].contains(unit)));
    let vacant = joined.iter().filter(|&&at| at >= budget.freed);
    for (&to, &from) in vacant.zip(kept.iter().filter(|&&at| at < budget.freed)) {
        places[candidates[to]] = candidates[from];
    }
    let unused = Tensor::zeros([budget.freed, weight.dims()[1]], (device, weight.dtype()));
    let weight = Tensor::cat(vec![rows(&weight, places.iter().copied()), unused], 0);
    Ok((weight, places.into_iter().map(|unit| counts[unit]).collect(), rounds + 1))
}

/// The numbers of each sample's `k` nearest `units`.
pub(super) fn nearest(units: &Tensor<2>, samples: &Tensor<2>, k: usize) -> Tensor<2, Int> {
    if k < units.dims()[0] {
        return (-distances(samples.clone().without_autodiff(), units.clone())).argtopk(k, 1);
    }
    let all = Tensor::<1, Int>::arange(0..k as i64, &units.device());
    all.unsqueeze().repeat_dim(0, samples.dims()[0])
}

/// Each sample's reconstruction from its `k` nearest `units`, and its error.
pub(super) fn rebuild(
    units: Tensor<2>,
    samples: Tensor<2>,
    k: usize,
    ridge: f32,
) -> (Tensor<2>, Tensor<1>) {
    let ([count, inputs], device) = (units.dims(), &units.device());
    let identity = (0..k * k).map(|at| f32::from(at % (k + 1) == 0)).collect();
    let identity = tensor_of(identity, [1, k, k], device);
    let parts =
        samples.split((HELD / (k * inputs).max(count)).max(1), 0).into_iter().map(|samples| {
            let batch = samples.dims()[0];
            let nearest = nearest(&units, &samples, k).flatten(0, 1);
            let nearest = units.clone().select(0, nearest).reshape([batch, k, inputs]);
            let (samples, identity) = (samples.unsqueeze_dim::<3>(1), identity.clone());
            let blur =
                samples.clone().square().sum_dim(2) * Rebuilder::BLUR + Rebuilder::LEAST_BLUR;
            let differences = nearest.clone() - samples;
            let products = differences.clone().matmul(differences.swap_dims(1, 2));
            let shares =
                solved(products.clone() + (products * ridge + blur) * identity.clone(), identity);
            let sum = shares.clone().sum_dim(1);
            (
                (shares / sum.clone()).swap_dims(1, 2).matmul(nearest).flatten(1, 2),
                sum.recip().flatten(0, 2),
            )
        });
    let (reconstructions, errors) = parts.unzip();
    (joined(reconstructions), joined(errors))
}

/// The `a`, `[batch, k, 1]`, with `matrices a = 1`, by Gauss and Jordan's elimination.
fn solved(matrices: Tensor<3>, identity: Tensor<3>) -> Tensor<3> {
    let (k, ones) = (matrices.dims()[1], matrices.clone().narrow(2, 0, 1).ones_like());
    let system = (0..k).fold(Tensor::cat(vec![matrices, ones], 2), |system, pivot| {
        let row = system.clone().narrow(1, pivot, 1);
        let row = row.clone() / row.narrow(2, pivot, 1);
        let factors = system.clone().narrow(2, pivot, 1) - identity.clone().narrow(2, pivot, 1);
        system - factors * row
    });
    system.narrow(2, k, 1)
}
