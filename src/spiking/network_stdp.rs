//! Training a [`SpikingNetwork`] by spike timing, one layer after another.
//!
//! The last layer learns by Ponulak and Kasinski's remote supervision (Neural Computation, 2010).

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use burn::prelude::*;

use super::weighing::sum_at_spikes;
use super::{
    NeuronsConfig, SpikeDecoder, SpikeEncoder, SpikingLayer, SpikingLayerConfig, SpikingNetwork,
    SpikingNetworkConfig,
};
use crate::Error;
use crate::backend::ComputePath;
use crate::backend::failure::guarded;
use crate::backend::host::{all_finite, tensor_as};
use crate::backend::param::{assign, replace};
use crate::backend::precision::widened;
use crate::backend::reduce::mean_of;
use crate::data::DeviceRows;
use crate::error::{require, require_at_least, require_positive, require_share};
use crate::learn::StepPlan;
use crate::random::layer_seed;
use crate::readout::check_labels;

/// The most that a batch raises a threshold, as a logarithm.
const MOST_RISE: f64 = 0.2;
/// Keeps silence from dividing by 0.
const LEAST_LENGTH: f64 = 1e-6;

impl SpikingNetworkConfig {
    /// A network for [`fit_stdp`](SpikingNetwork::fit_stdp), of the inputs and then the neurons in each layer.
    ///
    /// A sample is shown for 24 ms at up to 500 Hz, and at most one hidden neuron in a hundred fires in a step.
    pub fn for_stdp(sizes: Vec<usize>) -> Self {
        let layer = |(index, pair): (usize, &[usize])| {
            let winners = (index + 2 < sizes.len()).then(|| pair[1].div_ceil(100));
            let neurons = NeuronsConfig::new().with_time_step(1.0).with_refractory_steps(Some(0));
            SpikingLayerConfig::new(pair[0], pair[1])
                .with_neurons(neurons.with_winners(winners))
                .with_bias(false)
        };
        Self::for_layers(sizes.windows(2).enumerate().map(layer).collect())
            .with_steps(24)
            .with_encoder(SpikeEncoder::Poisson { max_rate: 500.0 })
    }
}

/// Configuration of [`SpikingNetwork::fit_stdp`]. Each rate falls linearly to 0.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct StdpFitConfig {
    /// Passes over the samples, for each layer. Default: 1
    #[config(default = 1)]
    pub epochs: usize,
    /// Samples whose changes are made at once. Default: 64
    #[config(default = 64)]
    pub batch_size: usize,
    /// About the share of a hidden neuron's weights that one of its spikes replaces. Default: 0.02
    #[config(default = 0.02)]
    pub learning_rate: f64,
    /// The share by which a spike raises a hidden neuron's threshold, at the cost of the others'. Default: 0.01
    #[config(default = 0.01)]
    pub threshold_rate: f64,
    /// The rate of the last layer. Default: 30
    #[config(default = 30.0)]
    pub teacher_rate: f64,
    /// The time constant of an input's trace, in ms. Default: 3
    #[config(default = 3.0)]
    pub trace_tau: f64,
    /// A hidden neuron's weights are scaled so that its own pattern makes it fire in about so many steps. Default: 1.5
    #[config(default = 1.5)]
    pub charge_steps: f64,
    /// The seed of the order of samples and of their spikes. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl StdpFitConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        self.plan(0).validate()?;
        require_share("learning_rate", self.learning_rate)?;
        require_share("threshold_rate", self.threshold_rate)?;
        require_at_least("teacher_rate", self.teacher_rate, 0.0)?;
        require_positive("trace_tau", self.trace_tau)?;
        require_positive("charge_steps", self.charge_steps)
    }

    /// Its rates are the shares of ours.
    fn plan(&self, layer: usize) -> StepPlan {
        StepPlan::new(self.epochs, self.batch_size, 1.0).with_seed(layer_seed(self.seed, layer))
    }
}

/// What a training by STDP has done so far.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct StdpReport {
    /// The path that it takes.
    pub path: ComputePath,
    /// The layer that learned last, counted from 0.
    pub layer: usize,
    /// Batches learned from, over all layers.
    pub step: u64,
    /// Batches in the whole training.
    pub steps: u64,
    /// The time spent.
    pub duration: Duration,
}

impl SpikingNetwork {
    /// Learns from `samples`, `[count, inputs]` on any device, and their classes, with no gradient.
    /// [`SpikingNetworkConfig::for_stdp`] makes a network that suits it.
    ///
    /// ```text
    /// a hidden spike:    w += learning_rate trace, and w is scaled back to its length
    /// the last layer:    w += teacher_rate (the teacher's spikes - its own) trace
    /// ```
    ///
    /// While a hidden layer learns, one neuron wins each competition, its weights are not negative,
    /// and the thresholds of those that fire least fall. It sees no label. The teacher fires for a
    /// sample's class whenever spikes reach the last layer. After an error the network is as it was.
    pub fn fit_stdp(
        &mut self,
        samples: &Tensor<2>,
        labels: &[usize],
        config: &StdpFitConfig,
    ) -> Result<StdpReport, Error> {
        self.fit_stdp_with(samples, labels, config, |_| ControlFlow::Continue(()))
    }

    /// [`fit_stdp`](Self::fit_stdp), with a callback after every batch, which can also end it.
    pub fn fit_stdp_with(
        &mut self,
        samples: &Tensor<2>,
        labels: &[usize],
        config: &StdpFitConfig,
        mut callback: impl FnMut(&StdpReport) -> ControlFlow<()>,
    ) -> Result<StdpReport, Error> {
        config.validate()?;
        self.check(samples).and_then(|()| self.check_suits_stdp())?;
        check_labels(
            samples.dims()[0],
            labels,
            self.layers[self.layers.len() - 1].neurons.units(),
        )?;
        let mut plain = self.valid();
        let rows = DeviceRows::new(samples, &plain.layers[0].synapses.weight.device())?;
        let report =
            guarded(rows.device(), || plain.learn_layers(&rows, labels, config, &mut callback))?;
        if !all_finite(&plain.layers[report.layer].synapses.weight)? {
            return Err(Error::Diverged { step: report.step, learning_rate: config.teacher_rate });
        }
        for (layer, learned) in self.layers.iter_mut().zip(plain.layers) {
            assign(&mut layer.synapses.weight, learned.synapses.weight.val());
            assign(&mut layer.neurons.threshold, learned.neurons.threshold.val());
        }
        Ok(report)
    }

    fn check_suits_stdp(&self) -> Result<(), Error> {
        let decoder = self.config.decoder;
        require(
            decoder != SpikeDecoder::Potential,
            "decoder",
            decoder,
            "one that reads spikes, for STDP",
        )?;
        if self.layers.iter().any(|layer| layer.convolution().is_some()) {
            return Err(error!(
                InvalidData,
                "STDP trains only dense layers; train a convolution with `fit`"
            ));
        }
        let competes = |layer: &SpikingLayer| layer.neurons.config.winners.is_some();
        let set = "set in every hidden layer, as `SpikingNetworkConfig::for_stdp` does";
        require(self.layers.iter().rev().skip(1).all(competes), "winners", "unset", set)
    }

    fn learn_layers(
        &mut self,
        rows: &DeviceRows,
        labels: &[usize],
        config: &StdpFitConfig,
        callback: &mut dyn FnMut(&StdpReport) -> ControlFlow<()>,
    ) -> Result<StdpReport, Error> {
        let (start, layers) = (Instant::now(), self.layers.len());
        let steps = config.plan(0).step_count(labels.len()).saturating_mul(layers as u64);
        let mut report =
            StdpReport { path: self.path()?, layer: 0, step: 0, steps, duration: Duration::ZERO };
        for index in 0..layers {
            let mut usual = None;
            for step in config.plan(index).steps(labels.len())? {
                let seed = config.seed.rotate_left(32) ^ report.step;
                let input = self.input_of(index, widened(rows.select(&step.rows)?), seed);
                let length = *usual.get_or_insert_with(|| length_of_rates(&input));
                let lesson = Lesson { input, length, share: step.learning_rate, config };
                if index + 1 < layers {
                    lesson.compete(&mut self.layers[index], step.index == 0);
                } else {
                    lesson.teach(
                        &mut self.layers[index],
                        step.rows.iter().map(|&row| labels[row as usize]),
                    );
                }
                (report.layer, report.step, report.duration) =
                    (index, report.step + 1, start.elapsed());
                if callback(&report).is_break() {
                    return Ok(report);
                }
            }
        }
        Ok(report)
    }

    /// The spikes that reach the layer number `index`.
    fn input_of(&self, index: usize, values: Tensor<2>, seed: u64) -> Tensor<3> {
        let time_step = self.layers[0].neurons.config.time_step;
        let input = self.config.encoder.encode(values, self.config.steps, time_step, seed);
        self.layers[..index].iter().fold(input, |input, layer| layer.forward(input, None).0.spikes)
    }
}

/// The root mean square, over samples, of the length of the inputs' spikes a step.
fn length_of_rates(input: &Tensor<3>) -> f64 {
    mean_of(input.clone().mean_dim(1).square().sum_dim(2))
        .into_scalar::<f64>()
        .sqrt()
        .max(LEAST_LENGTH)
}

/// A batch, as one layer learns from it.
struct Lesson<'a> {
    /// `[batch, steps, inputs]`.
    input: Tensor<3>,
    /// That of the rates in the layer's first batch. Dividing by it suits the rates to any data.
    length: f64,
    /// What is left of the rates.
    share: f64,
    config: &'a StdpFitConfig,
}

impl Lesson<'_> {
    fn compete(&self, layer: &mut SpikingLayer, is_first: bool) {
        let neurons = layer.neurons.config.clone();
        let norm = neurons.margin() / (self.config.charge_steps * self.length);
        let scaled = |weight: Tensor<2>| {
            let lengths = weight.clone().square().sum_dim(0).sqrt().clamp_min(LEAST_LENGTH * norm);
            (weight * (lengths.recip() * norm), ())
        };
        if is_first {
            replace(&mut layer.synapses.weight, |weight| scaled(widened(weight).abs()));
        }
        // With several winners, neurons that fire together would become alike.
        let mut alone = layer.clone();
        alone.neurons.config.winners = Some(1);
        let spikes = alone.forward(self.input.clone(), None).0.spikes;

        let rate = self.share * self.config.learning_rate * norm / self.length;
        let change = self.traces_at(layer, spikes.clone(), rate);
        replace(&mut layer.synapses.weight, |weight| {
            scaled((widened(weight) + change).clamp_min(0.0))
        });
        let counts = spikes.flatten::<2>(0, 1).sum_dim(0).flatten::<1>(0, 1);
        let rise = (counts * (self.share * self.config.threshold_rate)).clamp_max(MOST_RISE);
        let factor = (rise.clone() - mean_of(rise)).exp();
        let reset = neurons.reset_level().expect("neurons that compete are reset");
        replace(&mut layer.neurons.threshold, |threshold| {
            ((threshold - reset) * factor + reset, ())
        });
    }

    fn teach(&self, layer: &mut SpikingLayer, labels: impl Iterator<Item = usize>) {
        let (spikes, [batch, steps, _]) =
            (layer.forward(self.input.clone(), None).0.spikes, self.input.dims());
        let (units, dtype) = (layer.neurons.units(), spikes.dtype());
        let wanted = labels.flat_map(|label| (0..units).map(move |unit| f32::from(unit == label)));
        let wanted = tensor_as(wanted.collect(), [batch, 1, units], &spikes.device(), dtype);
        let teacher =
            wanted * self.input.clone().abs().sum_dim(2).greater_elem(0.0).float().cast(dtype);
        let rate = self.share * self.config.teacher_rate * layer.neurons.config.margin();
        let change = self.traces_at(
            layer,
            teacher - spikes,
            rate / (self.length.powi(2) * (batch * steps) as f64),
        );
        replace(&mut layer.synapses.weight, |weight| (widened(weight) + change, ()));
    }

    /// `rate` times the sum of each input's trace at each neuron's `spikes`, `[inputs, units]`.
    ///
    /// That is also the sum, at each input's spikes, of the neuron's later ones, faded by their lag.
    fn traces_at(&self, layer: &SpikingLayer, spikes: Tensor<3>, rate: f64) -> Tensor<2> {
        let ([_, steps, _], decay) =
            (spikes.dims(), (-layer.neurons.config.time_step / self.config.trace_tau).exp());
        let faded = |lag: usize| (rate * (1.0 - decay) * decay.powi(lag as i32)) as f32;
        let window =
            (0..steps * steps).map(|at| (at % steps).checked_sub(at / steps).map_or(0.0, faded));
        let window =
            tensor_as(window.collect(), [1, steps, steps], &spikes.device(), spikes.dtype());
        let [input, later] =
            [self.input.clone(), window.matmul(spikes)].map(|steps| steps.flatten::<2>(0, 1));
        if layer.is_tuned(&input) { sum_at_spikes(&input, &later) } else { input.t().matmul(later) }
    }
}
