//! A spiking classifier.

use std::path::PathBuf;

use burn_plasticity::burn::tensor::Device;
use burn_plasticity::prelude::*;
use burn_plasticity::spiking_model::{self, SpikingModelConfig};
use pyo3::prelude::*;
use serde_json::{from_str, json};

use crate::data::{Data, Matrix, to_array};
use crate::device::{check_usable, select};
use crate::failure::Outcome;
use crate::work::Work;

#[pyclass(module = "burn_plasticity._native")]
pub struct SpikingModel {
    model: spiking_model::SpikingModel,
    device: Device,
}

impl SpikingModel {
    fn on(
        device: &str,
        make: impl FnOnce(&Device) -> burn_plasticity::Result<spiking_model::SpikingModel>,
    ) -> Outcome<Self> {
        let device = select(device)?.device;
        Ok(Self { model: make(&device)?, device })
    }

    fn usable(&self) -> Outcome<&spiking_model::SpikingModel> {
        check_usable(&self.device).map(|()| &self.model)
    }
}

#[pymethods]
impl SpikingModel {
    /// Trains one by the JSON of a config.
    #[staticmethod]
    fn fit(py: Python<'_>, work: &Work, config: &str, data: &Data, device: &str) -> Outcome<Self> {
        let config: SpikingModelConfig = from_str(config)?;
        work.run(py, |watch| {
            let samples = data.samples()?;
            Self::on(device, |device| {
                config.fit_with(samples, device, |at| watch.show("Learning", at))
            })
        })
    }

    fn probabilities<'py>(
        &self,
        py: Python<'py>,
        work: &Work,
        data: &Data,
    ) -> Outcome<Matrix<'py, f32>> {
        to_array(py, work.run(py, |_| Ok(self.usable()?.probabilities(data.samples()?)?))?)
    }

    fn spikes<'py>(&self, py: Python<'py>, data: &Data) -> Outcome<Vec<Matrix<'py, f32>>> {
        let layers: Vec<_> = Work::briefly(py, || {
            let layers = self.usable()?.spikes(data.samples()?)?;
            Ok(layers.into_iter().map(Samples::from_tensor).collect::<Result<_, _>>()?)
        })?;
        layers.into_iter().map(|spikes| to_array(py, spikes)).collect()
    }

    fn fields<'py>(&self, py: Python<'py>) -> Outcome<Matrix<'py, f32>> {
        to_array(py, Work::briefly(py, || Ok(self.usable()?.fields()?))?)
    }

    /// Its config, its schema and its size, as JSON.
    fn describe(&self) -> String {
        let config = self.model.config();
        json!({ "config": config, "schema": self.model.schema(), "outputs": config.units })
            .to_string()
    }

    fn set_class_type(&mut self, class_type: Option<String>) {
        self.model = self.model.clone().with_class_type(class_type);
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Outcome<()> {
        Work::briefly(py, || Ok(self.usable()?.save(path)?))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, device: &str) -> Outcome<Self> {
        Work::briefly(py, || {
            Self::on(device, |device| spiking_model::SpikingModel::load(path, device))
        })
    }

    fn to_bytes(&self, py: Python<'_>) -> Outcome<Vec<u8>> {
        Work::briefly(py, || Ok(self.usable()?.to_bytes()?))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8], device: &str) -> Outcome<Self> {
        Work::briefly(py, || {
            Self::on(device, |device| spiking_model::SpikingModel::from_bytes(bytes, device))
        })
    }
}
