//! `plasticity train`.

mod animation;
mod result;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use burn_plasticity::prelude::*;
use burn_plasticity::store::{Checkpoint, read_weights};
use burn_plasticity::train::Event;

use self::animation::Film;
use self::result::TrainResult;
use crate::failure::{Failure, Outcome};
use crate::flags::devices::Devices;
use crate::flags::input::Data;
use crate::flags::settings::Settings;
use crate::flags::values::{Shape, seconds, shape};
use crate::output::{check_destination, emit, lock, note, same_place};
use crate::signals;
use crate::summary::describe_settings;
use crate::training::Printer;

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
        let checkpoint = Trainer::checkpoint_of(out);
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
        let weights = self
            .init_weights
            .as_ref()
            .map(|file| read_weights(file, None, self.settings.rule.units, &backend.device));
        let settings = (self.settings.for_trainer())
            .with_shape(self.shape.clone().map(|shape| shape.0))
            .with_search_seconds(self.search_seconds.as_secs_f64())
            .with_compare(!self.no_compare)
            .with_compare_samples(self.compare_samples);
        let trainer = Trainer::new()
            .with_settings(settings)
            .with_adjustment(|config| self.settings.adjust(config))
            .with_device(backend.device)
            .with_devices(devices)
            .with_weights(weights.transpose()?)
            .with_resume(resumed)
            .with_output(out, self.checkpoint_every);

        let (mut printer, mut film) = (Printer::new(), self.gif.as_ref().map(|_| Film::default()));
        let (count, labelled) = (samples.len(), samples.labelled_count());
        let trained = trainer.fit_with(samples, |event| {
            if let Event::Started(model) = event {
                describe_settings(model)
                    .iter()
                    .for_each(|(name, value)| note(format_args!("{name}: {value}")));
                signals::listen();
            }
            film.as_mut().map_or(ControlFlow::Continue(()), |film| film.follow(&event))?;
            printer.show(event)
        });
        drop(printer);
        let (animation, (model, report)) = (film.map(Film::finish).transpose()?, trained?);
        self.gif.iter().zip(animation).try_for_each(|(gif, animation)| animation.write_gif(gif))?;
        let linear_share = model.config().linear_share.unwrap_or(0.0);
        let result = TrainResult {
            model: out,
            samples: count,
            labelled_samples: labelled,
            report,
            linear_share,
        };
        emit(None, |out| if self.json { result.write_json(out) } else { result.write_text(out) })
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
}
