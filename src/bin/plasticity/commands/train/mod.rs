//! `plasticity train`: deciding what to train. `session` then runs it.

mod compare;
mod few_labels;
mod result;
mod search;
mod session;

use std::path::{Path, PathBuf};
use std::time::Duration;

use burn::tensor::Device;
use burn_plasticity::learn::Training;
use burn_plasticity::model::{LayerConfig, Model, ModelConfig};
use burn_plasticity::prelude::*;
use burn_plasticity::store::{Checkpoint, read_weights};

use self::session::Session;
use crate::failure::{Failure, Outcome};
use crate::flags::devices::Devices;
use crate::flags::input::Data;
use crate::flags::settings::Settings;
use crate::flags::values::{Shape, seconds, shape};
use crate::output::{check_destination, lock, note, same_place};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Train {
    /// The model file to write
    #[arg(long, value_name = "MODEL")]
    out: Option<PathBuf>,
    /// Go on from a checkpoint [default: MODEL.checkpoint, if it exists], or from a fitted model
    #[arg(long, value_name = "FILE")]
    resume: Option<Option<PathBuf>>,
    /// Seconds between checkpoints. Ctrl-C, SIGTERM and SIGHUP also write one
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    checkpoint_every: Duration,
    /// Start from these weights, [units, inputs]: .npy, or a file of the `plasticity` package
    #[arg(long, value_name = "FILE")]
    init_weights: Option<PathBuf>,
    /// For convolutions: a sample's CHANNELSxHEIGHTxWIDTH or CHANNELSxLENGTH [default: the data's]
    #[arg(long, value_parser = shape)]
    shape: Option<Shape>,
    /// Also draw the learning as an animated GIF
    #[arg(long, value_name = "FILE")]
    gif: Option<PathBuf>,
    /// flex, ndarray, wgpu, cuda, rocm, or an adapter as in wgpu:1 [default: a GPU if the build finds one, else the CPU]
    #[arg(long)]
    backend: Option<Backend>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Do not score held-out samples beside a control and a linear model, nor take one that is clearly better
    #[arg(long, help_heading = "Readout")]
    no_compare: bool,
    /// Compare on at most this many samples [default: as many as add at most half to the time]
    #[arg(long, value_name = "N", help_heading = "Readout")]
    compare_samples: Option<usize>,
    /// The most work for trying a few settings for which no flag was given, counted and not timed; 0 tries nothing
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds, help_heading = "Readout")]
    search_seconds: Duration,
    #[command(flatten)]
    data: Data,
    #[command(flatten)]
    devices: Devices,
    #[command(flatten)]
    pub settings: Settings,
}

impl Train {
    pub fn run(self) -> Outcome {
        self.data.path()?;
        let out = self
            .out
            .as_deref()
            .ok_or_else(|| Failure::Usage("--out is required: the model file to write".into()))?;
        let checkpoint = out.with_added_extension("checkpoint");
        self.check_destinations(out, &checkpoint)?;
        let _lock = lock(out)?;
        let backend = Backend::select(self.backend)?;
        note(format_args!("Backend: {} on {}", backend.backend, backend.reason));
        let devices = self.devices.open()?;

        let resumed = self
            .resumed_file(&checkpoint)
            .map(|file| Checkpoint::load(file, &backend.device))
            .transpose()?;
        let fitted = resumed.as_ref().filter(|resumed| resumed.training.is_none());
        let samples = self.data.read_training(fitted.map(|fitted| fitted.model.schema()))?;
        if (self.settings.readout || self.settings.label_inputs) && samples.labelled_count() == 0 {
            return Err(Failure::Usage("--readout and --label-inputs need labels; give them with --labels or --label-column".into()));
        }
        if self.settings.label_inputs && samples.labels().is_none() {
            return Err(Failure::Usage(
                "--label-inputs needs a label for every sample; use --readout alone".into(),
            ));
        }
        let (data_checksum, mut chosen_flags) = (samples.checksum(), None);
        let has_seen_labels = fitted.is_some_and(|fitted| fitted.model.config().label_inputs);
        if has_seen_labels && !self.no_compare && samples.labels().is_some() {
            note(
                "note: a layer that has already seen labels cannot be scored on held-out ones, so nothing is compared",
            );
        }
        let mut open = self.settings.open_to_search();
        // Weights that the user brought are not thrown away.
        open.epochs &= self.init_weights.is_none() && fitted.is_none();
        let (model, training, readout) = match resumed {
            Some(Checkpoint {
                model,
                training: Some(training),
                readout,
                data_checksum: began_on,
                ..
            }) => {
                self.check_same_run(&model, began_on == Some(data_checksum.clone()))?;
                (model, training, readout)
            }
            other => {
                let model = match other {
                    Some(fitted) => self.continued(fitted.model, &samples)?,
                    None => self.fresh(&samples, &backend.device, &mut chosen_flags)?,
                };
                let training = Training::new(&model.config().fit)?;
                (model, training, None)
            }
        };
        let session = Session {
            out,
            checkpoint: &checkpoint,
            interval: self.checkpoint_every,
            gif: self.gif.as_deref(),
            data_checksum,
            chosen_flags,
            compares: !self.no_compare && !has_seen_labels,
            compare_samples: self.compare_samples,
            open,
            json: self.json,
        };
        session.run(model, training.with_devices(devices), readout, &samples)
    }

    fn check_destinations(&self, out: &Path, checkpoint: &Path) -> Outcome {
        let inputs = || {
            self.data
                .paths()
                .chain(self.init_weights.as_deref())
                .chain(self.settings.config.as_deref())
        };
        let resumed = || self.resume.iter().flatten().map(PathBuf::as_path);
        check_destination(out, "safetensors", inputs().chain(resumed()))?;
        check_destination(checkpoint, "safetensors", inputs())?;
        match &self.gif {
            Some(gif) if same_place(gif, out) || same_place(gif, checkpoint) => {
                Err(Failure::Usage("--gif and --out must be different files".into()))
            }
            Some(gif) => check_destination(gif, "gif", inputs().chain(resumed())),
            None => Ok(()),
        }
    }

    fn resumed_file<'a>(&'a self, checkpoint: &'a Path) -> Option<&'a Path> {
        match (&self.resume, checkpoint.exists()) {
            (Some(Some(file)), _) => return Some(file),
            (Some(None), true) => return Some(checkpoint),
            (Some(None), false) => note(format_args!(
                "note: there is no {}, so this starts from the beginning",
                checkpoint.display()
            )),
            (None, true) => note(format_args!(
                "note: starting afresh; --resume would go on from {}",
                checkpoint.display()
            )),
            (None, false) => {}
        }
        None
    }

    fn check_same_run(&self, model: &Model, same_data: bool) -> Outcome {
        let config = model.config();
        let same_flags = self.settings.applied_for(config.clone(), &model.schema().classes)?
            == *config
            && self.settings.describe(&config.layer)
            && (!self.settings.readout || config.readout.is_some());
        let differing = match (same_data, same_flags) {
            (true, true) => return Ok(()),
            (false, _) => "data",
            (true, false) => "settings (`plasticity info` shows them)",
        };
        Err(Failure::Failed(format!(
            "the checkpoint is of a run with other {differing}; repeat that run's command, or leave --resume out"
        )))
    }

    /// What the data suggests for the layer that the flags describe.
    fn suggested(&self, samples: &Samples, units: Option<usize>) -> ModelConfig {
        let mut outlines = self.settings.outlines();
        let Some(first) = outlines.first_mut() else {
            let units = units.or(self.settings.rule.units);
            return ModelConfig::suggest(self.settings.rule_name(), samples, units);
        };
        first.units = units.or(first.units);
        ModelConfig::suggest_stack(
            &outlines,
            samples,
            self.shape.as_ref().map(|shape| &shape.0[..]),
        )
    }

    /// `suggested` with a readout only if one is asked for.
    fn with_wanted_readout(&self, suggested: ModelConfig) -> ModelConfig {
        // With too few classes none is suggested, and making the model then says why.
        let readout = suggested.readout.clone().unwrap_or(ClassifierConfig::new(0));
        suggested.with_readout(self.settings.readout.then_some(readout))
    }

    fn fresh(
        &self,
        samples: &Samples,
        device: &Device,
        chosen_flags: &mut Option<String>,
    ) -> Outcome<Model> {
        let weights = self
            .init_weights
            .as_ref()
            .map(|file| read_weights(file, None, self.settings.rule.units, device))
            .transpose()?;
        let suggested = self.suggested(samples, weights.as_ref().map(|weights| weights.dims()[0]));
        let mut config =
            self.settings.applied_for(self.with_wanted_readout(suggested), samples.classes())?;
        // Given weights are for the settings as they are.
        if weights.is_none() {
            let search =
                self.settings.open_to_search().with_seconds(self.search_seconds.as_secs_f64());
            (config, *chosen_flags) = search::choose(&config, &search, samples)?;
        }
        let model = config.init_for(samples, device)?;
        let Some((weights, file)) = weights.zip(self.init_weights.as_ref()) else {
            return Ok(model);
        };
        model
            .with_weights(weights)
            .map_err(|error| Failure::Failed(format!("{}: {error}", file.display())))
    }

    fn continued(&self, model: Model, samples: &Samples) -> Outcome<Model> {
        let mut config = model.config().clone();
        if self.init_weights.is_some() || !self.settings.describe(&config.layer) {
            return Err(Failure::Usage("a fitted model keeps its rules, units, kernels and weights; leave out --resume or those flags".into()));
        }
        if config.readout.is_none() {
            let suggested = self.with_wanted_readout(match &config.layer {
                LayerConfig::Dense(rule) => {
                    ModelConfig::suggest(rule.name(), samples, Some(rule.shape()[0]))
                }
                // A stack's readout does not depend on its blocks.
                _ => ModelConfig::suggest_stack(&[], samples, None),
            });
            (config.readout, config.readout_fit) = (suggested.readout, suggested.readout_fit);
        } else if samples.labelled_count() == 0 {
            note("note: the data has no labels, so the new model has no readout");
            config.readout = None;
        }
        // That was chosen for the old samples.
        config.linear_share = None;
        Ok(model.continued(&self.settings.applied_for(config, samples.classes())?, samples)?)
    }
}
