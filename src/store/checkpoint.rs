//! A model in the middle of its training.

use std::path::Path;

use burn::tensor::Device;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::container::Container;
use super::kind::Kind;
use super::model_file::{pack, unpack};
use crate::Result;
use crate::learn::{FitConfig, FitProgress, History, Training, TrainingState};
use crate::model::{Layer, Model};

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
    pub training: Option<Training>,
    /// What was given to `save` to identify the data, such as `Samples::checksum`.
    pub data_checksum: Option<String>,
    /// The version of the file's format.
    pub format_version: u32,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    config: FitConfig,
    steps: u64,
    /// The steps of each rule. Where they are missing, every rule took them all.
    rule_steps: Option<Vec<u64>>,
    samples: Option<usize>,
    decayed: f64,
    epoch_means: usize,
    data_checksum: String,
}

impl Checkpoint {
    /// Writes a checkpoint between two runs of `training`, atomically.
    pub fn save(
        path: impl AsRef<Path>,
        model: &Model,
        training: &Training,
        data_checksum: &str,
    ) -> Result<()> {
        write(path.as_ref(), pack(model, &model.layer), training, data_checksum)
    }

    /// The same from inside the callback, with a clone of the model from before the run.
    pub fn save_progress(
        path: impl AsRef<Path>,
        model: &Model,
        progress: &FitProgress<'_, Layer>,
        data_checksum: &str,
    ) -> Result<()> {
        let model = Model { readout: None, ..model.clone() };
        write(path.as_ref(), pack(&model, progress.layer), progress.training, data_checksum)
    }

    /// Reads a checkpoint, or a finished model, onto `device`.
    pub fn load(path: impl AsRef<Path>, device: &Device) -> Result<Self> {
        let container = Container::read(path.as_ref(), Kind::Model)?;
        let model = unpack(&container, device)?;
        if !container.has("training") {
            return Ok(Self {
                model,
                training: None,
                data_checksum: None,
                format_version: container.version,
            });
        }
        let Stored { config, steps, rule_steps, samples, decayed, epoch_means, data_checksum } =
            container.json_over("training", json!({ "config": FitConfig::new() }))?;
        let shapes: Vec<[usize; 2]> =
            model.config.layer.rules().iter().map(|rule| rule.shape()).collect();
        let (units, device) =
            (shapes.iter().map(|shape| shape[0]).sum(), &device.clone().without_autodiff());
        let rule_steps = rule_steps.unwrap_or_else(|| vec![steps; shapes.len()]);
        let mut names = (0..).map(|moment| format!("training.moment_{moment}"));
        let rules = rule_steps.into_iter().zip(shapes).map(|(steps, shape)| {
            let names =
                names.by_ref().take(if steps == 0 { 0 } else { config.optimizer.moments() });
            Ok((
                steps,
                names.map(|name| container.tensor(&name, shape, device)).collect::<Result<_>>()?,
            ))
        });
        let rules = rules.collect::<Result<_>>()?;
        let sum = container
            .has("training.statistic_sum")
            .then(|| container.tensor("training.statistic_sum", [units], device));
        let means = (0..epoch_means)
            .map(|epoch| container.values(&format!("training.statistic_mean_{epoch}"), &[units]));
        let history = History { sum: sum.transpose()?, means: means.collect::<Result<_>>()? };
        let state = TrainingState { config, steps, samples, decayed, rules, history };
        let training =
            Training::from_state(state).map_err(|error| container.inconsistent(error))?;
        Ok(Self {
            model,
            training: Some(training),
            data_checksum: Some(data_checksum),
            format_version: container.version,
        })
    }
}

fn write(
    path: &Path,
    mut container: Container,
    training: &Training,
    data_checksum: &str,
) -> Result<()> {
    let TrainingState { config, steps, samples, decayed, rules, history } = training.state();
    let stored = Stored {
        config,
        steps,
        rule_steps: Some(rules.iter().map(|&(steps, _)| steps).collect()),
        samples,
        decayed,
        epoch_means: history.means.len(),
        data_checksum: data_checksum.into(),
    };
    container.put_json("training", &stored);
    for (index, moment) in rules.iter().flat_map(|(_, moments)| moments).enumerate() {
        container.put_tensor(&format!("training.moment_{index}"), moment);
    }
    history.sum.iter().for_each(|sum| container.put_tensor("training.statistic_sum", sum));
    for (epoch, means) in history.means.iter().enumerate() {
        container.put_values(&format!("training.statistic_mean_{epoch}"), &[means.len()], means);
    }
    container.write(path)
}
