//! From values to spikes, and back.

use burn::tensor::Tensor;
use serde::{Deserialize, Serialize};

use super::{Activity, poisson};
use crate::Result;
use crate::backend::host::{Values, tensor_as};
use crate::backend::precision::{narrowed, widened};
use crate::error::{or_panic, require_positive, require_some};
use crate::names::named;
use crate::random::{Purpose, generator};

/// How values from 0 to 1 become a sequence.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, strum::Display)]
#[strum(serialize_all = "snake_case")]
#[serde(tag = "name", rename_all = "snake_case")]
#[non_exhaustive]
pub enum SpikeEncoder {
    /// Random spikes at a rate in proportion to the value, and at most one a step.
    Poisson {
        /// The rate for a value of 1, in Hz.
        max_rate: f64,
    },
    /// One spike, the earlier the larger the value: in the first step for 1, and none for 0.
    Latency,
    /// The value itself at every step. Any value will do, and gradients reach it.
    Direct,
}

named!(
    SpikeEncoder, "encoder", [Self::POISSON, Self::Latency, Self::Direct], "rate" => POISSON,
    "current" => Direct
);

impl SpikeEncoder {
    /// Poisson spikes at up to 1000 Hz.
    pub const POISSON: Self = Self::Poisson { max_rate: 1000.0 };

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<()> {
        match *self {
            Self::Poisson { max_rate } => require_positive("max_rate", max_rate),
            _ => Ok(()),
        }
    }

    /// Encodes `[batch, inputs]` as `[batch, steps, inputs]`, in steps of `time_step` ms.
    ///
    /// Only Poisson spikes depend on `seed`. Give each batch of a training its own.
    ///
    /// # Panics
    /// If a setting is out of range, or a value that is to become spikes is not from 0 to 1.
    pub fn encode(&self, values: Tensor<2>, steps: usize, time_step: f64, seed: u64) -> Tensor<3> {
        or_panic(
            self.validate()
                .and(require_some("steps", steps))
                .and(require_positive("time_step", time_step)),
        );
        let [batch, inputs] = values.dims();
        if *self == Self::Direct {
            return values.unsqueeze_dim::<3>(1).expand([batch, steps, inputs]);
        }
        let levels = Values::of(&values);
        or_panic(check_intensities(&levels, inputs));
        let random = &mut generator(seed, Purpose::Spikes(0));
        let mut spikes = vec![0.0; batch * steps * inputs];
        for (levels, spikes) in levels.chunks(inputs).zip(spikes.chunks_mut(steps * inputs)) {
            let mut spike = |step: usize, input: usize| spikes[step * inputs + input] = 1.0;
            if let Self::Poisson { max_rate } = self {
                poisson::draw(levels, (max_rate * time_step / 1000.0) as f32, steps, random, spike);
                continue;
            }
            for (input, level) in levels.iter().enumerate().filter(|&(_, &level)| level > 0.0) {
                spike(((1.0 - level) * (steps - 1) as f32).round() as usize, input);
            }
        }
        tensor_as(spikes, [batch, steps, inputs], &values.device(), values.dtype())
    }
}

/// Names the first value that is not from 0 to 1, if there is one.
pub(super) fn check_intensities(values: &[f32], inputs: usize) -> Result<()> {
    let Some(at) = values.iter().position(|value| !(0.0..=1.0).contains(value)) else {
        return Ok(());
    };
    Err(error!(
        InvalidData,
        "sample {} holds {} at input {} (counted from 0), but spikes encode values from 0 to 1; \
         scale the data first, such as pixels by 1/255",
        at / inputs,
        values[at],
        at % inputs
    ))
}

/// How a sequence becomes a score for each neuron. The largest score wins, and gradients pass.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SpikeDecoder {
    /// The number of spikes.
    Count,
    /// The steps from the first spike to the end, that step included: 0 for no spike.
    FirstSpike,
    /// The mean potential.
    Potential,
}

named!(SpikeDecoder, "decoder", "spike_count" => Count, "membrane" => Potential);

impl SpikeDecoder {
    /// The scores, `[batch, units]`.
    pub fn decode(&self, activity: &Activity) -> Tensor<2> {
        let spikes = widened(activity.spikes.clone());
        let scores = match self {
            Self::Count => spikes.sum_dim(1),
            Self::FirstSpike => {
                let fixed = spikes.clone().without_autodiff();
                let earlier = fixed.clone().cumsum(1) - fixed.clone();
                // A spike counts once, however many its step has, and only if none came before.
                let first =
                    (spikes / fixed.clamp_min(1.0)).mask_fill(earlier.greater_elem(0.0), 0.0);
                first.cumsum(1).sum_dim(1)
            }
            Self::Potential => widened(activity.potentials.clone()).mean_dim(1),
        };
        narrowed(scores.squeeze_dim(1), activity.spikes.dtype())
    }
}
