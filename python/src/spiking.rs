//! A spiking network, with its parameters as flat arrays.

use std::collections::BTreeMap;
use std::path::PathBuf;

use burn_plasticity::burn::module::Param;
use burn_plasticity::burn::tensor::{Tensor, TensorData};
use burn_plasticity::prelude::*;
use burn_plasticity::spiking::{SpikingLayer, SpikingNetwork, SpikingNetworkConfig};
use numpy::{
    IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3,
    PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::data::Weights;
use crate::failure::{Failure, Outcome};
use crate::work::Work;

type Flat<'py> = Bound<'py, PyArray1<f32>>;
type Named<'a, const D: usize> = Vec<(&'static str, &'a mut Param<Tensor<D>>)>;

/// A layer's matrices and vectors, by the names that Python uses.
fn parameters(layer: &mut SpikingLayer) -> (Named<'_, 2>, Named<'_, 1>) {
    let feedback = layer.feedback.as_mut().map(|linear| ("feedback", &mut linear.weight));
    let vectors = [
        ("bias", layer.synapses.bias.as_mut()),
        ("threshold", Some(&mut layer.neurons.threshold)),
        ("log_synapse_tau", layer.log_synapse_tau.as_mut()),
        ("log_membrane_tau", layer.log_membrane_tau.as_mut()),
    ];
    (
        [("weight", &mut layer.synapses.weight)].into_iter().chain(feedback).collect(),
        vectors.into_iter().filter_map(|(name, param)| Some((name, param?))).collect(),
    )
}

fn set<const D: usize>(params: Named<'_, D>, given: &BTreeMap<String, Vec<f32>>) -> Outcome<()> {
    for (name, param) in params {
        let len = param.shape().num_elements();
        let values = given
            .get(name)
            .filter(|values| values.len() == len && values.iter().all(|value| value.is_finite()));
        let values = values.ok_or_else(|| {
            Failure::invalid(format_args!("a layer's {name} must be {len} finite numbers"))
        })?;
        *param = param.clone().map(|old| {
            Tensor::from_data(TensorData::new(values.clone(), old.dims()), &old.device())
        });
    }
    Ok(())
}

fn values<const D: usize>(tensor: &Tensor<D>) -> Outcome<Vec<f32>> {
    tensor.try_to_vec_as().map_err(Failure::invalid)
}

#[pyclass(frozen, module = "burn_plasticity._native")]
pub struct Spiking(SpikingNetwork);

#[pymethods]
impl Spiking {
    /// From the JSON of a config, and each layer's parameters.
    #[new]
    fn new(
        py: Python<'_>,
        config: &str,
        layers: Vec<BTreeMap<String, PyReadonlyArray1<'_, f32>>>,
    ) -> Outcome<Self> {
        let config: SpikingNetworkConfig = serde_json::from_str(config)?;
        let owned = |layer: BTreeMap<String, PyReadonlyArray1<'_, f32>>| {
            BTreeMap::from_iter(
                layer.into_iter().map(|(name, array)| (name, array.as_array().to_vec())),
            )
        };
        let layers = Vec::from_iter(layers.into_iter().map(owned));
        Work::briefly(py, || {
            let mut network = config.try_init(&Backend::cpu()?.device)?;
            for (layer, given) in network.layers.iter_mut().zip(&layers) {
                let (matrices, vectors) = parameters(layer);
                set(matrices, given).and(set(vectors, given))?;
            }
            Ok(Self(network))
        })
    }

    /// Each layer's config, as JSON.
    fn layers(&self) -> Outcome<String> {
        Ok(serde_json::to_string(&Vec::from_iter(
            self.0.layers.iter().map(SpikingLayer::structure),
        ))?)
    }

    fn parameters<'py>(&self, py: Python<'py>) -> Outcome<Vec<BTreeMap<&'static str, Flat<'py>>>> {
        let of_layer = |mut layer: SpikingLayer| {
            let (matrices, vectors) = parameters(&mut layer);
            let matrices = matrices.into_iter().map(|(name, param)| (name, values(param)));
            let all =
                matrices.chain(vectors.into_iter().map(|(name, param)| (name, values(param))));
            all.map(|(name, values)| Ok((name, values?.into_pyarray(py)))).collect()
        };
        self.0.layers.iter().cloned().map(of_layer).collect()
    }

    /// The last layer's spikes and potentials, flat, for `[batch, steps, inputs]` of the right width.
    fn run<'py>(
        &self,
        py: Python<'py>,
        work: &Work,
        input: PyReadonlyArray3<'_, f32>,
    ) -> Outcome<[Flat<'py>; 2]> {
        let data = TensorData::new(
            Vec::from_iter(input.as_array().iter().copied()),
            input.shape().to_vec(),
        );
        let outputs = work.run(py, |_| {
            let (mut layers, _) =
                self.0.forward(Tensor::from_data(data, &Backend::cpu()?.device), None);
            let last = layers.pop().expect("a network has a layer");
            Ok([values(&last.spikes)?, values(&last.potentials)?])
        })?;
        Ok(outputs.map(|values| values.into_pyarray(py)))
    }

    fn predict(
        &self,
        py: Python<'_>,
        work: &Work,
        samples: PyReadonlyArray2<'_, f32>,
    ) -> Outcome<Vec<usize>> {
        let samples = Weights::of(&samples)?;
        work.run(py, |_| Ok(self.0.predict(&samples.on(&Backend::cpu()?.device))?))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Outcome<()> {
        Work::briefly(py, || Ok(self.0.save(path)?))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> Outcome<Self> {
        Work::briefly(py, || Ok(Self(SpikingNetwork::load(path, &Backend::cpu()?.device)?)))
    }

    fn to_bytes(&self, py: Python<'_>) -> Outcome<Vec<u8>> {
        Work::briefly(py, || Ok(self.0.to_bytes()?))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> Outcome<Self> {
        Work::briefly(py, || Ok(Self(SpikingNetwork::from_bytes(bytes, &Backend::cpu()?.device)?)))
    }
}
