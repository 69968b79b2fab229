//! Finding the units that are of no use: dead ones, those that are alike, and those that did not learn.

use burn::tensor::{DType, Int, Tensor};

use super::Learn;
use crate::Result;
use crate::backend::host::{Values, spaced_rows};
use crate::backend::place::any_host;
use crate::backend::precision::widened;
use crate::backend::transfer::moved;
use crate::nn::Initializer;
use crate::random::{Purpose, permutation};

/// Samples that the units are tried on.
const PROBED: usize = 500;
/// Two units are the same if the cosine between their weights is above this: about 6 degrees.
pub(super) const SAME: f32 = 0.995;
/// Random directions whose signs sketch a unit. Units that are the same differ in about 4 of
/// them, and in more than `SKETCH_SLACK` less than once in 10,000 times.
const SKETCH: usize = u128::BITS as usize;
const SKETCH_SLACK: u32 = 13;
/// Units are compared with at most this many distinct ones, which keeps the cost linear.
const COMPARED: usize = 4096;
/// Samples that outputs are correlated on. The cost grows with their square.
const CORRELATED_ON: usize = 200;
/// Units are alike at this many times the correlation of random ones, kept within these bounds.
const TIMES_RANDOM: f32 = 3.0;
const ALIKE: [f32; 2] = [0.6, 0.95];
/// In degrees: a turn that is none, and one that leaves random weights random.
const TURNS: [f32; 2] = [0.5, 10.0];
/// The data varies less than this many times its mean along a random direction.
const RANDOM: f32 = 1.5;

/// The units of a dense `layer` whose output is sometimes positive, and changes.
pub(super) fn living(layer: &impl Learn, samples: &Tensor<2>) -> Result<Vec<usize>> {
    let outputs = layer.transform(&spaced_rows(samples, PROBED))?;
    let [count, units] = outputs.dims();
    let mut ranges = vec![[f32::INFINITY, f32::NEG_INFINITY]; units];
    for outputs in Values::of(&outputs).chunks(units) {
        ranges
            .iter_mut()
            .zip(outputs)
            .for_each(|([low, high], &y)| (*low, *high) = (low.min(y), high.max(y)));
    }
    let is_alive = |&[low, high]: &[f32; 2]| high > 0.0 && (count == 1 || high - low > 1e-6 * high);
    Ok((0..units).filter(|&unit| is_alive(&ranges[unit])).collect())
}

/// Those of the `living` units whose weights point the same way as an earlier one's.
pub(super) fn duplicates(weight: Tensor<2>, living: &[usize]) -> Result<Vec<usize>> {
    let ([_, inputs], weight) = (weight.dims(), widened(weight.without_autodiff()));
    let directions =
        Initializer::Uniform { scale: 1.0 }.weights([inputs, SKETCH], 0, &weight.device())?;
    let (sides, weights) =
        (Values::of(&weight.clone().matmul(directions.cast(weight.dtype()))), Values::of(&weight));
    let sketch = |unit: usize| {
        sides[unit * SKETCH..][..SKETCH]
            .iter()
            .fold(0_u128, |bits, &side| bits << 1 | u128::from(side > 0.0))
    };
    let row = |unit: usize| &weights[unit * inputs..][..inputs];
    let dot = |a: usize, b: usize| kernels::dot(kernels::Isa::chosen(), row(a), row(b));

    let (mut distinct, mut duplicates) = (Vec::<(u128, f32, usize)>::new(), Vec::new());
    for &unit in living {
        let (bits, length) = (sketch(unit), dot(unit, unit).sqrt());
        let mut near =
            distinct.iter().filter(|other| (other.0 ^ bits).count_ones() <= SKETCH_SLACK);
        if near.any(|&(_, other_length, other)| dot(unit, other) > SAME * length * other_length) {
            duplicates.push(unit);
        } else if distinct.len() < COMPARED {
            distinct.push((bits, length, unit));
        }
    }
    Ok(duplicates)
}

/// How many of the `living` units answer nearly as the others do.
pub(super) fn correlated(
    layer: &impl Learn,
    samples: &Tensor<2>,
    living: &[usize],
) -> Result<usize> {
    if living.len() < 2 {
        return Ok(0);
    }
    // At one length, since a strong sample drives every unit.
    let samples = unit_rows(drawn(samples)?);
    let (outputs, centred) =
        (on_host(&layer.transform(&samples)?)?, samples.clone() - samples.mean_dim(0));
    // Where the samples vary in few directions, so do the outputs of any units.
    let variance = Values::of(&centred.clone().square().sum())[0];
    let random =
        Values::of(&centred.clone().matmul(centred.t()).square().sum())[0].sqrt() / variance;
    if variance < 1e-6 || random > ALIKE[1].powi(2) {
        return Ok(0);
    }
    let alike = (TIMES_RANDOM * random).clamp(ALIKE[0], ALIKE[1]);
    let units = Vec::from_iter(living.iter().map(|&unit| unit as u32));
    let outputs = outputs.select(1, Tensor::<1, Int>::from_data(&units[..], &any_host())).t();
    let outputs = unit_rows(outputs.clone() - outputs.mean_dim(1));
    let products = outputs.clone().matmul(outputs.clone().t().matmul(outputs.clone()));
    let least = 1.0 + alike * alike * (living.len() - 1) as f32;
    Ok(Values::of(&(products * outputs).sum_dim(1))
        .iter()
        .filter(|&&squares| squares > least)
        .count())
}

/// How many units have hardly turned between two sets of `weights`.
pub(super) fn unmoved(weights: [&Tensor<2>; 2], samples: &Tensor<2>) -> Result<usize> {
    let [before, after] = weights.map(|weights| on_host(weights).map(unit_rows));
    let (after, samples) = (after?, unit_rows(drawn(samples)?));
    let turns = Values::of(&(after.clone() - before?).square().sum_dim(1).sqrt());
    let inputs = samples.dims()[1] as f64;
    let reaches = Values::of(&(samples.matmul(after.t()).square().mean_dim(0) * inputs));
    let stayed =
        |&(&turn, &reach): &(&f32, &f32)| turn < TURNS[usize::from(reach < RANDOM)].to_radians();
    Ok(turns.iter().zip(reaches.iter()).filter(stayed).count())
}

/// Some of the samples. Evenly spaced patches could all lie on the blank edge of their images.
fn drawn(samples: &Tensor<2>) -> Result<Tensor<2>> {
    let mut rows = permutation(samples.dims()[0], 0, Purpose::Epoch(0));
    rows.truncate(CORRELATED_ON);
    on_host(&samples.clone().select(0, Tensor::<1, Int>::from_data(&rows[..], &samples.device())))
}

fn on_host(values: &Tensor<2>) -> Result<Tensor<2>> {
    moved(values.clone(), &any_host(), DType::F32)
}

fn unit_rows(rows: Tensor<2>) -> Tensor<2> {
    rows.clone() / rows.square().sum_dim(1).sqrt().clamp_min(1e-18)
}
