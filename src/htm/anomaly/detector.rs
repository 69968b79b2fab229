//! One anomaly score for each value of a stream, with nothing to tune.

use burn::tensor::Device;

use super::evidence::Signal;
use super::sequence::network_config;
use super::shapes::nearest;
use super::stream::Stream;
use super::{AnomalyDetectorConfig, Evidence, Incident};
use crate::Error;
use crate::error::{or_panic, require_finite};
use crate::htm::HtmNetwork;

/// Values and times count as no more than this, so that sums of their squares stay finite.
const LARGEST: f64 = 1e100;
const ALARM: f64 = 0.5;

impl AnomalyDetectorConfig {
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
        let network = network_config(self.time_of_day, self.seed).try_init(device)?;
        Ok(AnomalyDetector::assemble(self.clone(), network, Stream::default(), device))
    }
}

/// A detector's verdict on one value.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Anomaly {
    /// The verdict, from 0 to 1: take 0.5 and above as an alarm. An incident has one, where it is noticed.
    pub score: f64,
    /// The share of the value's columns that the temporal memory did not predict, or 0 if that evidence is off.
    pub surprise: f64,
    /// The distance to the nearest recent value, in tenths of the range and at most 1, or 0 if novelty is off.
    pub novelty: f64,
    /// The share of the stream's range that this value added, or 0 if the range rule is off.
    pub range_excess: f64,
    /// The value that it expected: that at this time on other days, or else the median of the last rows.
    pub expected: f64,
    /// The incident that is going on, as far as it is known.
    pub incident: Option<Incident>,
    /// The incident that is over with this row, after a calm or because a worse one begins.
    pub ended: Option<Incident>,
}

impl Anomaly {
    /// Whether its score is 0.5 or more, which is where an incident is noticed.
    pub fn is_alarm(&self) -> bool {
        self.score >= ALARM
    }
}

/// Scores a stream of values as they come, from its past alone, in bounded memory.
///
/// It needs no range: it follows the stream's own. Make one with [`AnomalyDetectorConfig`].
#[derive(Debug, Clone)]
pub struct AnomalyDetector {
    config: AnomalyDetectorConfig,
    network: HtmNetwork,
    pub(crate) stream: Stream,
    device: Device,
}

impl AnomalyDetector {
    pub(crate) fn assemble(
        config: AnomalyDetectorConfig,
        network: HtmNetwork,
        stream: Stream,
        device: &Device,
    ) -> Self {
        Self { config, network, stream, device: device.clone() }
    }

    /// What it was made from.
    pub fn config(&self) -> &AnomalyDetectorConfig {
        &self.config
    }

    /// The number of values that it has seen.
    pub fn rows(&self) -> u64 {
        self.stream.rows
    }

    /// The network that learns the stream's sequences.
    pub fn network(&self) -> &HtmNetwork {
        &self.network
    }

    /// The incident that is going on after the last row.
    pub fn incident(&self) -> Option<Incident> {
        self.stream.incidents.open
    }

    /// Scores the next value, and learns from it. `time` is in seconds since any midnight.
    pub fn learn(&mut self, time: f64, value: f64) -> Result<Anomaly, Error> {
        require_finite("a time", time)?;
        require_finite("a value", value)?;
        let row = self.row_of(time, value);
        let [novelty, range_excess] = self.newness(row[1]);
        let surprise =
            self.config.counts(Evidence::Sequence).then(|| self.surprise(row)).transpose()?;
        let before = self.incident();
        let [score, expected] = self.stream.learn(&self.config, row, surprise);
        let (surprise, incident) = (surprise.unwrap_or(0.0), self.incident());
        let ended = before.filter(|_| incident.is_none() || score >= ALARM);
        Ok(Anomaly { score, surprise, novelty, range_excess, expected, incident, ended })
    }

    /// Learns from times and values that the network has already seen, and raises no alarm.
    pub(crate) fn catch_up(&mut self, rows: impl IntoIterator<Item = [f64; 2]>) {
        for [time, value] in rows {
            self.stream.learn(&self.config, self.row_of(time, value), None);
        }
    }

    fn row_of(&self, time: f64, value: f64) -> [f64; 2] {
        [if self.config.time_of_day { time } else { 0.0 }, value]
            .map(|number| number.clamp(-LARGEST, LARGEST))
    }

    /// The `novelty` and the `range_excess` of a value that is yet to be learned.
    fn newness(&self, value: f64) -> [f64; 2] {
        let Some([low, high]) = self.stream.signals.tails[Signal::Value as usize].bounds() else {
            return [0.0; 2];
        };
        let beyond = (value - high).max(low - value).max(0.0);
        let distance = nearest(&self.stream.short_shapes.points, &[value]).unwrap_or(0.0);
        [(Evidence::Novelty, 10.0 * distance), (Evidence::Range, beyond)].map(|(kind, amount)| {
            if amount > 0.0 && self.config.counts(kind) {
                (amount / (beyond + high - low)).abs().min(1.0)
            } else {
                0.0
            }
        })
    }

    fn surprise(&mut self, row: [f64; 2]) -> Result<f64, Error> {
        let stream = &mut self.stream;
        let usual = stream.signals.usual(Signal::Value);
        if usual.is_some_and(|usual| stream.scale.follow(usual, &self.network)) {
            let config = network_config(self.config.time_of_day, self.config.seed);
            self.network = stream.scale.relearn(&config, stream.recent(), &self.device)?;
        }
        stream.scale.show(&mut self.network, row)
    }
}
