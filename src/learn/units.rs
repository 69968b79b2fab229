//! Finding the units that are of no use: dead ones, and those that repeat another.

use burn::tensor::Tensor;

use super::Learn;
use crate::Result;
use crate::backend::host::{Values, spaced_rows};
use crate::backend::precision::widened;
use crate::nn::Initializer;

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
    let dot = |a: usize, b: usize| crate::kernel::dot(crate::kernel::Isa::widest(), row(a), row(b));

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
