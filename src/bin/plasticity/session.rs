//! Running a training: progress, checkpoints, Ctrl-C and the animation.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use burn_plasticity::Error;
use burn_plasticity::learn::{FitReport, StopReason, Training};
use burn_plasticity::model::Model;
use burn_plasticity::prelude::*;
use burn_plasticity::store::Checkpoint;
use burn_plasticity::view::{Animation, FieldsConfig};

use crate::failure::{Failure, Outcome};
use crate::info::describe_settings;
use crate::meter::Meter;
use crate::output::{emit, note};

/// Frames in an animation, after the first.
const FRAMES: f64 = 40.0;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

fn until_interrupted() -> ControlFlow<()> {
    if INTERRUPTED.load(Ordering::Relaxed) {
        ControlFlow::Break(())
    } else {
        ControlFlow::Continue(())
    }
}

pub struct Session<'a> {
    pub out: &'a Path,
    pub checkpoint: &'a Path,
    pub interval: Duration,
    pub gif: Option<&'a Path>,
    pub data_checksum: String,
}

impl Session<'_> {
    pub fn run(&self, mut model: Model, mut training: Training, samples: &Samples) -> Outcome {
        describe_settings(&model)
            .iter()
            .for_each(|(name, value)| note(format_args!("{name}: {value}")));
        // The first Ctrl-C ends the step and saves; a second one leaves at once.
        let handled = ctrlc::set_handler(|| {
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                std::process::exit(130);
            }
        });
        if let Err(error) = handled {
            note(format_args!("warning: Ctrl-C will not write a checkpoint: {error}"));
        }

        let mut animation = Animation::default();
        let report = self.fit_layer(&mut model, &mut training, samples, &mut animation)?;
        let before_readout = model.clone();
        if model.config().readout.is_some() && until_interrupted().is_continue() {
            let meter = Meter::new("Readout");
            model
                .fit_readout(samples, |progress| {
                    meter
                        .show(progress.done as u64, progress.total as u64, || progress.to_string());
                    until_interrupted()
                })
                .map_err(|error| self.failure(error))?;
        }
        if until_interrupted().is_break() {
            Checkpoint::save(self.checkpoint, &before_readout, &training, &self.data_checksum)?;
            let (step, checkpoint) = (report.steps, self.checkpoint.display());
            return Err(Failure::Interrupted(format!(
                "Interrupted after step {step}, and saved {checkpoint}. Add --resume to the same command to go on."
            )));
        }

        model.save(self.out)?;
        if let Err(error) = std::fs::remove_file(self.checkpoint)
            && self.checkpoint.exists()
        {
            note(format_args!("warning: cannot remove {}: {error}", self.checkpoint.display()));
        }
        self.gif.iter().try_for_each(|gif| animation.write_gif(gif))?;
        self.summarize(&report)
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
            if side_work.is_err() { ControlFlow::Break(()) } else { until_interrupted() }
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

    fn summarize(&self, report: &FitReport) -> Outcome {
        let FitReport { path, epochs, stop, health, duration, .. } = report;
        health.warning().iter().for_each(|warning| note(format_args!("warning: {warning}")));
        let converged = if *stop == StopReason::Converged { ", and converged" } else { "" };
        emit(None, |out| {
            writeln!(
                out,
                "Learned for {epochs} epochs in {:.1} s on the {path} path{converged}.",
                duration.as_secs_f64()
            )?;
            writeln!(
                out,
                "Units: {}, of which {} dead and {} duplicate.",
                health.units, health.dead, health.duplicate
            )?;
            writeln!(out, "Model: {}", self.out.display())
        })
    }
}
