//! One anomaly score for each value of a stream, with nothing to tune.

use std::collections::VecDeque;

use burn::prelude::*;
use serde::{Deserialize, Serialize};

use super::likelihood::remember;
use super::novelty::{Codes, Novelty};
use super::scale::Scale;
use super::{AnomalyLikelihood, AnomalyLikelihoodConfig};
use crate::Error;
use crate::error::{or_panic, require, require_finite};
use crate::htm::{HtmNetwork, HtmNetworkConfig, SdrEncoder, TemporalMemoryConfig};

// These were chosen on half of NAB's series; `docs/htm.md` explains them.
const SEQUENCE_BUCKETS: f64 = 40.0;
const SEQUENCE_SLACK: f64 = 2.0;
/// The rows that the network learns again when the scale changes.
const REPLAYED: usize = 1000;
/// The rows over which the slow level is averaged.
const SLOW_ROWS: f64 = 24.0;
const RANGE_WEIGHT: f64 = 3.0;
/// Of the deviations of the value's novelty, the slow level's novelty, and the sequence's surprise.
const WEIGHTS: [f64; 3] = [1.0, 0.5, 0.6];
/// An alarm must exceed the recent ones by this factor, and those halve in this many rows.
const ECHO: (f64, f64) = (1.8, 50.0);
/// The weighted deviations that score 0.5.
const ALARM: f64 = 3.0;

/// Configuration of an [`AnomalyDetector`]. The first three settings switch its kinds of evidence.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct AnomalyDetectorConfig {
    /// A value that the temporal memory did not expect after the last ones. Default: true
    #[config(default = true)]
    pub sequence: bool,
    /// A value, or a slow average, whose pooler columns have not been active of late. Default: true
    #[config(default = true)]
    pub novelty: bool,
    /// A value outside the range seen so far. Default: true
    #[config(default = true)]
    pub range_rule: bool,
    /// Whether the temporal memory also sees the time of day. Default: true
    #[config(default = true)]
    pub time_of_day: bool,
    /// The first rows, which score 0 since everything is new then. Default: 100
    #[config(default = 100)]
    pub warm_up: u64,
    /// The seed of the poolers and the memory. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl AnomalyDetectorConfig {
    /// Checks that some evidence is switched on.
    pub fn validate(&self) -> Result<(), Error> {
        let any = self.sequence || self.novelty || self.range_rule;
        require(
            any,
            "each of sequence, novelty and range_rule",
            false,
            "true for at least one of them",
        )
    }

    /// Makes a detector that has seen nothing, with its network's pooler on `device`.
    ///
    /// # Panics
    /// If [`validate`](Self::validate) fails.
    pub fn init(&self, device: &Device) -> AnomalyDetector {
        or_panic(self.try_init(device))
    }

    /// [`init`](Self::init), with an error in place of a panic.
    pub fn try_init(&self, device: &Device) -> Result<AnomalyDetector, Error> {
        self.validate()?;
        let likelihood = |recent, window, tolerance| {
            AnomalyLikelihoodConfig::new()
                .with_recent(recent)
                .with_window(window)
                .with_tolerance(tolerance)
                .init()
        };
        let state = DetectorState {
            rows: 0,
            slow_level: 0.0,
            novelty: Default::default(),
            scale: Scale::default(),
            recent: VecDeque::new(),
            likelihoods: [
                likelihood(1, 220, 0.04),
                likelihood(12, 220, 0.0033),
                likelihood(30, 1000, 0.003),
            ],
            peak: 0.0,
        };
        Ok(AnomalyDetector::assemble(self.clone(), self.network().try_init(device)?, state, device))
    }

    fn network(&self) -> HtmNetworkConfig {
        let value = SdrEncoder::HashedScalar { resolution: 1.0, size: 399, active: 21, seed: 0 };
        let time = self.time_of_day.then_some(SdrEncoder::TimeOfDay { size: 126, active: 21 });
        // One sighting connects a synapse, and one cell a column keeps contexts short: noise never repeats a long one.
        let memory = TemporalMemoryConfig::new()
            .with_cells_per_column(1)
            .with_activation_threshold(16)
            .with_matching_threshold(13)
            .with_initial_permanence(0.55)
            .with_decrement(0.02)
            .with_punishment(0.0)
            .with_max_segments(16_384)
            .with_seed(self.seed);
        let mut network = HtmNetworkConfig::for_encoders([value].into_iter().chain(time).collect());
        network.pooler.seed = self.seed;
        network.with_memory(memory)
    }
}

/// A detector's verdict on one value. Every field is from 0 to 1, and is 0 for evidence that is off.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Anomaly {
    /// The verdict: take 0.5 and above as an alarm. It marks where an anomaly starts or worsens.
    pub score: f64,
    /// The share of the value's columns that the temporal memory did not predict.
    pub surprise: f64,
    /// The share of its columns that no recent value had.
    pub novelty: f64,
    /// The share of the stream's range that this value added.
    pub range_excess: f64,
}

/// All that a detector remembers, besides its network.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct DetectorState {
    rows: u64,
    slow_level: f64,
    /// Of the value, and of its slow level.
    novelty: [Novelty; 2],
    scale: Scale,
    /// Times and values.
    recent: VecDeque<[f64; 2]>,
    likelihoods: [AnomalyLikelihood; 3],
    peak: f64,
}

impl DetectorState {
    /// `level`, or less than an alarm if it only repeats a recent one.
    fn without_echo(&mut self, level: f64) -> f64 {
        // The floor keeps a long calm out of the denormals.
        let peak = (self.peak * 0.5_f64.powf(ECHO.1.recip())).max(1e-12);
        self.peak = if level >= ALARM { level.max(peak) } else { peak };
        if level >= ALARM && level <= ECHO.0 * peak {
            0.9 * ALARM * level / (ECHO.0 * peak)
        } else {
            level
        }
    }
}

/// Scores a stream of values as they come, from its past alone, in bounded memory.
///
/// It needs no range: it follows the stream's own. Make one with [`AnomalyDetectorConfig`].
#[derive(Debug, Clone)]
pub struct AnomalyDetector {
    config: AnomalyDetectorConfig,
    pub(crate) network: HtmNetwork,
    pub(crate) state: DetectorState,
    codes: Codes,
    device: Device,
}

impl AnomalyDetector {
    pub(crate) fn assemble(
        config: AnomalyDetectorConfig,
        network: HtmNetwork,
        state: DetectorState,
        device: &Device,
    ) -> Self {
        Self { codes: Codes::new(config.seed), config, network, state, device: device.clone() }
    }

    /// What it was made from.
    pub fn config(&self) -> &AnomalyDetectorConfig {
        &self.config
    }

    /// The number of values that it has seen.
    pub fn rows(&self) -> u64 {
        self.state.rows
    }

    /// The network that learns the stream's sequences.
    pub fn network(&self) -> &HtmNetwork {
        &self.network
    }

    /// Scores the next value, and learns from it. `time` is in seconds since any midnight.
    pub fn learn(&mut self, time: f64, value: f64) -> Result<Anomaly, Error> {
        require_finite("a time", time)?;
        require_finite("a value", value)?;
        let (row, state) = (self.state.rows, &mut self.state);
        state.rows = row.saturating_add(1);
        state.slow_level += (value - state.slow_level) / if row == 0 { 1.0 } else { SLOW_ROWS };
        let [novelty, excess] = state.novelty[0].step(value, row, &mut self.codes);
        let [slow_novelty, _] = state.novelty[1].step(state.slow_level, row, &mut self.codes);
        let surprise = if self.config.sequence { self.surprise(time, value)? } else { 0.0 };
        let (config, state) = (&self.config, &mut self.state);
        let [novelty, slow_novelty] =
            [novelty, slow_novelty].map(|share| if config.novelty { share } else { 0.0 });
        let range_excess = if config.range_rule { excess.clamp(0.0, 1.0) } else { 0.0 };

        let evidence = [novelty + RANGE_WEIGHT * range_excess, slow_novelty, surprise];
        let judged = state.likelihoods.iter_mut().zip(evidence).zip(WEIGHTS);
        let strongest = judged
            .map(|((likelihood, score), weight)| weight * likelihood.learn(score).deviations)
            .fold(0.0, f64::max);
        let level = if row < config.warm_up { 0.0 } else { state.without_echo(strongest) };
        Ok(Anomaly { score: level / (level + ALARM), surprise, novelty, range_excess })
    }

    /// Shows the network a value that the range already includes.
    fn surprise(&mut self, time: f64, value: f64) -> Result<f64, Error> {
        let (state, inputs) = (&mut self.state, 1 + usize::from(self.config.time_of_day));
        let rescaled =
            state.scale.follow(state.novelty[0].range(), SEQUENCE_BUCKETS, SEQUENCE_SLACK);
        let input = |[time, value]: [f64; 2]| [state.scale.bucket(value) as f64, time];
        if rescaled {
            self.network = self.network.config().init(&self.device);
            for &row in &state.recent {
                self.network.learn(&input(row)[..inputs])?;
            }
        }
        let prediction = self.network.learn(&input([time, value])[..inputs])?;
        remember(&mut state.recent, [time, value], REPLAYED);
        Ok(prediction.surprise)
    }
}
