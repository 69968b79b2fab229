//! An index of samples' codes.

use std::path::PathBuf;

use burn_plasticity::burn::tensor::Device;
use burn_plasticity::model::SampleIndex;
use burn_plasticity::similarity::Neighbour;
use pyo3::prelude::*;

use crate::data::{Data, Matrix, matrix};
use crate::device::{check_usable, select};
use crate::failure::Outcome;
use crate::model::Model;
use crate::work::Work;

#[pyclass(module = "burn_plasticity._native")]
pub struct Index {
    index: SampleIndex,
    device: Device,
}

impl Index {
    fn usable(&self) -> Outcome<&SampleIndex> {
        check_usable(&self.device).map(|()| &self.index)
    }
}

#[pymethods]
impl Index {
    #[new]
    fn new(model: &Model, active: Option<usize>, codes_only: bool) -> Outcome<Self> {
        let index = SampleIndex::new(model.usable()?.clone(), active)?;
        Ok(Self {
            index: if codes_only { index.with_codes_only() } else { index },
            device: model.device().clone(),
        })
    }

    fn model(&self) -> Outcome<Model> {
        Ok(Model::new(self.usable()?.model().clone(), self.device.clone()))
    }

    fn active(&self) -> usize {
        self.index.codes().active()
    }

    fn holds_samples(&self) -> bool {
        self.index.holds_samples()
    }

    fn __len__(&self) -> usize {
        self.index.codes().len()
    }

    fn add(&mut self, py: Python<'_>, work: &Work, data: &Data) -> Outcome<()> {
        let samples = self.usable().and(data.samples())?;
        work.run(py, |watch| {
            let show =
                |done| watch.show("Indexing", format_args!("sample {done}/{}", samples.len()));
            Ok(self.index.add_with(samples, None, show).map(drop)?)
        })
    }

    /// For each query, its neighbours and their distances, or else the share of units that they do not share.
    /// -1 and infinity fill a short row.
    fn nearest<'py>(
        &self,
        py: Python<'py>,
        work: &Work,
        data: &Data,
        count: usize,
        candidates: Option<usize>,
    ) -> Outcome<(Matrix<'py, i64>, Matrix<'py, f64>)> {
        let found = work
            .run(py, |_| Ok(self.usable()?.nearest_among(data.samples()?, count, candidates)?))?;
        let pair = |near: &Neighbour| {
            (
                near.sample as i64,
                near.distance.map_or(1.0 - near.shared as f64 / self.active() as f64, f64::from),
            )
        };
        let rows = found
            .iter()
            .flat_map(|row| (0..count).map(|rank| row.get(rank).map_or((-1, f64::INFINITY), pair)));
        let (samples, distances) = rows.unzip();
        Ok((matrix(py, samples, count)?, matrix(py, distances, count)?))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Outcome<()> {
        Work::briefly(py, || Ok(self.usable()?.save(path)?))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, device: &str) -> Outcome<Self> {
        Work::briefly(py, || {
            let device = select(device)?.device;
            Ok(Self { index: SampleIndex::load(path, &device)?, device })
        })
    }

    fn to_bytes(&self, py: Python<'_>) -> Outcome<Vec<u8>> {
        Work::briefly(py, || Ok(self.usable()?.to_bytes()?))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8], device: &str) -> Outcome<Self> {
        Work::briefly(py, || {
            let device = select(device)?.device;
            Ok(Self { index: SampleIndex::from_bytes(bytes, &device)?, device })
        })
    }
}

/// Each sample that nearly repeats an earlier one, that one, and their distance.
#[pyfunction]
pub fn duplicates(
    py: Python<'_>,
    work: &Work,
    data: &Data,
    within: f64,
) -> Outcome<Vec<(usize, usize, f64)>> {
    let found = work
        .run(py, |_| Ok(burn_plasticity::model::near_duplicates(data.samples()?, within, drop)?))?;
    Ok(found.into_iter().map(|pair| (pair.sample, pair.earlier, pair.distance)).collect())
}
