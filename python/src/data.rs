//! Samples on their way from Python to the crate, and arrays on their way back.

use burn_plasticity::Error;
use burn_plasticity::burn::tensor::{Device, Tensor};
use burn_plasticity::data::{ReadConfig, Samples, Table, TableColumn, Time};
use burn_plasticity::model::Schema;
use numpy::{
    IntoPyArray, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArrayDyn,
    PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::failure::{Failure, Outcome};
use crate::wording::{Told, told};
use crate::work::Work;

pub type Matrix<'py, T> = Bound<'py, PyArray2<T>>;

/// A column by its type. The last array of whole numbers and of truths says which are gaps.
#[derive(FromPyObject)]
pub enum Column<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Integers(PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, bool>),
    Truths(PyReadonlyArray1<'py, bool>, PyReadonlyArray1<'py, bool>),
    Times(Times<'py>),
    /// With whether they are categories.
    Text(Vec<String>, bool),
    FreeText(Vec<String>),
    Vectors(Vec<PyReadonlyArray1<'py, f32>>),
}

/// Where each row starts, and the place and the value of each entry.
type Compressed<'py> =
    (PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, f32>);

/// Seconds on the written clock, and ahead of UTC. NaN is none.
#[derive(FromPyObject)]
pub struct Times<'py>(PyReadonlyArray1<'py, f64>, PyReadonlyArray1<'py, f64>);

impl Times<'_> {
    pub fn to_vec(&self) -> Vec<Option<Time>> {
        let time = |(&clock, &offset): (&f64, &f64)| {
            clock
                .is_finite()
                .then_some(Time { clock, offset: offset.is_finite().then_some(offset as i32) })
        };
        self.0.as_array().iter().zip(self.1.as_array()).map(time).collect()
    }
}

fn with_gaps<T: numpy::Element + Copy>(
    cells: &PyReadonlyArray1<'_, T>,
    gaps: &PyReadonlyArray1<'_, bool>,
) -> Vec<Option<T>> {
    cells
        .as_array()
        .iter()
        .zip(gaps.as_array())
        .map(|(&cell, is_gap)| (!is_gap).then_some(cell))
        .collect()
}

/// Makes an error count samples as the caller does, whose number `first` was the first.
pub fn counted_from(first: usize) -> impl Fn(Error) -> Error {
    move |mut error| {
        if let Error::NotFinite { sample, .. } = &mut error {
            *sample += first;
        }
        error
    }
}

/// A table whose first row is number `first` of the caller's.
pub fn table_of(
    columns: Vec<Column<'_>>,
    names: Option<Vec<String>>,
    first: usize,
) -> Outcome<Table> {
    let columns = columns.into_iter().map(|column| match column {
        Column::Numbers(numbers) => TableColumn::Numbers(numbers.as_array().to_vec()),
        Column::Integers(cells, gaps) => TableColumn::Integers(with_gaps(&cells, &gaps)),
        Column::Truths(cells, gaps) => TableColumn::Truths(with_gaps(&cells, &gaps)),
        Column::Times(times) => TableColumn::Times(times.to_vec()),
        Column::Vectors(cells) => {
            TableColumn::Vectors(cells.iter().map(|cell| cell.as_array().to_vec()).collect())
        }
        Column::FreeText(cells) => TableColumn::FreeText(cells),
        Column::Text(cells, false) => TableColumn::Text(cells),
        Column::Text(cells, true) => TableColumn::Categories(cells),
    });
    Ok(Table::new(columns.collect(), names)?.with_first_row(first))
}

/// Samples that the crate owns. Training takes them over.
#[pyclass(module = "burn_plasticity._native")]
pub struct Data(Option<Samples>);

#[pymethods]
impl Data {
    /// Copies `array`, whose first sample is number `first` of the caller's.
    #[new]
    fn new(py: Python<'_>, array: PyReadonlyArrayDyn<'_, f32>, first: usize) -> Outcome<Self> {
        let (view, shape) = (array.as_array(), array.shape().get(1..).unwrap_or_default());
        let values =
            view.as_slice().map_or_else(|| view.iter().copied().collect(), <[f32]>::to_vec);
        let samples = py.detach(|| {
            Samples::new(values, shape).map(|samples| samples.into_channels_first(None))
        });
        Ok(Self(Some(samples.map_err(counted_from(first))?)))
    }

    /// Copies a matrix of `width` columns in compressed rows.
    #[staticmethod]
    fn of_sparse(
        py: Python<'_>,
        matrix: Compressed<'_>,
        width: usize,
        first: usize,
    ) -> Outcome<Self> {
        let (starts, places, values) =
            (matrix.0.as_array(), matrix.1.as_array(), matrix.2.as_array());
        let entries =
            Vec::from_iter(places.iter().map(|&place| place as usize).zip(values.iter().copied()));
        let rows = starts
            .windows(2)
            .into_iter()
            .map(|ends| entries.get(ends[0] as usize..ends[1] as usize));
        let rows: Vec<_> = rows.collect::<Option<_>>().ok_or_else(|| {
            Failure::invalid("the sparse matrix is damaged; see its `check_format`")
        })?;
        let samples = Work::briefly(py, || {
            Ok(Samples::from_sparse(rows.iter().map(|row| row.iter().copied()), width)
                .map_err(counted_from(first))?)
        });
        Ok(Self(Some(samples?)))
    }

    /// Encodes a table, as `schema` says if that is given. The reader's notices come with it.
    #[staticmethod]
    fn of_table(
        py: Python<'_>,
        columns: Vec<Column<'_>>,
        names: Option<Vec<String>>,
        schema: Option<&str>,
        first: usize,
        fingerprints: bool,
    ) -> Outcome<(Self, Vec<Told>)> {
        let table = table_of(columns, names, first)?;
        Work::briefly(py, || {
            let (config, mut remarks) =
                (ReadConfig::new().with_fingerprints(Some(fingerprints)), Vec::new());
            let note = |notice| remarks.push(told(&notice));
            let samples = match schema {
                Some(schema) => {
                    serde_json::from_str::<Schema>(schema)?.read_table(&table, &config, note)
                }
                None => config.read_table(&table, note),
            };
            Ok((Self(Some(samples?)), remarks))
        })
    }

    /// Whether these first rows of a matrix must be read as a table, to keep their digits.
    #[staticmethod]
    fn loses_digits(rows: PyReadonlyArray2<'_, f64>) -> bool {
        burn_plasticity::data::loses_digits(
            &Vec::from_iter(rows.as_array().iter().copied()),
            rows.shape()[1],
        )
    }

    fn set_weights(&mut self, weights: PyReadonlyArray1<'_, f32>) -> Outcome<()> {
        self.0 = Some(self.take()?.with_weights(weights.as_array().to_vec())?);
        Ok(())
    }

    fn set_columns(&mut self, names: Vec<String>) -> Outcome<()> {
        self.0 = Some(self.take()?.with_columns(names)?);
        Ok(())
    }

    /// Gives each sample its class's name, or none. In a table they are one more `column`.
    fn set_labels(
        &mut self,
        names: Vec<Option<String>>,
        column: Option<String>,
    ) -> Outcome<Vec<Told>> {
        let samples = self.take()?.with_known_labels(names)?;
        Ok(self.0.insert(samples).set_label_column(column).iter().map(told).collect())
    }
}

impl Data {
    pub fn samples(&self) -> Outcome<&Samples> {
        self.0.as_ref().ok_or_else(taken)
    }

    pub fn take(&mut self) -> Outcome<Samples> {
        self.0.take().ok_or_else(taken)
    }
}

fn taken() -> Failure {
    Failure::invalid("these samples were taken over by a fit; read them again")
}

/// Rows of `width` values as an array, without a copy.
pub fn matrix<T: numpy::Element>(
    py: Python<'_>,
    values: Vec<T>,
    width: usize,
) -> Outcome<Matrix<'_, T>> {
    let rows = values.len().checked_div(width).unwrap_or(0);
    Ok(values.into_pyarray(py).reshape([rows, width])?)
}

pub fn to_array(py: Python<'_>, samples: Samples) -> Outcome<Matrix<'_, f32>> {
    let width = samples.width();
    matrix(py, samples.into_values(), width)
}

/// A copy of `[units, inputs]` weights, to be made a tensor where the work runs.
pub struct Weights(Samples);

impl Weights {
    pub fn of(array: &PyReadonlyArray2<'_, f32>) -> Outcome<Self> {
        let values = array.as_array().iter().copied().collect();
        let refused = |_| {
            Failure::invalid(
                "the weights are empty, or hold NaN or an infinity; start from finite ones",
            )
        };
        Samples::new(values, &array.shape()[1..]).map(Self).map_err(refused)
    }

    pub fn on(self, device: &Device) -> Tensor<2> {
        self.0.into_tensor(device)
    }
}
