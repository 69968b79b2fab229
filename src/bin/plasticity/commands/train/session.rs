//! Running a training: progress, checkpoints, signals and the animation.

use std::fmt::Display;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, Instant};

use burn_plasticity::Error;
use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::learn::{FitReport, StopReason, Training};
use burn_plasticity::model::{Model, SettingsSearchConfig};
use burn_plasticity::prelude::*;
use burn_plasticity::readout::ReadoutTraining;
use burn_plasticity::store::Checkpoint;
use burn_plasticity::view::{Animation, FieldsConfig};

use super::compare::{compare, fall_back};
use super::few_labels;
use super::result::TrainResult;
use crate::failure::{Failure, Outcome};
use crate::output::{emit, note};
use crate::progress::Meter;
use crate::signals;
use crate::summary::describe_settings;

/// Frames in an animation, after the first.
const FRAMES: f64 = 40.0;

pub struct Session<'a> {
    pub out: &'a Path,
    pub checkpoint: &'a Path,
    pub interval: Duration,
    pub gif: Option<&'a Path>,
    pub data_checksum: String,
    /// What a search chose.
    pub chosen_flags: Option<String>,
    pub compares: bool,
    pub compare_samples: Option<usize>,
    /// What no flag has set, and so may change if the comparison speaks against it.
    pub open: SettingsSearchConfig,
    pub json: bool,
}

impl Session<'_> {
    /// `readout` is the readout's training, if a checkpoint had one.
    pub fn run(
        &self,
        mut model: Model,
        mut training: Training,
        readout: Option<ReadoutTraining>,
        samples: &Samples,
    ) -> Outcome {
        describe_settings(&model)
            .iter()
            .for_each(|(name, value)| note(format_args!("{name}: {value}")));
        let warnings = model.config().layer.rules().into_iter().filter_map(RuleConfig::warning);
        warnings.for_each(|warning| note(format_args!("warning: {warning}")));
        signals::listen();

        let mut animation = Animation::default();
        let report = self.fit_layer(&mut model, &mut training, samples, &mut animation)?;
        if report.stop == StopReason::Interrupted {
            Checkpoint::save(self.checkpoint, &model, &training, &self.data_checksum)?;
            return Err(self.interrupted(format_args!("step {}", report.steps)));
        }
        let mut made = None;
        if model.config().readout.is_some() && samples.labels().is_none() {
            made = few_labels::make(&model, samples)?;
            if made.is_none() {
                let (file, checksum) = (self.checkpoint, &self.data_checksum);
                match &readout {
                    Some(begun) => {
                        Checkpoint::save_with_readout(file, &model, &training, begun, checksum)?
                    }
                    None => Checkpoint::save(file, &model, &training, checksum)?,
                }
                return Err(self.interrupted("the layer had learned"));
            }
        }
        let labelled = made.as_ref().map_or(samples, |made| &made.samples);
        if model.config().readout.is_some() {
            let fit = made.as_ref().map_or(&model.config().readout_fit, |made| &made.fit);
            let readout = readout.map_or_else(|| ReadoutTraining::new(fit), Ok)?;
            self.fit_readout(&mut model, &training, readout, labelled)?;
        }

        model.save(self.out)?;
        if let Err(error) = std::fs::remove_file(self.checkpoint)
            && self.checkpoint.exists()
        {
            note(format_args!("warning: cannot remove {}: {error}", self.checkpoint.display()));
        }
        self.gif.iter().try_for_each(|gif| animation.write_gif(gif))?;
        report.health.warning().iter().for_each(|warning| note(format_args!("warning: {warning}")));
        let (mut comparison, mut fallback) = (None, None);
        if self.compares && model.config().readout.is_some() {
            comparison = compare(&model, (samples, made.as_ref()), self.compare_samples, self.out)?;
        }
        if let Some(comparison) = &comparison {
            fallback = fall_back(&mut model, (comparison, &self.open), samples, self.out)?;
        }
        let result = TrainResult {
            model: self.out,
            samples: samples.len(),
            labelled_samples: samples.labelled_count(),
            labels: made.as_ref(),
            fit: report,
            linear_share: model.config().linear_share.unwrap_or(0.0),
            chosen_flags: self.chosen_flags.as_deref(),
            comparison,
            fallback,
        };
        emit(None, |out| if self.json { result.write_json(out) } else { result.write_text(out) })
    }

    fn fit_layer(
        &self,
        model: &mut Model,
        training: &mut Training,
        samples: &Samples,
        animation: &mut Animation,
    ) -> Outcome<FitReport> {
        let (before, meter) = (model.clone(), Meter::new("Learning"));
        let mut draw = |layer: &_| {
            if self.gif.is_some() {
                let (weights, shape) = before.fields_of(layer);
                animation.push(FieldsConfig::new(shape).with_max_units(128).draw(&weights)?);
            }
            Ok(())
        };
        draw(model.layer())?;
        let mut last_step = training.learner().steps();
        let (mut saved_at, mut side_work) = (Instant::now(), Ok(()));
        let report = model.fit_layer(training, samples, |progress| {
            meter.show(progress.step, progress.steps, || {
                format!(
                    "epoch {}/{}, step {}/{}",
                    progress.epoch, progress.epochs, progress.step, progress.steps
                )
            });
            // Most changes early, so the frames are closest there.
            let frame = |step: u64| (FRAMES * (step as f64 / progress.steps as f64).sqrt()) as u64;
            if frame(progress.step) > frame(std::mem::replace(&mut last_step, progress.step)) {
                side_work = draw(progress.layer);
            }
            if saved_at.elapsed() >= self.interval && side_work.is_ok() {
                side_work = match progress.training.learner().check(progress.layer) {
                    Ok(()) => Checkpoint::save_progress(
                        self.checkpoint,
                        &before,
                        &progress,
                        &self.data_checksum,
                    ),
                    // The epoch's end reports it, and the last checkpoint stays.
                    Err(Error::Diverged { .. }) => Ok(()),
                    Err(failure) => Err(failure),
                };
                saved_at = Instant::now();
            }
            if side_work.is_err() { ControlFlow::Break(()) } else { signals::until_received() }
        });
        if let Err(error @ Error::Device { .. }) = &report {
            let step = training.learner().steps();
            // With nothing learned, an earlier run's checkpoint is worth more.
            if step > 0 {
                Checkpoint::save(self.checkpoint, model, training, &self.data_checksum)?;
                let checkpoint = self.checkpoint.display();
                return Err(Failure::Failed(format!(
                    "{error}. Saved step {step} in {checkpoint}; add --resume to go on, with any devices"
                )));
            }
        }
        side_work.and(report).map_err(|error| self.failure(error))
    }

    fn fit_readout(
        &self,
        model: &mut Model,
        training: &Training,
        mut readout: ReadoutTraining,
        samples: &Samples,
    ) -> Outcome {
        let (before, meter) = (model.clone(), Meter::new("Readout"));
        let save = |readout: &ReadoutTraining| {
            Checkpoint::save_with_readout(
                self.checkpoint,
                &before,
                training,
                readout,
                &self.data_checksum,
            )
        };
        let (mut saved_at, mut saved) = (Instant::now(), Ok(()));
        let report = model.resume_readout(&mut readout, samples, |readout, progress| {
            meter.show(progress.done as u64, progress.total as u64, || progress.to_string());
            if saved_at.elapsed() >= self.interval {
                (saved, saved_at) = (save(readout), Instant::now());
            }
            if saved.is_err() { ControlFlow::Break(()) } else { signals::until_received() }
        });
        if saved.and(report).map_err(|error| self.failure(error))?.is_none() {
            save(&readout)?;
            return Err(self.interrupted(format_args!("step {} of the readout", readout.steps())));
        }
        Ok(())
    }

    fn interrupted(&self, after: impl Display) -> Failure {
        let checkpoint = self.checkpoint.display();
        let message = format!(
            "Interrupted after {after}, and saved {checkpoint}. Add --resume to the same command to go on."
        );
        Failure::Interrupted(
            message,
            signals::received().expect("only a signal breaks a run that goes well"),
        )
    }

    /// After a failure of the device, what was saved before it is the way on.
    fn failure(&self, error: Error) -> Failure {
        match error {
            Error::DeviceFailed { .. } if self.checkpoint.exists() => Failure::Failed(format!(
                "{error}. {} is whole; add --resume to go on, with any backend",
                self.checkpoint.display()
            )),
            other => other.into(),
        }
    }
}
