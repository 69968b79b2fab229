//! One anomaly score for each value of a stream, with nothing to tune.

use burn::tensor::Device;

use super::stream::Stream;
use super::{AnomalyDetectorConfig, Incident};
use crate::Error;
use crate::data::Time;
use crate::error::require_finite;

/// Values and times count as no more than this, so that sums of their squares stay finite.
const LARGEST: f64 = 1e100;
const ALARM: f64 = 0.5;

impl AnomalyDetectorConfig {
    init!((device: &Device) -> AnomalyDetector);

    /// Makes a detector that has seen nothing. It runs on the CPU, whatever the device.
    pub fn try_init(&self, _device: &Device) -> Result<AnomalyDetector, Error> {
        self.validate()?;

        Ok(AnomalyDetector { config: self.clone(), stream: Stream::default() })
    }
}

/// A detector's verdict on one value.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Anomaly {
    /// The verdict, from 0 to 1: take 0.5 and above as an alarm. An incident has one, where it is noticed.
    pub score: f64,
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
    pub(crate) config: AnomalyDetectorConfig,
    pub(crate) stream: Stream,
}

impl AnomalyDetector {
    /// What it was made from.
    pub fn config(&self) -> &AnomalyDetectorConfig {
        &self.config
    }

    /// The number of values that it has seen.
    pub fn rows(&self) -> u64 {
        self.stream.rows
    }

    /// The incident that is going on after the last row.
    pub fn incident(&self) -> Option<Incident> {
        self.stream.incidents.open
    }

    /// Scores the next value, and learns from it. `time` is in seconds since any midnight, or a
    /// [`Time`] with its zone, so that the change to summer time is no gap.
    pub fn learn(&mut self, time: impl Into<Time>, value: f64) -> Result<Anomaly, Error> {
        let Time { clock: time, offset } = time.into();
        require_finite("a time", time)?;
        require_finite("a value", value)?;
        let row = self.row_of(time, value);
        let before = self.incident();
        let [score, expected] = self.stream.learn(&self.config, (row, offset));
        let incident = self.incident();
        let ended = before.filter(|_| incident.is_none() || score >= ALARM);
        Ok(Anomaly { score, expected, incident, ended })
    }

    /// Learns from the times and values that an older file holds, and raises no alarm.
    pub(crate) fn catch_up(&mut self, rows: impl IntoIterator<Item = [f64; 2]>) {
        for [time, value] in rows {
            self.stream.learn(&self.config, (self.row_of(time, value), None));
        }
    }

    fn row_of(&self, time: f64, value: f64) -> [f64; 2] {
        [if self.config.time_of_day { time } else { 0.0 }, value]
            .map(|number| number.clamp(-LARGEST, LARGEST))
    }
}
