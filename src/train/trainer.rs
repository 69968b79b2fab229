//! Deciding what to train: a new model, one that is fitted, or the rest of a run. `run` then trains it.

use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use burn::tensor::{Device, Tensor};

use super::run::{Files, Listener, Run};
use super::{Event, Stage, TrainReport};
use crate::Result;
use crate::backend::Backend;
use crate::continual::ContinualClassifier;
use crate::data::{Samples, TableEncoding};
use crate::learn::{DataParallel, FitReport, LayerTraining};
use crate::model::{
    Model, ModelConfig, ModelSettings, Prepared, TrialProgress, Watcher, no_labels,
};
use crate::store::Checkpoint;

/// Makes a model from samples. It chooses settings from the data and tries a few, trains the layer,
/// spreads a few labels, trains the readout, and compares the result with models that did not learn.
pub struct Trainer<'a> {
    settings: ModelSettings,
    adjustment: Box<dyn Fn(&mut ModelConfig) + 'a>,
    device: Option<Device>,
    devices: Option<DataParallel>,
    weights: Option<Tensor<2>>,
    resumed: Option<Checkpoint>,
    output: Option<PathBuf>,
    interval: Duration,
}

impl fmt::Debug for Trainer<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Trainer").field("settings", &self.settings).finish_non_exhaustive()
    }
}

impl Default for Trainer<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Trainer<'a> {
    /// One that chooses everything.
    pub fn new() -> Self {
        Self {
            settings: ModelSettings::new(),
            adjustment: Box::new(|_| ()),
            device: None,
            devices: None,
            weights: None,
            resumed: None,
            output: None,
            interval: Duration::from_secs(30),
        }
    }

    /// Fixes some settings.
    pub fn with_settings(self, settings: ModelSettings) -> Self {
        Self { settings, ..self }
    }

    /// Changes whatever [`ModelSettings`] has no field for. It runs on the whole config, before the search.
    pub fn with_adjustment(self, adjustment: impl Fn(&mut ModelConfig) + 'a) -> Self {
        Self { adjustment: Box::new(adjustment), ..self }
    }

    /// Where a new model lives. Default: what [`Backend::select`] finds
    pub fn with_device(self, device: Device) -> Self {
        Self { device: Some(device), ..self }
    }

    /// Splits each of the layer's batches over `devices`.
    pub fn with_devices(self, devices: Option<DataParallel>) -> Self {
        Self { devices, ..self }
    }

    /// Starts from these weights, `[units, inputs]`; in a stack, the first block's. Nothing is searched then.
    pub fn with_weights(self, weights: Option<Tensor<2>>) -> Self {
        Self { weights, ..self }
    }

    /// Goes on from a checkpoint of the same run, or from a fitted model, whose readout is then trained anew.
    pub fn with_resume(self, from: Option<impl Into<Checkpoint>>) -> Self {
        Self { resumed: from.map(Into::into), ..self }
    }

    /// Saves the model here as soon as it is whole. Until then a [checkpoint](Self::checkpoint_of) is
    /// written `every` so often, and when the run is interrupted.
    pub fn with_output(self, path: impl Into<PathBuf>, every: Duration) -> Self {
        Self { output: Some(path.into()), interval: every, ..self }
    }

    /// Where the checkpoint of a run with this output lies.
    pub fn checkpoint_of(output: &Path) -> PathBuf {
        output.with_added_extension("checkpoint")
    }

    /// Trains a model. It takes the samples over, and preprocesses them once, where they lie.
    pub fn fit(self, samples: Samples) -> Result<(Model, TrainReport)> {
        self.fit_with(samples, |_| ControlFlow::Continue(()))
    }

    /// [`fit`](Self::fit), telling `callback` what happens. If that breaks, the error is of the kind `Interrupted`.
    pub fn fit_with(
        mut self,
        samples: Samples,
        mut callback: impl FnMut(Event<'_>) -> ControlFlow<()>,
    ) -> Result<(Model, TrainReport)> {
        let earlier = self.resumed.as_ref().map(|from| &from.model);
        let may_classify = self.settings.readout != Some(false)
            || earlier.is_some_and(|model| model.config.readout.is_some());
        let memory = may_classify.then(|| memory_of(earlier, &samples)).flatten();
        let (samples, mut listener) = (samples.counting()?, Listener::new(&mut callback));
        let is_unfinished = self.resumed.as_ref().is_some_and(|from| from.training.is_some());
        let is_fitted = self.resumed.is_some() && !is_unfinished;
        let checksum =
            if self.output.is_some() || is_unfinished { samples.checksum() } else { String::new() };
        listener.tell_all(samples.notices().iter().cloned());
        if self.settings.readout == Some(true) && samples.labelled_count() == 0 {
            return Err(no_labels());
        }
        let (mut search, mut trainings) = (None, (None, None));
        let (model, prepared) = match self.resumed.take() {
            Some(from) if is_unfinished => {
                self.check_same_run(&from, &checksum)?;
                trainings = (from.training, from.readout);
                from.model.prepare(samples).map(|prepared| (from.model, prepared))?
            }
            Some(from) => self.continued(from.model, samples, &mut listener)?,
            None => {
                let mut config = self.config_for(&samples, &mut listener)?;
                // Given weights are for the settings as they are.
                if self.weights.is_none() {
                    let show =
                        &mut |at: TrialProgress<'_>| listener.show(Event::Trial(Stage::Trying, at));
                    search = config.search(&samples, &self.settings, Watcher::new(show))?;
                    search
                        .iter()
                        .for_each(|search| listener.searched(search, self.settings.search_seconds));
                }
                self.made(&config, samples)?
            }
        };
        let training = trainings
            .0
            .map_or_else(|| LayerTraining::new(&model.config.fit), Ok)?
            .with_devices(self.devices);
        let files = self.output.map(|output| {
            Files::new(Self::checkpoint_of(&output), output, self.interval, checksum)
        });
        let run = Run {
            model,
            samples: prepared,
            files,
            listener,
            settings: self.settings,
            keeps_units: is_fitted || self.weights.is_some(),
            memory,
        };
        let (model, report) = run.finish(training, trainings.1)?;
        Ok((model, TrainReport { search, ..report }))
    }

    /// A model that has not learned, with its preprocessing and its start from `samples`. Nothing is searched.
    pub fn init_with(
        self,
        samples: Samples,
        mut callback: impl FnMut(Event<'_>) -> ControlFlow<()>,
    ) -> Result<Model> {
        let config = self.config_for(&samples, &mut Listener::new(&mut callback))?;
        Ok(self.made(&config, samples)?.0)
    }

    fn config_for(&self, samples: &Samples, listener: &mut Listener<'_>) -> Result<ModelConfig> {
        listener.tell_all(samples.encoding().and_then(TableEncoding::left_out_notice));
        let mut settings = self.settings.clone();
        if let Some(weights) = &self.weights {
            *settings.blocks.first_mut().map_or(&mut settings.units, |first| &mut first.units) =
                Some(weights.dims()[0]);
        }
        self.applied_to(settings.suggested(samples), samples.classes())
    }

    fn applied_to(&self, config: ModelConfig, classes: &[String]) -> Result<ModelConfig> {
        let mut config = self.settings.applied_to(config, classes)?;
        (self.adjustment)(&mut config);
        Ok(config)
    }

    fn made(&self, config: &ModelConfig, samples: Samples) -> Result<(Model, Prepared)> {
        let device = self
            .device
            .clone()
            .map_or_else(|| Backend::select(None).map(|found| found.device), Ok)?;
        let (model, prepared) = config.init_with_inputs(samples, &device)?;
        Ok((
            self.weights
                .iter()
                .try_fold(model, |model, weights| model.with_weights(weights.clone()))?,
            prepared,
        ))
    }

    fn check_same_run(&self, from: &Checkpoint, checksum: &str) -> Result<()> {
        let Model { config, schema, .. } = &from.model;
        let same_settings = self.applied_to(config.clone(), &schema.classes)? == *config
            && self.settings.describes(&config.layer)
            && (self.settings.readout != Some(true) || config.readout.is_some());
        let differing = match (from.data_checksum.as_deref() == Some(checksum), same_settings) {
            (true, true) => return Ok(()),
            (false, _) => "data",
            (true, false) => "settings",
        };
        Err(
            error!(OtherSamples, "the checkpoint is of a run with other {differing}"; "repeat that run, or leave {} out", Resume),
        )
    }

    fn continued(
        &mut self,
        model: Model,
        samples: Samples,
        listener: &mut Listener<'_>,
    ) -> Result<(Model, Prepared)> {
        let mut config = model.config.clone();
        if self.weights.is_some() || !self.settings.describes(&config.layer) {
            return Err(error!(
                InvalidSetting, "a fitted model keeps its rules, units, kernels and weights";
                "leave out those settings, or {}", Resume
            ));
        }
        if config.readout.is_none() {
            let suggested = self.settings.for_layer(&config.layer).suggested(&samples);
            (config.readout, config.readout_fit) = (suggested.readout, suggested.readout_fit);
        } else if samples.labelled_count() == 0 {
            listener.tell(notice!(Note, "the data has no labels, so the new model has no readout"));
            config.readout = None;
        }
        if config.label_inputs
            && config.readout.is_some()
            && std::mem::take(&mut self.settings.compare)
        {
            listener.tell(notice!(Note, "a layer that has already seen labels cannot be scored on held-out ones, so nothing is compared"));
        }
        // That was chosen for the old samples.
        config.linear_share = None;
        let model = model.continued(&self.applied_to(config, samples.classes())?, &samples)?;
        model.prepare(samples).map(|prepared| (model, prepared))
    }
}

/// The memory of labelled `samples`, as any `earlier` model takes them. Those that it cannot take are refused later.
fn memory_of(earlier: Option<&Model>, samples: &Samples) -> Option<Arc<ContinualClassifier>> {
    let memory = match earlier {
        _ if samples.labelled_count() == 0 => None,
        Some(model) => ContinualClassifier::summarizing(&model.schema.align(samples.clone()).ok()?),
        None => ContinualClassifier::summarizing(samples),
    };
    memory.map(Arc::new)
}

impl Model {
    /// Trains the layer, going on from its weights, and then the readout if there is to be one. Unlike a
    /// [`Trainer`], it keeps to the config: it searches nothing, and compares nothing.
    pub fn fit(&mut self, samples: &Samples) -> Result<FitReport> {
        let (go_on, settings) = (
            &mut |_: Event<'_>| ControlFlow::Continue(()),
            ModelSettings::new().with_compare(false),
        );
        let memory = self.config.readout.as_ref().and_then(|_| memory_of(Some(self), samples));
        let (samples, listener) =
            (self.prepare(samples.clone().counting()?)?, Listener::new(go_on));
        let run = Run {
            model: self.clone(),
            samples,
            files: None,
            listener,
            settings,
            keeps_units: true,
            memory,
        };
        let (model, report) = run.finish(LayerTraining::new(&self.config.fit)?, None)?;
        *self = model;
        Ok(report.layer)
    }
}
