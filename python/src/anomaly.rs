//! The scorer of one series.

use std::path::PathBuf;

use burn_plasticity::htm::{AnomalyDetector, AnomalyDetectorConfig};
use burn_plasticity::prelude::*;
use burn_plasticity::series::{SeriesScorer, SeriesScores};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::data::Times;
use crate::failure::Outcome;
use crate::wording::{Told, told};
use crate::work::Work;

/// Its times and its rows, its value, the expected one, its evidence and its score.
type Incident = ([f64; 2], [u64; 2], f64, f64, String, f64);

type Scored<'py> = (Bound<'py, PyArray1<f64>>, Vec<Incident>, Vec<Told>);

#[pyclass(module = "burn_plasticity._native")]
pub struct Detector(SeriesScorer);

#[pymethods]
impl Detector {
    #[new]
    fn new(warm_up: Option<u64>, ignored: Option<Vec<String>>) -> Outcome<Self> {
        let ignored = ignored.map(|kinds| kinds.iter().map(|kind| kind.parse()).collect());
        let config = AnomalyDetectorConfig::new().with_ignored(ignored.transpose()?);
        Ok(Self(SeriesScorer::new(
            warm_up.into_iter().fold(config, AnomalyDetectorConfig::with_warm_up),
        )?))
    }

    /// Its warm-up, what it ignores, and whether it has times.
    fn settings(&self) -> (u64, Option<Vec<String>>, bool) {
        let config = self.0.detectors().config();
        let ignored =
            config.ignored.as_ref().map(|kinds| kinds.iter().map(ToString::to_string).collect());
        (config.warm_up, ignored, config.time_of_day)
    }

    fn rows(&self) -> u64 {
        self.0.detectors().get("").map_or(0, AnomalyDetector::rows)
    }

    fn learn<'py>(
        &mut self,
        py: Python<'py>,
        work: &Work,
        times: Option<Times<'_>>,
        values: PyReadonlyArray1<'_, f64>,
    ) -> Outcome<Scored<'py>> {
        let (times, values) = (
            times.map(|times| Vec::from_iter(times.to_vec().into_iter().flatten())),
            values.as_array().to_vec(),
        );
        let SeriesScores { scores, incidents, notices, .. } = work.run(py, |watch| {
            let show = |done| watch.show("Scoring", format_args!("row {done}/{}", values.len()));
            Ok(self.0.score_values(times.as_deref(), &values, show)?)
        })?;
        let incidents = incidents.into_iter().map(|(_, one)| {
            (one.times, one.rows, one.value, one.expected, one.evidence.to_string(), one.score)
        });
        Ok((scores.into_pyarray(py), incidents.collect(), notices.iter().map(told).collect()))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Outcome<()> {
        Work::briefly(py, || Ok(self.0.save(path)?))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> Outcome<Self> {
        Work::briefly(py, || Ok(Self(AnomalyDetector::load(path, &Backend::cpu()?.device)?.into())))
    }

    fn to_bytes(&self, py: Python<'_>) -> Outcome<Vec<u8>> {
        Work::briefly(py, || Ok(self.0.only_detector()?.to_bytes()?))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> Outcome<Self> {
        Work::briefly(py, || {
            Ok(Self(AnomalyDetector::from_bytes(bytes, &Backend::cpu()?.device)?.into()))
        })
    }
}
