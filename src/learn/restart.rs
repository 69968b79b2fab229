//! Starting dead and duplicate units again, from samples that the others cover badly.

use burn::tensor::{DType, Int, Tensor};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::index::sample;

use super::Learn;
use super::lookout::{Restart, TRIES_PER_UNIT, tries};
use super::units::{SAME, duplicates, living};
use crate::Result;
use crate::backend::host::{Values, tensor_of};
use crate::backend::param::assign;
use crate::backend::transfer::{measure_on_host, moved};
use crate::data::evaluation::likeliest;
use crate::hebbian::{Conv, LayerMut, Maps, OjaConfig, Rule, Shapes};
use crate::nn::signed_power;
use crate::random::{Purpose, generator};
use kernels::{Isa, dot};

/// Currents that are computed at a time.
const AT_ONCE: usize = 1 << 22;

/// Restarts the useless units of every rule, or of the block `only`. It depends on nothing but the
/// layer, the data and `(seed, step)`, so a fit that was interrupted does the same.
pub(super) fn restart_units(
    layer: &mut impl Learn,
    (rows, shapes): (&Tensor<2>, &Shapes),
    only: Option<usize>,
    (restart, seed, step): (Restart, u64, u64),
) -> Result<()> {
    let (random, [count, _]) = (&mut generator(seed, Purpose::Restarts(step)), rows.dims());
    let tries = tries(layer).min(count);
    let drawn = Vec::from_iter(sample(random, count, tries).into_iter().map(|row| row as u32));
    let drawn = rows.clone().select(0, Tensor::<1, Int>::from_data(&drawn[..], &rows.device()));
    measure_on_host(layer, &layer.form().weight().device(), |layer| {
        let weight = layer.form().weight().clone();
        match layer.form_mut() {
            LayerMut::Dense(rule) => restart_rule(rule, drawn, tries == count, (restart, random)),
            LayerMut::Conv(conv) => {
                restart_conv(conv, &shapes.probe(&drawn, &weight)?, (restart, random))
            }
            LayerMut::Stack(stack) => {
                let (mut maps, last) =
                    (shapes.probe(&drawn, &weight)?, only.unwrap_or(stack.blocks.len() - 1));
                for (index, block) in stack.blocks[..=last].iter_mut().enumerate() {
                    maps = block.normalized(maps);
                    if only.is_none_or(|only| only == index) && block.rate_factor > 0.0 {
                        restart_conv(&mut block.conv, &maps, (restart, random))?;
                    }
                    if index < last {
                        maps = block.respond(maps).map(Tensor::without_autodiff);
                    }
                }
                Ok(())
            }
        }
    })
}

fn restart_conv(
    conv: &mut Conv<impl Rule>,
    maps: &Maps,
    how: (Restart, &mut ChaCha8Rng),
) -> Result<()> {
    let patches = conv.patches_at(maps, &conv.probe_taps(maps));
    restart_rule(&mut conv.rule, patches, false, how)
}

fn restart_rule(
    rule: &mut impl Rule,
    samples: Tensor<2>,
    are_all: bool,
    (restart, random): (Restart, &mut ChaCha8Rng),
) -> Result<()> {
    let ([units, inputs], device) =
        (rule.weight().dims(), rule.weight().device().without_autodiff());
    if [units, inputs] != [rule.units(), rule.inputs()] {
        return Err(error!(
            InvalidSetting,
            "a unit restarts as a sample, but this rule's weights have another shape; turn restarts off"
        ));
    }
    let weight = moved(rule.weight().val(), &device, DType::F32)?;
    let samples = moved(samples, &device, DType::F32)?;
    let norm = rule.kernels().and_then(|tuned| tuned.0.competes_in_norm());
    let winners = winners(weight.clone(), norm, &samples)?;

    let mut useful = living(rule, &samples)?;
    if norm.is_some() && (are_all || winners.len() >= TRIES_PER_UNIT * units) {
        let mut has_won = vec![false; units];
        winners.iter().for_each(|&unit| has_won[unit] = true);
        useful.retain(|&unit| has_won[unit]);
    }
    let repeated = duplicates(weight.clone(), &useful)?;
    useful.retain(|unit| repeated.binary_search(unit).is_err());
    if restart == Restart::Collapsed && 2 * useful.len() >= units {
        return Ok(());
    }

    let (mut weights, samples) = (Values::of(&weight).to_vec(), Values::of(&samples));
    let (samples, norm) = (Vec::from_iter(samples.chunks(inputs)), norm.unwrap_or(2.0));
    let row = |unit: usize| unit * inputs..(unit + 1) * inputs;
    let mut lengths = Vec::from_iter(useful.iter().map(|&unit| length(&weights[row(unit)], norm)));
    lengths.sort_by(f64::total_cmp);
    let usual_length = lengths.get(lengths.len() / 2).copied().unwrap_or(1.0);
    let gaps = samples.iter().zip(&winners).map(|(sample, &unit)| gap(sample, &weights[row(unit)]));
    let mut gaps = Vec::from_iter(gaps);
    for unit in (0..units).filter(|unit| useful.binary_search(unit).is_err()) {
        let Some(chosen) = draw(&mut gaps, random).map(|index| samples[index]) else { break };
        let factor = usual_length / length(chosen, norm);
        weights[row(unit)]
            .iter_mut()
            .zip(chosen)
            .for_each(|(w, &x)| *w = (f64::from(x) * factor) as f32);
    }
    assign(rule.weight_mut(), tensor_of(weights, [units, inputs], &device));
    Ok(())
}

/// Each sample's strongest unit, if they compete in a `norm`, or else the one that points most its way.
fn winners(weight: Tensor<2>, norm: Option<f64>, samples: &Tensor<2>) -> Result<Vec<usize>> {
    let [units, inputs] = weight.dims();
    let ranked = match norm {
        Some(norm) => signed_power(weight, norm - 1.0),
        None => weight.clone() / weight.square().sum_dim(1).sqrt().clamp_min(1e-30),
    };
    // Any linear rule gives the product a tuned path.
    let currents = OjaConfig::new(inputs, units).init_with_weights(ranked)?;
    let mut winners = Vec::new();
    for part in samples.clone().split(AT_ONCE.div_ceil(units), 0) {
        winners.extend(Values::of(&currents.transform(&part)?).chunks(units).map(likeliest));
    }
    Ok(winners)
}

fn length(row: &[f32], norm: f64) -> f64 {
    row.iter().map(|&value| f64::from(value).abs().powf(norm)).sum::<f64>().powf(norm.recip())
}

/// 1 less the cosine between a sample and its unit, or 0 if the sample is blank or the same.
fn gap(sample: &[f32], unit: &[f32]) -> f64 {
    let dot = |a, b| f64::from(dot(Isa::chosen(), a, b));
    let cosine =
        dot(sample, unit) / (dot(sample, sample) * dot(unit, unit)).sqrt().max(f64::MIN_POSITIVE);
    if dot(sample, sample) > 0.0 && cosine < SAME.into() { 1.0 - cosine } else { 0.0 }
}

/// A sample, with a chance of the square of its gap, as in k-means++. Always taking the widest gap
/// would spend the units on outliers.
fn draw(gaps: &mut [f64], random: &mut ChaCha8Rng) -> Option<usize> {
    let mut left = random.random::<f64>() * gaps.iter().map(|gap| gap * gap).sum::<f64>();
    let chosen = gaps.iter().position(|gap| {
        left -= gap * gap;
        left < 0.0
    })?;
    gaps[chosen] = 0.0;
    Some(chosen)
}
