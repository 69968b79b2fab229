//! From samples to a network's inputs.

use serde::{Deserialize, Serialize};

use super::SpikingRule;
use crate::Result;
use crate::data::schema::Schema;
use crate::data::{Preprocess, Preprocessing, Samples};
use crate::model::has_one_scale;

/// The inputs of a column, in a table of up to so many.
const POPULATION: u8 = 12;
const NARROW: usize = 64;
/// Their favourite values reach so many spreads to either side.
const REACH: f32 = 2.5;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Coding {
    preprocessing: Preprocessing,
    spread: Spread,
}

/// The inputs that a preprocessed value becomes.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Spread {
    /// Itself.
    Current,
    /// Itself, within 0 and 1.
    Rate,
    /// So many rates, each of which is highest at a value of its own. One rate would tell only a row's direction.
    Population(u8),
    /// A rate for its positive part, and one for its negative part. In a wide row, populations would make all samples look alike.
    Signs,
}

impl Coding {
    pub(super) fn fit(rule: SpikingRule, samples: &Samples) -> Result<Self> {
        let are_pixels =
            has_one_scale(samples) && samples.values().iter().all(|&value| value >= 0.0);
        let spread = match rule {
            _ if are_pixels => Spread::Rate,
            SpikingRule::Gradients => Spread::Current,
            SpikingRule::Stdp if samples.width() <= NARROW => Spread::Population(POPULATION),
            SpikingRule::Stdp => Spread::Signs,
        };
        let steps: &[_] = match spread {
            Spread::Rate => &[Preprocess::Scale],
            Spread::Signs if Schema::of(samples).has_only_folds() => &[Preprocess::UnitLength],
            Spread::Signs => &[Preprocess::Standardize, Preprocess::UnitLength],
            _ => &[Preprocess::Standardize],
        };
        Ok(Self { preprocessing: Preprocessing::fit(steps, samples.clone())?.0, spread })
    }

    /// Whether the inputs lie from 0 to 1, and so can be rates of spikes.
    pub(super) fn gives_rates(&self) -> bool {
        !matches!(self.spread, Spread::Current)
    }

    /// The inputs that each value gives.
    pub(crate) fn inputs_a_value(&self) -> usize {
        match self.spread {
            Spread::Population(count) => count.into(),
            Spread::Signs => 2,
            _ => 1,
        }
    }

    pub(super) fn inputs(&self, samples: Samples) -> Result<Samples> {
        let samples = self.preprocessing.transform(samples)?;
        let (count, width) = (self.inputs_a_value(), samples.width());
        let mut values = samples.into_values();
        match self.spread {
            Spread::Current => {}
            Spread::Signs => {
                let gain = (width as f32).sqrt() / REACH;
                let rates = values.into_iter().flat_map(|value| [value, -value]);
                values = rates.map(|rate| (gain * rate).clamp(0.0, 1.0)).collect();
            }
            Spread::Rate => values.iter_mut().for_each(|value| *value = value.clamp(0.0, 1.0)),
            Spread::Population(_) => {
                values = values.into_iter().flat_map(|value| rates(value, count)).collect()
            }
        }
        Samples::new(values, &[width * count])
    }

    /// A neuron's `weights` with one for each value: of a population, the mean of the favourite values by their weights.
    pub(super) fn field(&self, weights: &[f32]) -> Vec<f32> {
        let count = match self.spread {
            Spread::Population(count) => count,
            Spread::Signs => return weights.chunks(2).map(|both| both[0] - both[1]).collect(),
            _ => return weights.to_vec(),
        };
        let mean = |own: &[f32]| {
            let sum: f32 = own
                .iter()
                .enumerate()
                .map(|(at, weight)| weight * favourite(at, count.into()))
                .sum();
            sum / own.iter().sum::<f32>().max(f32::MIN_POSITIVE)
        };
        weights.chunks(count.into()).map(mean).collect()
    }
}

fn favourite(at: usize, count: usize) -> f32 {
    REACH * (2.0 * at as f32 + 1.0 - count as f32) / count as f32
}

/// They have length 1, so that every row drives the network alike.
fn rates(value: f32, count: usize) -> impl Iterator<Item = f32> {
    let (value, gap) = (value.clamp(-REACH, REACH), 2.0 * REACH / count as f32);
    let width = gap.min(1.0) * 1.5;
    let rate = move |at| libm::expf(-((value - favourite(at, count)) / width).powi(2));
    let length = (0..count).map(|at| rate(at).powi(2)).sum::<f32>().sqrt();
    (0..count).map(move |at| (rate(at) / length).min(1.0))
}
