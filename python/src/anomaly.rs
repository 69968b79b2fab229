//! An anomaly detector.

use std::path::PathBuf;

use burn_plasticity::data::{is_unsorted, time_order};
use burn_plasticity::htm::{AnomalyDetector, AnomalyDetectorConfig};
use burn_plasticity::prelude::*;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::failure::Outcome;
use crate::work::Work;

#[pyclass(module = "burn_plasticity._native")]
pub struct Detector(AnomalyDetector);

#[pymethods]
impl Detector {
    #[new]
    fn new(py: Python<'_>, config: &str) -> Outcome<Self> {
        let config: AnomalyDetectorConfig = serde_json::from_str(config)?;
        Work::briefly(py, || Ok(Self(config.try_init(&Backend::cpu()?.device)?)))
    }

    fn config(&self) -> Outcome<String> {
        Ok(serde_json::to_string(self.0.config())?)
    }

    fn rows(&self) -> u64 {
        self.0.rows()
    }

    /// The incident that is going on, as JSON.
    fn incident(&self) -> Outcome<String> {
        Ok(serde_json::to_string(&self.0.incident())?)
    }

    /// The score of each value, and as JSON the incidents that ended. A NaN is passed over, and has that as its score.
    fn learn<'py>(
        &mut self,
        py: Python<'py>,
        times: PyReadonlyArray1<'_, f64>,
        values: PyReadonlyArray1<'_, f64>,
    ) -> Outcome<(Bound<'py, PyArray1<f64>>, String)> {
        let rows =
            Vec::from_iter(times.as_array().iter().copied().zip(values.as_array().iter().copied()));
        let mut ended = Vec::new();
        let score = |(time, value): (f64, f64)| {
            if value.is_nan() {
                return Ok(value);
            }
            let anomaly = self.0.learn(time, value)?;
            ended.extend(anomaly.ended);
            Ok(anomaly.score)
        };
        let scores: Vec<f64> = Work::briefly(py, || rows.into_iter().map(score).collect())?;
        Ok((scores.into_pyarray(py), serde_json::to_string(&ended)?))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Outcome<()> {
        Work::briefly(py, || Ok(self.0.save(path)?))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> Outcome<Self> {
        Work::briefly(py, || Ok(Self(AnomalyDetector::load(path, &Backend::cpu()?.device)?)))
    }

    fn to_bytes(&self, py: Python<'_>) -> Outcome<Vec<u8>> {
        Work::briefly(py, || Ok(self.0.to_bytes()?))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> Outcome<Self> {
        Work::briefly(py, || Ok(Self(AnomalyDetector::from_bytes(bytes, &Backend::cpu()?.device)?)))
    }
}

/// The order in which rows at these times are scored, unless it is their own.
#[pyfunction]
pub fn scoring_order(times: PyReadonlyArray1<'_, f64>) -> Option<Vec<usize>> {
    let times = times.as_array().to_vec();
    is_unsorted(&times).then(|| time_order(&times))
}
