//! A model, with the training that `partial_fit` goes on with.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use burn_plasticity::burn::tensor::Device;
use burn_plasticity::hebbian::{AnyRule, RuleConfig};
use burn_plasticity::learn::LayerTraining;
use burn_plasticity::model::{self, Layer, ModelConfig};
use burn_plasticity::prelude::*;
use burn_plasticity::store::{Checkpoint, Contents};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use serde_json::{from_str, json, to_string};

use crate::data::{Data, Matrix, Weights, matrix, to_array};
use crate::device::{check_usable, select};
use crate::failure::Outcome;
use crate::shared::{Why, why};
use crate::work::Work;

#[pyclass(module = "burn_plasticity._native")]
pub struct Model {
    model: model::Model,
    device: Device,
    training: Mutex<Option<LayerTraining>>,
}

impl Model {
    pub fn new(model: model::Model, device: Device) -> Self {
        Self { model, device, training: Mutex::default() }
    }

    pub fn usable(&self) -> Outcome<&model::Model> {
        check_usable(&self.device).map(|()| &self.model)
    }

    pub fn device(&self) -> &Device {
        &self.device
    }

    fn training(&self) -> MutexGuard<'_, Option<LayerTraining>> {
        self.training.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn of_checkpoint(checkpoint: Checkpoint, device: Device) -> Self {
        Self { model: checkpoint.model, device, training: checkpoint.training.into() }
    }
}

#[pymethods]
impl Model {
    /// A model of given weights, on the CPU.
    #[staticmethod]
    fn of_weights(
        py: Python<'_>,
        rule: &str,
        fit: &str,
        weights: PyReadonlyArray2<'_, f32>,
    ) -> Outcome<Self> {
        let weights = Weights::of(&weights)?;
        Work::briefly(py, || {
            let (rule, device): (RuleConfig, _) = (from_str(rule)?, Backend::cpu()?.device);
            let (inputs, config) =
                (rule.shape()[1], ModelConfig::new(rule.into()).with_fit(from_str(fit)?));
            Ok(Self::new(config.init_with_weights(&[inputs], weights.on(&device))?, device))
        })
    }

    /// Takes `data` over, and lets the layer learn from it for all its epochs. Returns the history of its statistic.
    fn fit_layer(
        &mut self,
        py: Python<'_>,
        work: &Work,
        data: &mut Data,
    ) -> Outcome<Vec<Vec<f32>>> {
        let (mut training, samples) =
            (LayerTraining::new(&self.usable()?.config().fit)?, data.take()?);
        work.run(py, |watch| {
            Ok(self.model.fit_layer(&mut training, samples, |at| watch.show("Learning", at))?)
        })?;
        Ok(training.history().to_vec())
    }

    /// Takes `data` over, and makes one pass over it, by default at the model's own rate.
    fn partial_fit(
        &mut self,
        py: Python<'_>,
        work: &Work,
        data: &mut Data,
        learning_rate: Option<f64>,
    ) -> Outcome<()> {
        let (fresh, samples) = (LayerTraining::new(&self.usable()?.config().fit)?, data.take()?);
        let training =
            self.training.get_mut().unwrap_or_else(PoisonError::into_inner).get_or_insert(fresh);
        work.run(py, |watch| {
            Ok(self
                .model
                .partial_fit(training, learning_rate, samples, |at| watch.show("Learning", at))?)
        })
    }

    fn transform<'py>(
        &self,
        py: Python<'py>,
        work: &Work,
        data: &Data,
    ) -> Outcome<Matrix<'py, f32>> {
        to_array(py, work.run(py, |_| Ok(self.usable()?.transform(data.samples()?)?))?)
    }

    fn probabilities<'py>(
        &self,
        py: Python<'py>,
        work: &Work,
        data: &Data,
    ) -> Outcome<Matrix<'py, f32>> {
        to_array(py, work.run(py, |_| Ok(self.usable()?.probabilities(data.samples()?)?))?)
    }

    fn familiarity<'py>(
        &self,
        py: Python<'py>,
        work: &Work,
        data: &Data,
    ) -> Outcome<Matrix<'py, f32>> {
        to_array(py, work.run(py, |_| Ok(self.usable()?.familiarity(data.samples()?)?))?)
    }

    fn least_familiarity(&self, py: Python<'_>, work: &Work, keep: f64) -> Outcome<f32> {
        work.run(py, |_| Ok(self.model.threshold(keep)?))
    }

    fn explain(&self, py: Python<'_>, work: &Work, data: &Data) -> Outcome<Vec<Why>> {
        work.run(py, |_| Ok(why(self.usable()?.explain(data.samples()?)?)))
    }

    fn worth_labelling(
        &self,
        py: Python<'_>,
        work: &Work,
        data: &Data,
        count: usize,
    ) -> Outcome<Vec<usize>> {
        work.run(py, |watch| {
            let graph =
                self.usable()?.unit_graph(data.samples()?, |at| watch.show("Making", at))?;
            let (Some(graph), known) = (graph, data.samples()?.known_labels()) else {
                return Ok(Vec::new());
            };
            Ok(graph.worth_labelling_with(&known, count, |done| {
                watch.show("Choosing", format_args!("sample {done}/{count}"))
            })?)
        })
    }

    fn input_names(&self) -> Vec<String> {
        self.model.schema().input_names()
    }

    /// Each sample's strongest units, and their outputs.
    fn codes<'py>(
        &self,
        py: Python<'py>,
        work: &Work,
        data: &Data,
        active: usize,
    ) -> Outcome<(Matrix<'py, u32>, Matrix<'py, f32>)> {
        let codes = work.run(py, |_| Ok(self.usable()?.codes(data.samples()?, active)?))?;
        let units = (0..codes.len()).flat_map(|sample| codes.units(sample)).copied();
        let strengths = (0..codes.len()).flat_map(|sample| codes.strengths(sample)).copied();
        Ok((matrix(py, units.collect(), active)?, matrix(py, strengths.collect(), active)?))
    }

    /// The comparison with the controls, as JSON and as text.
    fn compare(
        &self,
        py: Python<'_>,
        work: &Work,
        data: &Data,
        at_most: Option<usize>,
    ) -> Outcome<(String, String)> {
        let comparison = work.run(py, |watch| {
            Ok(self
                .usable()?
                .compare(data.samples()?, at_most, |at| watch.show("Comparing", at))?)
        })?;
        let comparison = comparison.expect("an exception comes before the result of stopped work");
        Ok((to_string(&comparison)?, comparison.to_string()))
    }

    /// Each rule's weights, with any whitening of the samples folded in.
    fn weights<'py>(&self, py: Python<'py>) -> Outcome<Vec<Matrix<'py, f32>>> {
        let weights: Vec<Samples> = Work::briefly(py, || {
            Ok(self
                .usable()?
                .folded_weights()?
                .into_iter()
                .map(Samples::from_tensor)
                .collect::<Result<_, _>>()?)
        })?;
        weights.into_iter().map(|weights| to_array(py, weights)).collect()
    }

    /// The same model with other weights; in a stack, the first block's.
    fn with_weights(&self, py: Python<'_>, weights: PyReadonlyArray2<'_, f32>) -> Outcome<Self> {
        let weights = Weights::of(&weights)?;
        Work::briefly(py, || {
            Ok(Self::new(
                self.usable()?.clone().with_weights(weights.on(&self.device))?,
                self.device.clone(),
            ))
        })
    }

    /// A dense BCM layer's moving threshold.
    fn threshold(&self, py: Python<'_>) -> Outcome<Option<Vec<f32>>> {
        Work::briefly(py, || match self.usable()?.layer() {
            Layer::Dense(AnyRule::Bcm(layer)) => {
                Ok(Some(Samples::from_tensor(layer.moving_threshold.val())?.into_values()))
            }
            _ => Ok(None),
        })
    }

    /// Each unit's statistic in the last step of `partial_fit`.
    fn statistic(&self, py: Python<'_>) -> Outcome<Option<Vec<f32>>> {
        Work::briefly(py, || {
            let statistic =
                self.training().as_ref().and_then(|training| training.learner().statistic());
            Ok(statistic.map(Samples::from_tensor).transpose()?.map(Samples::into_values))
        })
    }

    /// Its config, its schema and its sizes, as JSON.
    fn describe(&self) -> Outcome<String> {
        let (config, schema) = (self.model.config(), self.model.schema());
        let columns = schema.encoding.as_ref().map(ToString::to_string);
        let outputs = config.layer.widths()?[1];
        let steps = Vec::from_iter(config.preprocess.iter().map(ToString::to_string));
        Ok(json!({ "config": config, "schema": schema, "outputs": outputs, "columns": columns, "steps": steps }).to_string())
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
            let device = select(device)?.device;
            Ok(Self::new(model::Model::load(path, &device)?, device))
        })
    }

    /// A model file, or after `partial_fit` a checkpoint, which has the optimizer's state too.
    fn to_bytes(&self, py: Python<'_>) -> Outcome<Vec<u8>> {
        Work::briefly(py, || match &*self.training() {
            Some(training) => Ok(Checkpoint::to_bytes(self.usable()?, training, "")?),
            None => Ok(self.usable()?.to_bytes()?),
        })
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8], device: &str) -> Outcome<Self> {
        Work::briefly(py, || {
            let device = select(device)?.device;
            Ok(Self::of_checkpoint(Checkpoint::from_bytes(bytes, &device)?, device))
        })
    }
}

/// The kind of model in a file.
#[pyfunction]
pub fn file_kind(py: Python<'_>, path: PathBuf) -> Outcome<String> {
    Work::briefly(py, || Ok(Contents::read(path)?.kind))
}
