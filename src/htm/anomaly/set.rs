//! Detectors for many series at once.

use std::collections::BTreeMap;

use burn::tensor::Device;

use super::{Anomaly, AnomalyDetector, AnomalyDetectorConfig};
use crate::Result;
use crate::data::Time;

/// An [`AnomalyDetector`] for each of many series, which are known by their names. They share
/// their settings and one file, and nothing that they learn.
#[derive(Debug, Clone)]
pub struct AnomalyDetectorSet {
    config: AnomalyDetectorConfig,
    pub(crate) detectors: BTreeMap<String, AnomalyDetector>,
}

impl AnomalyDetectorSet {
    /// The most series in a set. Each takes up to 0.2 MB.
    pub const MAX_SERIES: usize = 10_000;

    /// A set with no series. It runs on the CPU, whatever the device.
    pub fn new(config: AnomalyDetectorConfig, _device: &Device) -> Result<Self> {
        config.validate()?;
        Ok(Self { config, detectors: BTreeMap::new() })
    }

    /// The settings of every detector.
    pub fn config(&self) -> &AnomalyDetectorConfig {
        &self.config
    }

    /// [`AnomalyDetector::learn`] for one series. A new name starts a new one.
    pub fn learn(&mut self, series: &str, time: impl Into<Time>, value: f64) -> Result<Anomaly> {
        if let Some(detector) = self.detectors.get_mut(series) {
            return detector.learn(time, value);
        }
        if self.detectors.len() >= Self::MAX_SERIES {
            return Err(error!(
                InvalidData,
                "there are more than {} series; check that their names repeat from row to row, or score them in groups",
                Self::MAX_SERIES
            ));
        }
        let mut detector =
            AnomalyDetector { config: self.config.clone(), stream: Default::default() };
        let anomaly = detector.learn(time, value)?;
        self.detectors.insert(series.into(), detector);
        Ok(anomaly)
    }

    /// The detector of a series, if that has had a value.
    pub fn get(&self, series: &str) -> Option<&AnomalyDetector> {
        self.detectors.get(series)
    }

    /// Each series' name and detector, in the order of the names.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &AnomalyDetector)> {
        self.detectors.iter().map(|(name, detector)| (name.as_str(), detector))
    }
}
