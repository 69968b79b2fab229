//! Plain weights and activations, for the interface of the `plasticity` package.

use std::path::PathBuf;

use burn_plasticity::burn::tensor::{Tensor, TensorData};
use burn_plasticity::prelude::*;
use burn_plasticity::store::{self, WeightLayout};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::data::{Matrix, Weights, to_array};
use crate::failure::{Failure, Outcome};
use crate::work::Work;

/// `[units, inputs]` weights from the JSON of an initializer.
#[pyfunction]
pub fn initial_weights<'py>(
    py: Python<'py>,
    initializer: &str,
    shape: [usize; 2],
    seed: u64,
) -> Outcome<Matrix<'py, f32>> {
    let initializer: Initializer = serde_json::from_str(initializer)?;
    OjaConfig::new(shape[1], shape[0]).validate()?;
    let draw =
        || Ok(Samples::from_tensor(initializer.weights(shape, seed, &Backend::cpu()?.device)?)?);
    to_array(py, Work::briefly(py, draw)?)
}

#[pyfunction]
pub fn read_weights(py: Python<'_>, path: PathBuf, units: usize) -> Outcome<Matrix<'_, f32>> {
    let read = || {
        Ok(Samples::from_tensor(store::read_weights(
            path,
            None,
            Some(units),
            &Backend::cpu()?.device,
        )?)?)
    };
    to_array(py, Work::briefly(py, read)?)
}

#[pyfunction]
pub fn write_weights(
    py: Python<'_>,
    path: PathBuf,
    weights: PyReadonlyArray2<'_, f32>,
) -> Outcome<()> {
    let weights = Weights::of(&weights)?;
    Work::briefly(py, || {
        Ok(store::write_weights(path, &weights.on(&Backend::cpu()?.device), WeightLayout::Python)?)
    })
}

#[pyfunction]
pub fn activate<'py>(
    py: Python<'py>,
    name: &str,
    values: PyReadonlyArray1<'_, f32>,
) -> Outcome<Bound<'py, PyArray1<f32>>> {
    let (activation, values): (Activation, _) = (name.parse()?, values.as_array().to_vec());
    let outputs = Work::briefly(py, || {
        let len = values.len();
        let inputs =
            Tensor::<1>::from_data(TensorData::new(values, [len]), &Backend::cpu()?.device);
        activation.forward(inputs).try_to_vec_as().map_err(Failure::invalid)
    })?;
    Ok(outputs.into_pyarray(py))
}
