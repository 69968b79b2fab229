//! A model in the middle of its training.

use std::path::Path;

use burn::tensor::Device;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::container::{Container, FORMAT_VERSION};
use super::kind::Kind;
use super::modules::Stored;
use crate::Result;
use crate::backend::host::joined;
use crate::backend::place::any_host;
use crate::backend::precision::wide_on;
use crate::learn::{FitConfig, History, LayerTraining, LayerTrainingState};
use crate::model::Model;
use crate::readout::{Moved, ReadoutFitConfig, ReadoutTraining};

/// A model with the state of its unfinished training. Going on from it gives, on the same kind of
/// processor, the very weights of an unbroken run.
///
/// The order of samples follows from the seed and the epoch, so those are the generator's state.
#[derive(Debug)]
#[non_exhaustive]
pub struct Checkpoint {
    /// The model so far.
    pub model: Model,
    /// Its training, for [`Model::fit_layer`]. `None` if the file is a finished model.
    pub training: Option<LayerTraining>,
    /// Its readout's training, if that has begun.
    pub readout: Option<ReadoutTraining>,
    /// The [checksum](crate::data::Samples::checksum) of the data that it began on.
    pub data_checksum: Option<String>,
    /// The version of the file's format.
    pub format_version: u32,
}

#[derive(Serialize, Deserialize)]
struct StoredTraining {
    config: FitConfig,
    steps: u64,
    /// The steps of each rule. Where they are missing, every rule took them all.
    rule_steps: Option<Vec<u64>>,
    samples: Option<usize>,
    decayed: f64,
    epoch_means: usize,
    data_checksum: String,
}

#[derive(Serialize, Deserialize)]
struct StoredReadout {
    config: ReadoutFitConfig,
    steps: u64,
    samples: Option<usize>,
    losses: Vec<f64>,
    /// The steps of the current epoch.
    batches: usize,
    /// The path and the number of values of each parameter that has moved.
    parameters: Vec<(String, usize)>,
}

impl Checkpoint {
    /// Writes a checkpoint, atomically.
    pub(crate) fn save(
        path: &Path,
        model: &Model,
        (training, readout): (&LayerTraining, Option<&ReadoutTraining>),
        data_checksum: &str,
    ) -> Result<()> {
        let mut file = pack(model, training, data_checksum)?;
        readout.into_iter().for_each(|readout| pack_readout(readout, &mut file));
        file.write(path, |file| Self::unpack(file, &any_host()))
    }

    /// Reads a checkpoint, or a finished model, onto `device`.
    pub fn load(path: impl AsRef<Path>, device: &Device) -> Result<Self> {
        Self::unpack(&Container::read(path.as_ref(), Kind::Model)?, device)
    }

    /// The bytes of a checkpoint of a layer that learns in parts.
    pub fn to_bytes(
        model: &Model,
        training: &LayerTraining,
        data_checksum: &str,
    ) -> Result<Vec<u8>> {
        pack(model, training, data_checksum)?.into_bytes(|file| Self::unpack(file, &any_host()))
    }

    /// [`load`](Self::load) from the bytes of a file.
    pub fn from_bytes(bytes: &[u8], device: &Device) -> Result<Self> {
        Self::unpack(&Container::from_bytes(bytes, Kind::Model)?, device)
    }

    fn unpack(file: &Container, device: &Device) -> Result<Self> {
        let (model, plain) = (Model::unpack(file, device)?, &device.clone().without_autodiff());
        let training = file.has("training").then(|| unpack_training(file, &model, plain));
        let (training, data_checksum) = training.transpose()?.unzip();
        let readout = file.has("readout").then(|| unpack_readout(file, plain)).transpose()?;
        Ok(Self { model, training, readout, data_checksum, format_version: file.version })
    }
}

impl From<Model> for Checkpoint {
    fn from(model: Model) -> Self {
        Self {
            model,
            training: None,
            readout: None,
            data_checksum: None,
            format_version: FORMAT_VERSION,
        }
    }
}

fn pack(model: &Model, training: &LayerTraining, data_checksum: &str) -> Result<Container> {
    let mut file = Container::of(Kind::Model);
    model.pack(&mut file)?;
    let LayerTrainingState { config, steps, samples, decayed, rules, history } = training.state();
    let stored = StoredTraining {
        config,
        steps,
        rule_steps: Some(rules.iter().map(|&(steps, _)| steps).collect()),
        samples,
        decayed,
        epoch_means: history.means.len(),
        data_checksum: data_checksum.into(),
    };
    file.put_json("training", &stored);
    for (index, moment) in rules.iter().flat_map(|(_, moments)| moments).enumerate() {
        file.put_tensor(&format!("training.moment_{index}"), moment);
    }
    history.sum.iter().for_each(|sum| file.put_tensor("training.statistic_sum", sum));
    for (epoch, means) in history.means.iter().enumerate() {
        file.put_values(&format!("training.statistic_mean_{epoch}"), &[means.len()], means);
    }
    Ok(file)
}

/// The training of `model`, and the checksum of its data.
fn unpack_training(
    file: &Container,
    model: &Model,
    device: &Device,
) -> Result<(LayerTraining, String)> {
    let StoredTraining { config, steps, rule_steps, samples, decayed, epoch_means, data_checksum } =
        file.json_over("training", json!({ "config": FitConfig::new() }))?;
    let shapes: Vec<[usize; 2]> =
        model.config.layer.rules().iter().map(|rule| rule.shape()).collect();
    let (units, wide) = (shapes.iter().map(|shape| shape[0]).sum(), (device, wide_on(device)));
    let rule_steps = rule_steps.unwrap_or_else(|| vec![steps; shapes.len()]);
    let mut names = (0..).map(|moment| format!("training.moment_{moment}"));
    let rules = rule_steps.into_iter().zip(shapes).map(|(steps, shape)| {
        let names = names.by_ref().take(if steps == 0 { 0 } else { config.optimizer.moments() });
        Ok((steps, names.map(|name| file.tensor(&name, shape, wide)).collect::<Result<_>>()?))
    });
    let rules = rules.collect::<Result<_>>()?;
    let sum = file
        .has("training.statistic_sum")
        .then(|| file.tensor("training.statistic_sum", [units], wide));
    let means = (0..epoch_means)
        .map(|epoch| file.values(&format!("training.statistic_mean_{epoch}"), &[units]));
    let history = History { sum: sum.transpose()?, means: means.collect::<Result<_>>()? };
    let state = LayerTrainingState { config, steps, samples, decayed, rules, history };
    Ok((LayerTraining::from_state(state).map_err(|error| file.inconsistent(error))?, data_checksum))
}

/// The names of the tensors that a readout's training keeps for the parameter at `path`.
fn names_of(path: &str) -> [String; 3] {
    ["value", "moment_0", "moment_1"].map(|part| format!("readout.{path}.{part}"))
}

fn pack_readout(readout: &ReadoutTraining, file: &mut Container) {
    let ReadoutTraining { config, steps, samples, losses, batch_losses, parameters, weights: _ } =
        readout;
    let parameters = parameters.to_tensors();
    for (path, tensors) in &parameters {
        names_of(path).iter().zip(tensors).for_each(|(name, tensor)| file.put_tensor(name, tensor));
    }
    let joined = (!batch_losses.is_empty()).then(|| joined(batch_losses.clone()));
    joined.iter().for_each(|losses| file.put_tensor("readout.batch_losses", losses));
    let lengths = parameters.iter().map(|(path, [value, ..])| (path.clone(), value.dims()[0]));
    let stored = StoredReadout {
        config: config.clone(),
        steps: *steps,
        samples: *samples,
        losses: losses.clone(),
        batches: joined.map_or(0, |losses| losses.dims()[0]),
        parameters: lengths.collect(),
    };
    file.put_json("readout", &stored);
}

fn unpack_readout(file: &Container, device: &Device) -> Result<ReadoutTraining> {
    let StoredReadout { config, steps, samples, losses, batches, parameters } =
        file.json_over("readout", json!({ "config": ReadoutFitConfig::new() }))?;
    config.validate().map_err(|error| file.inconsistent(error))?;
    let vector = |name: &str, len| file.tensor(name, [len], (device, wide_on(device)));
    let batch_losses = (batches > 0).then(|| vector("readout.batch_losses", batches));
    let parameters = parameters.into_iter().map(|(path, len)| {
        let [value, mean, square] = names_of(&path).map(|name| vector(&name, len));
        Ok((path, [value?, mean?, square?]))
    });
    Ok(ReadoutTraining {
        weights: None,
        config,
        steps,
        samples,
        losses,
        batch_losses: Vec::from_iter(batch_losses.transpose()?),
        parameters: Moved::Tensors(parameters.collect::<Result<_>>()?),
    })
}
