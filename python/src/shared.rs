//! What the models that learn in one pass share: their rows, their lock, and their files.

use std::sync::{PoisonError, RwLock};

use burn_plasticity::continual::Explanation;
use burn_plasticity::data::{Rows, Samples};
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::data::{Column, Data, Matrix, counted_from, table_of, to_array};
use crate::failure::Outcome;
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
    pub fn into_rows(self) -> Outcome<Rows<'static>> {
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

/// A model with a lock of its own, since one in Python would take as long as a row does.
pub struct Locked<M>(RwLock<M>);

impl<M> From<M> for Locked<M> {
    fn from(model: M) -> Self {
        Self(model.into())
    }
}

/// With no `work` it runs on this thread, which is quicker for a few rows.
pub fn run<T: Send>(
    py: Python<'_>,
    work: Option<&Work>,
    task: impl FnOnce() -> Outcome<T> + Send,
) -> Outcome<T> {
    match work {
        Some(work) => work.run(py, |_| task()),
        None => py.detach(task),
    }
}

impl<M: Send + Sync> Locked<M> {
    pub fn read<T: Send>(
        &self,
        py: Python<'_>,
        work: Option<&Work>,
        task: impl FnOnce(&M) -> Outcome<T> + Send,
    ) -> Outcome<T> {
        run(py, work, || task(&self.0.read().unwrap_or_else(PoisonError::into_inner)))
    }

    pub fn change<T: Send>(
        &self,
        py: Python<'_>,
        work: Option<&Work>,
        task: impl FnOnce(&mut M) -> Outcome<T> + Send,
    ) -> Outcome<T> {
        run(py, work, || task(&mut self.0.write().unwrap_or_else(PoisonError::into_inner)))
    }

    /// Some values for each of the `rows`, and any notices.
    pub fn answer<'py>(
        &self,
        py: Python<'py>,
        work: Option<&Work>,
        rows: Given<'_>,
        task: impl FnOnce(&M, Rows<'static>) -> burn_plasticity::Result<Samples> + Send,
    ) -> Outcome<Answer<'py>> {
        let rows = rows.into_rows()?;
        let found = self.read(py, work, |model| Ok(task(model, rows)?))?;
        let notices = found.notices().iter().map(told).collect();
        Ok((to_array(py, found)?, notices))
    }
}

pub type Answer<'py> = (Matrix<'py, f32>, Vec<Told>);

pub fn marks(hidden: &PyReadonlyArray1<'_, bool>) -> Vec<bool> {
    hidden.as_array().to_vec()
}

/// The class, its probability and its rival; each unit's row, count, share and values; the reconstruction; and the columns' and the words' shares.
pub type Why = (
    usize,
    f32,
    Option<usize>,
    Vec<(u64, f32, f32, Vec<f32>)>,
    Vec<f32>,
    Vec<f32>,
    Vec<(String, f32)>,
);

pub fn why(all: Vec<Explanation>) -> Vec<Why> {
    let one =
        |Explanation {
             class, probability, rival, units, reconstruction, shares, words, ..
         }| {
            let units =
                units.into_iter().map(|unit| (unit.row, unit.count, unit.share, unit.values));
            (class, probability, rival, units.collect(), reconstruction, shares, words)
        };
    all.into_iter().map(one).collect()
}

/// The methods of a class that wraps a [`Locked`] model: its own, and those for copies and files.
macro_rules! locked_methods {
    ($class:ident($model:ty) { $($own:tt)* }) => {
        #[pymethods]
        impl $class {
            $($own)*

            fn copy(&self, py: Python<'_>) -> Outcome<Self> {
                self.0.read(py, None, |model| Ok(Self(model.clone().into())))
            }

            fn save(&self, py: Python<'_>, path: std::path::PathBuf) -> Outcome<()> {
                self.0.read(py, None, |model| Ok(model.save(path)?))
            }

            #[staticmethod]
            fn load(py: Python<'_>, path: std::path::PathBuf) -> Outcome<Self> {
                $crate::shared::run(py, None, || Ok(Self(<$model>::load(path)?.into())))
            }

            fn to_bytes(&self, py: Python<'_>) -> Outcome<Vec<u8>> {
                self.0.read(py, None, |model| Ok(model.to_bytes()?))
            }

            #[staticmethod]
            fn from_bytes(py: Python<'_>, bytes: &[u8]) -> Outcome<Self> {
                $crate::shared::run(py, None, || Ok(Self(<$model>::from_bytes(bytes)?.into())))
            }
        }
    };
}
pub(crate) use locked_methods;
