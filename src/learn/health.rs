//! Whether the units have learned different things.

use burn::tensor::Tensor;

use crate::Result;
use crate::backend::failure::guarded;
use crate::backend::host::{Values, spaced_rows};
use crate::backend::place::host_of;
use crate::hebbian::{Conv, LayerRef, Maps, Rule, Shapes};
use crate::nn::Initializer;

use super::input::rows_for;
use super::{Health, Learn};
use crate::backend::precision::widened;

/// Samples that the units are tried on.
const PROBED: usize = 500;
/// Images that go through a stack to give those.
const PROBED_IMAGES: usize = 50;
/// Two units are the same if the cosine between their weights is above this: about 6 degrees.
const SAME: f32 = 0.995;
/// Random directions whose signs sketch a unit. Units that are the same differ in about 4 of
/// them, and in more than `SKETCH_SLACK` less than once in 10,000 times.
const SKETCH: usize = u128::BITS as usize;
const SKETCH_SLACK: u32 = 13;
/// Units are compared with at most this many distinct ones, which keeps the cost linear.
const COMPARED: usize = 4096;
/// With fewer inputs than this there are few directions, and units share them without harm.
const ROOMY: usize = 16;

impl Health {
    /// Examines `layer` on evenly spaced `samples`, or on their patches. The counts of a stack are
    /// those of all its blocks, and it has collapsed if one of them has.
    pub fn of<const D: usize>(layer: &impl Learn, samples: &Tensor<D>) -> Result<Self> {
        let (rows, shapes) = rows_for(layer, samples)?;
        // On the host, no limit of the device changes what is examined.
        guarded(rows.device(), || {
            Self::of_form(
                layer.valid().to_device(&host_of(rows.device())).form(),
                rows.source(),
                &shapes,
            )
        })
    }

    fn of_form(layer: LayerRef<'_, impl Rule>, rows: &Tensor<2>, shapes: &Shapes) -> Result<Self> {
        let weight = layer.weight();
        let stack = match layer {
            LayerRef::Dense(rule) => return Self::of_rule(rule, rows),
            LayerRef::Conv(conv) => return Self::of_conv(conv, &shapes.probe(rows, weight)?),
            LayerRef::Stack(stack) => stack,
        };
        let mut maps = shapes.probe(&spaced_rows(rows, PROBED_IMAGES), weight)?;
        let mut all = Self { units: 0, dead: 0, duplicate: 0, collapsed: false };
        for (number, block) in (1..).zip(&stack.blocks) {
            maps = block.normalized(maps);
            let Self { units, dead, duplicate, collapsed } = Self::of_conv(&block.conv, &maps)?;
            (all.units, all.dead) = (all.units + units, all.dead + dead);
            (all.duplicate, all.collapsed) =
                (all.duplicate + duplicate, all.collapsed || collapsed);
            if number < stack.blocks.len() {
                maps = block.respond(maps);
            }
        }
        Ok(all)
    }

    fn of_conv(conv: &Conv<impl Rule>, maps: &Maps) -> Result<Self> {
        Self::of_rule(&conv.rule, &conv.patches_at(maps, &conv.probe_taps(maps)))
    }

    fn of_rule(layer: &impl Rule, samples: &Tensor<2>) -> Result<Self> {
        let ([count, inputs], units) = (samples.dims(), layer.units());
        let outputs = layer.transform(&spaced_rows(samples, PROBED))?;
        let mut ranges = vec![[f32::INFINITY, f32::NEG_INFINITY]; units];
        for outputs in Values::of(&outputs).chunks(outputs.dims()[1]) {
            ranges
                .iter_mut()
                .zip(outputs)
                .for_each(|([low, high], &y)| (*low, *high) = (low.min(y), high.max(y)));
        }
        let is_alive =
            |&[low, high]: &[f32; 2]| high > 0.0 && (count == 1 || high - low > 1e-6 * high);
        let living: Vec<usize> = (0..units).filter(|&unit| is_alive(&ranges[unit])).collect();

        let (dead, duplicate) =
            (units - living.len(), count_duplicates(layer.weight().val(), &living)?);
        let lost = dead + if inputs >= ROOMY && count >= units { duplicate } else { 0 };
        Ok(Self { units, dead, duplicate, collapsed: 2 * lost > units })
    }

    /// For a collapsed layer, what happened and what to try.
    pub fn warning(&self) -> Option<String> {
        let Self { units, dead, duplicate, collapsed } = *self;
        let remedy = match dead >= duplicate {
            true => "centre the inputs, start from samples, and for Hopfield use p 2 and k 2",
            false => {
                "for BCM add inhibition with an interaction of -0.05; for Hopfield centre the inputs and start from samples"
            }
        };
        collapsed.then(|| format!("the layer has collapsed: of {units} units, {dead} are dead and {duplicate} repeat another; {remedy}"))
    }
}

fn count_duplicates(weight: Tensor<2>, living: &[usize]) -> Result<usize> {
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

    let (mut distinct, mut duplicates) = (Vec::<(u128, f32, usize)>::new(), 0);
    for &unit in living {
        let (bits, length) = (sketch(unit), dot(unit, unit).sqrt());
        let mut near =
            distinct.iter().filter(|other| (other.0 ^ bits).count_ones() <= SKETCH_SLACK);
        if near.any(|&(_, other_length, other)| dot(unit, other) > SAME * length * other_length) {
            duplicates += 1;
        } else if distinct.len() < COMPARED {
            distinct.push((bits, length, unit));
        }
    }
    Ok(duplicates)
}
