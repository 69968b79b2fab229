//! The classifier that never stops learning.

use std::path::PathBuf;
use std::sync::{PoisonError, RwLock};

use burn_plasticity::data::{Rows, Samples};
use burn_plasticity::prelude::*;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::data::{Column, Data, Matrix, counted_from, table_of, to_array};
use crate::failure::{Failure, Outcome};
use crate::wording::{Told, told};
use crate::work::Work;

/// A narrow matrix, samples, or a table's columns with their names. The number is that of the first row.
#[derive(FromPyObject)]
pub enum Given<'py> {
    Numbers(PyReadonlyArray2<'py, f64>, usize),
    Samples(PyRefMut<'py, Data>),
    Table(Vec<Column<'py>>, Option<Vec<String>>, usize),
}

impl Given<'_> {
    fn into_rows(self) -> Outcome<Rows<'static>> {
        Ok(match self {
            Self::Numbers(array, first) => {
                let values = Vec::from_iter(array.as_array().iter().copied());
                Rows::from_numbers(&values, array.as_array().ncols())
                    .map_err(counted_from(first))?
            }
            Self::Samples(mut data) => data.take()?.into(),
            Self::Table(columns, names, first) => table_of(columns, names, first)?.into(),
        })
    }
}

/// The units, and the class and the count of each.
type Units<'py> = (Matrix<'py, f32>, Vec<usize>, Bound<'py, PyArray1<f32>>);

/// It has a lock of its own, since one in Python would take as long as a row does.
#[pyclass(frozen, module = "burn_plasticity._native")]
pub struct Continual(RwLock<ContinualClassifier>);

impl Continual {
    /// With no `work` it runs on this thread, which is quicker for a few rows.
    fn run<T: Send>(
        py: Python<'_>,
        work: Option<&Work>,
        task: impl FnOnce() -> Outcome<T> + Send,
    ) -> Outcome<T> {
        match work {
            Some(work) => work.run(py, |_| task()),
            None => py.detach(task),
        }
    }

    fn read<T: Send>(
        &self,
        py: Python<'_>,
        work: Option<&Work>,
        task: impl FnOnce(&ContinualClassifier) -> Outcome<T> + Send,
    ) -> Outcome<T> {
        Self::run(py, work, || task(&self.0.read().unwrap_or_else(PoisonError::into_inner)))
    }

    fn change<T: Send>(
        &self,
        py: Python<'_>,
        work: Option<&Work>,
        task: impl FnOnce(&mut ContinualClassifier) -> Outcome<T> + Send,
    ) -> Outcome<T> {
        Self::run(py, work, || task(&mut self.0.write().unwrap_or_else(PoisonError::into_inner)))
    }
}

#[pymethods]
impl Continual {
    #[new]
    fn new(units: usize, half_life: Option<f64>, scaling: Option<&str>) -> Outcome<Self> {
        let config = ContinualConfig::new().with_units(units).with_half_life(half_life);
        Ok(Self(config.with_scaling(scaling.map(str::parse).transpose()?).try_init()?.into()))
    }

    /// Returns the number of its classes then, and any notices.
    fn learn(
        &self,
        py: Python<'_>,
        work: Option<&Work>,
        rows: Given<'_>,
        labels: Vec<Option<String>>,
        weights: Option<PyReadonlyArray1<'_, f32>>,
    ) -> Outcome<(usize, Vec<Told>)> {
        let rows = rows.into_rows()?.with_labels(labels)?;
        let rows = weights
            .iter()
            .try_fold(rows, |rows, weights| rows.with_weights(weights.as_array().to_vec()))?;
        self.change(py, work, |model| {
            let report = model.learn(rows)?;
            Ok((model.classes().len(), report.notices.iter().map(told).collect()))
        })
    }

    fn probabilities<'py>(
        &self,
        py: Python<'py>,
        work: Option<&Work>,
        rows: Given<'_>,
    ) -> Outcome<(Matrix<'py, f32>, Vec<Told>)> {
        let rows = rows.into_rows()?;
        let found = self.read(py, work, |model| Ok(model.probabilities(rows)?))?;
        let notices = found.notices().iter().map(told).collect();
        Ok((to_array(py, found)?, notices))
    }

    fn forget(&self, py: Python<'_>, work: &Work, name: &str) -> Outcome<()> {
        self.change(py, Some(work), |model| Ok(model.forget(name)?))
    }

    fn merge(&self, py: Python<'_>, work: &Work, other: &Self) -> Outcome<()> {
        let other = other.read(py, None, |model| Ok(model.clone()))?;
        self.change(py, Some(work), |model| Ok(model.merge(&other)?))
    }

    fn copy(&self, py: Python<'_>) -> Outcome<Self> {
        self.read(py, None, |model| Ok(Self(model.clone().into())))
    }

    fn units<'py>(&self, py: Python<'py>) -> Outcome<Units<'py>> {
        let units: Samples = self.read(py, None, |model| Ok(model.units(usize::MAX)?))?;
        let (classes, counts) =
            (units.label_indices()?.to_vec(), units.weights().unwrap_or_default().to_vec());
        Ok((to_array(py, units)?, classes, counts.into_pyarray(py)))
    }

    fn describe(&self, py: Python<'_>) -> Outcome<String> {
        self.read(py, None, |model| {
            let (config, schema, scaling) = (model.config(), model.schema().ok(), model.scaling());
            Ok(serde_json::json!({ "config": config, "schema": schema, "scaling": scaling, "classes": model.summary() }).to_string())
        })
    }

    fn set_class_type(&self, py: Python<'_>, class_type: Option<String>) -> Outcome<()> {
        self.change(py, None, |model| {
            model.set_class_type(class_type);
            Ok::<_, Failure>(())
        })
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Outcome<()> {
        self.read(py, None, |model| Ok(model.save(path)?))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> Outcome<Self> {
        Self::run(py, None, || Ok(Self(ContinualClassifier::load(path)?.into())))
    }

    fn to_bytes(&self, py: Python<'_>) -> Outcome<Vec<u8>> {
        self.read(py, None, |model| Ok(model.to_bytes()?))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> Outcome<Self> {
        Self::run(py, None, || Ok(Self(ContinualClassifier::from_bytes(bytes)?.into())))
    }
}
