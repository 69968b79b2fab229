//! A round makes room in a full memory, and fills it with the next samples. Nothing is read back.
//!
//! The *candidates* are those of [`Budget::candidates`]: the newcomers, and then the settled *rivals*.

use burn::tensor::DType;
use burn_cubecl::cubecl::{self, prelude::*};
use kernels::Budget;

use crate::gpu::buffer::{argument, dims, empty, floats, readable, tensor, writable};
use crate::gpu::cubes::{THREADS, cubes, threads};

/// Above any cost.
const NEVER: f32 = f32::MAX;

#[derive(CubeLaunch, CubeType)]
struct Round {
    units: usize,
    inputs: usize,
    settled: usize,
    freed: usize,
    rivals: usize,
    first_rival: usize,
}

/// The weights and counts of a full memory after it has learned `samples`, and its rounds by then.
pub(crate) fn learn_in_rounds(
    (weights, counts, mut rounds): (burn::tensor::Tensor<2>, &[f32], u64),
    samples: burn::tensor::Tensor<2>,
    sample_counts: &[f32],
) -> (burn::tensor::Tensor<2>, burn::tensor::Tensor<1>, u64) {
    let (weights, samples) = (writable(weights), readable(samples));
    let ([units, inputs], like, client) = (dims(&weights), &samples, &samples.client);
    let budget @ Budget { settled, freed, .. } = Budget::new(units);
    let (candidates, sample_counts) = (budget.candidates(0).len(), floats(like, sample_counts));
    let costs = empty(like, [candidates, settled], DType::F32);
    let plan = empty(like, [freed + candidates], DType::U32);
    let mut old = [weights, floats(like, counts)];
    let mut new = [empty(like, [units, inputs], DType::F32), empty(like, [units], DType::F32)];
    for first in (0..dims(like)[0]).step_by(freed) {
        let (rivals, first_rival) = (candidates - freed, budget.candidates(rounds)[freed]);
        let round = || RoundLaunch::new(units, inputs, settled, freed, rivals, first_rival);
        price_joins::launch(
            client,
            cubes(client, (candidates * settled).div_ceil(THREADS)),
            threads(THREADS),
            argument(&old[0]),
            argument(&old[1]),
            argument(&costs),
            round(),
        );
        let (one, all) = (cubes(client, 1), threads(THREADS));
        plan_joins::launch(client, one, all, argument(&costs), argument(&plan), round());
        move_units::launch(
            client,
            cubes(client, (units * inputs).div_ceil(THREADS)),
            threads(THREADS),
            argument(&plan),
            argument(&old[0]),
            argument(&old[1]),
            argument(&samples),
            argument(&sample_counts),
            argument(&new[0]),
            argument(&new[1]),
            round(),
            first,
            dims(like)[0],
        );
        (old, new, rounds) = (new, old, rounds + 1);
    }
    let [weights, counts] = old;
    (tensor(weights), tensor(counts), rounds)
}

/// The unit that is candidate number `at`.
#[cube]
fn candidate(at: usize, round: &Round) -> usize {
    let rival = (round.first_rival + max(at, round.freed) - round.freed) % round.settled;
    select(at < round.freed, round.settled + at, rival)
}

/// A settled unit's place among the rivals. It is none if that is past their number.
#[cube]
fn place_among_rivals(unit: usize, round: &Round) -> usize {
    (unit + round.settled - round.first_rival) % round.settled
}

/// A thread for each candidate and each settled unit: Ward's cost of joining them.
#[cube(launch)]
fn price_joins(weights: &[f32], counts: &[f32], costs: &mut [f32], round: Round) {
    let (at, candidates) = (CUBE_POS * THREADS + UNIT_POS as usize, round.freed + round.rivals);
    if at >= candidates * round.settled {
        terminate!();
    }
    let (from, to) = (candidate(at % candidates, &round), at / candidates);
    let mut distance = 0.0f32;
    for input in 0..round.inputs {
        let gap = weights[from * round.inputs + input] - weights[to * round.inputs + input];
        distance += gap * gap;
    }
    let cost = min(distance / (1.0 / counts[from] + 1.0 / counts[to]), NEVER / 2.0);
    costs[at] = select(place_among_rivals(to, &round) < round.rivals, NEVER, cost);
}

/// One cube, with a thread for each candidate. The plan has two units for each join, the cheapest
/// first, and then the unit that takes each rival's place, which may be the rival itself.
#[cube(launch)]
fn plan_joins(costs: &[f32], plan: &mut [u32], round: Round) {
    let (at, candidates) = (UNIT_POS as usize, round.freed + round.rivals);
    let mut cheapest = Shared::<[f32]>::new_slice(THREADS);
    let mut ranks = Shared::<[usize]>::new_slice(THREADS);
    let mut winner = 0usize;
    if at < candidates {
        for unit in 1..round.settled {
            if costs[unit * candidates + at] < costs[winner * candidates + at] {
                winner = unit;
            }
        }
        cheapest[at] = costs[winner * candidates + at];
    }
    sync_cube();
    let mut rank = 0usize;
    if at < candidates {
        for other in 0..candidates {
            let is_tied = cheapest[other] == cheapest[at] && other < at;
            rank += usize::cast_from(cheapest[other] < cheapest[at] || is_tied);
        }
        ranks[at] = rank;
    }
    sync_cube();
    if at < candidates && rank < round.freed {
        plan[2 * rank] = candidate(at, &round) as u32;
        plan[2 * rank + 1] = winner as u32;
    }
    if at >= round.freed && at < candidates {
        // The n-th rival that leaves gives its place to the n-th newcomer that stays.
        let mut left_before = 0usize;
        for rival in round.freed..candidates {
            left_before += usize::cast_from(ranks[rival] < rank);
        }
        let mut heir = candidate(at, &round);
        for newcomer in 0..round.freed {
            let mut stayed_before = 0usize;
            for other in 0..round.freed {
                stayed_before +=
                    usize::cast_from(ranks[other] >= round.freed && ranks[other] < ranks[newcomer]);
            }
            if rank < round.freed && ranks[newcomer] >= round.freed && stayed_before == left_before
            {
                heir = round.settled + newcomer;
            }
        }
        plan[round.freed + at] = heir as u32;
    }
}

/// A thread for each new weight. The samples from `first` on take the last places.
#[cube(launch)]
fn move_units(
    plan: &[u32],
    weights: &[f32],
    counts: &[f32],
    samples: &[f32],
    sample_counts: &[f32],
    new_weights: &mut [f32],
    new_counts: &mut [f32],
    round: Round,
    first: usize,
    end: usize,
) {
    let at = CUBE_POS * THREADS + UNIT_POS as usize;
    let (unit, input) = (at / round.inputs, at % round.inputs);
    if unit >= round.units {
        terminate!();
    }
    let mut weight = 0.0f32;
    let mut count = 0.0f32;
    if unit + round.freed < round.units {
        let mut source = select(unit < round.settled, unit, unit + round.freed);
        if unit < round.settled && place_among_rivals(unit, &round) < round.rivals {
            source = plan[2 * round.freed + place_among_rivals(unit, &round)] as usize;
        }
        weight = weights[source * round.inputs + input];
        count = counts[source];
        for join in 0..round.freed {
            if plan[2 * join + 1] as usize == unit {
                let from = plan[2 * join] as usize;
                count += counts[from];
                weight += (weights[from * round.inputs + input] - weight) * counts[from] / count;
            }
        }
    } else {
        let sample = first + unit + round.freed - round.units;
        if sample < end {
            weight = samples[sample * round.inputs + input];
            count = sample_counts[sample];
        }
    }
    new_weights[at] = weight;
    if input == 0 {
        new_counts[unit] = count;
    }
}
