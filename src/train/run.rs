//! The stages of a training, one after another, and the checkpoints between them.

use std::fmt::Display;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Epoch, Event, Stage, TrainReport};
use crate::continual::ContinualClassifier;
use crate::hebbian::RuleConfig;
use crate::learn::{FitReport, LayerTraining, StopReason};
use crate::model::{
    Comparison, Fallback, Model, ModelSettings, Prepared, ReadoutLabels, SettingsSearch,
    TrialProgress, Watcher, go_on,
};
use crate::readout::{ReadoutProgress, ReadoutTraining};
use crate::store::Checkpoint;
use crate::{Error, ErrorKind, Notice, Result};

/// The caller's callback, and the notices that it was given.
pub(super) struct Listener<'a> {
    callback: &'a mut dyn FnMut(Event<'_>) -> ControlFlow<()>,
    notices: Vec<Notice>,
    /// Once it has broken, the work ends at its next step.
    has_broken: bool,
}

impl<'a> Listener<'a> {
    pub(super) fn new(callback: &'a mut dyn FnMut(Event<'_>) -> ControlFlow<()>) -> Self {
        Self { callback, notices: Vec::new(), has_broken: false }
    }

    pub(super) fn show(&mut self, event: Event<'_>) -> ControlFlow<()> {
        self.has_broken |= (self.callback)(event).is_break();
        if self.has_broken { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    pub(super) fn tell(&mut self, notice: Notice) {
        let _ = self.show(Event::Notice(&notice));
        self.notices.push(notice);
    }

    pub(super) fn tell_all(&mut self, notices: impl IntoIterator<Item = Notice>) {
        notices.into_iter().for_each(|notice| self.tell(notice));
    }

    pub(super) fn searched(&mut self, search: &SettingsSearch, seconds: f64) {
        if search.ran_out_of_time {
            self.tell(notice!(Note, "the search used up its {seconds} s of work"; "{} gives it more", SearchSeconds));
        }
        let _ = self.show(Event::Searched(search));
    }

    /// Runs `work` with a watcher whose progress is that of `stage`.
    fn watch<T>(&mut self, stage: Stage, work: impl FnOnce(&mut Watcher<'_>) -> T) -> T {
        work(&mut Watcher::new(&mut |at| self.show(Event::Trial(stage, at))))
    }
}

/// Where a run writes.
pub(super) struct Files {
    checkpoint: PathBuf,
    output: PathBuf,
    interval: Duration,
    data_checksum: String,
    saved_at: Instant,
}

type Trainings<'a> = (&'a LayerTraining, Option<&'a ReadoutTraining>);

impl Files {
    pub(super) fn new(
        checkpoint: PathBuf,
        output: PathBuf,
        interval: Duration,
        data_checksum: String,
    ) -> Self {
        Self { checkpoint, output, interval, data_checksum, saved_at: Instant::now() }
    }

    fn is_due(&self) -> bool {
        self.saved_at.elapsed() >= self.interval
    }

    fn save(&mut self, model: &Model, trainings: Trainings<'_>) -> Result<()> {
        let saved = Checkpoint::save(&self.checkpoint, model, trainings, &self.data_checksum);
        self.saved_at = Instant::now();
        saved
    }
}

pub(super) struct Run<'a> {
    pub(super) model: Model,
    pub(super) samples: Prepared,
    pub(super) files: Option<Files>,
    pub(super) listener: Listener<'a>,
    pub(super) settings: ModelSettings,
    /// Weights that the user brought are not thrown away for a control.
    pub(super) keeps_units: bool,
    /// The model gets it with its readout.
    pub(super) memory: Option<Arc<ContinualClassifier>>,
}

impl Run<'_> {
    /// Goes on from `training`, and from the `readout` of a checkpoint.
    pub(super) fn finish(
        mut self,
        mut training: LayerTraining,
        mut readout: Option<ReadoutTraining>,
    ) -> Result<(Model, TrainReport)> {
        let _ = self.listener.show(Event::Started(&self.model));
        let doubts = self.model.config.layer.rules().into_iter().filter_map(RuleConfig::warning);
        self.listener.tell_all(doubts.map(|doubt| notice!(Warning, "{doubt}")));

        let mut history = Vec::new();
        let trained = self.fit_layer(&mut training, &mut history).and_then(|layer| {
            let labels = self
                .model
                .config
                .readout
                .is_some()
                .then(|| self.fit_readout(&training, &mut readout));
            Ok((layer, labels.transpose()?))
        });
        let (layer, labels) =
            trained.map_err(|error| self.stopped(error, (&training, readout.as_ref())))?;
        self.save_model()?;
        self.listener
            .tell_all(layer.health.warning().map(|warning| notice!(LearningWarning, "{warning}")));

        let compared =
            labels.as_ref().filter(|_| self.settings.compare).map(|labels| self.compare(labels));
        let (comparison, fallback) =
            compared.unwrap_or(Ok((None, None))).map_err(|error| match &self.files {
                Some(Files { output, .. }) if error.kind() == ErrorKind::Interrupted => {
                    error!(
                        Interrupted,
                        "Interrupted while comparing; {} is saved and whole",
                        output.display()
                    )
                }
                _ => error,
            })?;
        let notices = self.listener.notices;
        Ok((
            self.model,
            TrainReport { search: None, layer, history, labels, comparison, fallback, notices },
        ))
    }

    fn fit_layer(
        &mut self,
        training: &mut LayerTraining,
        history: &mut Vec<Epoch>,
    ) -> Result<FitReport> {
        let Self { model, samples, files, listener, .. } = self;
        model.readout = None;
        let (mut before, mut saved) = (model.clone(), Ok(()));
        let report = training.run(&mut model.layer, &samples.for_learning()?, |at| {
            if at.ends_epoch {
                saved = Epoch::since(&before, &at).map(|epoch| {
                    let _ = listener.show(Event::Epoch(&epoch));
                    history.push(epoch);
                });
                before.layer = at.layer.clone();
            }
            if let Some(files) = files.as_mut().filter(|files| saved.is_ok() && files.is_due()) {
                saved = match at.training.learner().check(at.layer) {
                    Ok(()) => files.save(
                        &Model { layer: at.layer.clone(), ..before.clone() },
                        (at.training, None),
                    ),
                    // The epoch's end reports it, and the last checkpoint stays.
                    Err(Error::Diverged { .. }) => Ok(()),
                    failure => failure,
                };
            }
            if saved.is_ok() { listener.show(Event::Layer(at)) } else { ControlFlow::Break(()) }
        });
        let report = saved.and(report)?;
        let flow = if report.stop == StopReason::Interrupted {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        };
        go_on(flow).map(|()| report)
    }

    fn fit_readout(
        &mut self,
        training: &LayerTraining,
        readout: &mut Option<ReadoutTraining>,
    ) -> Result<ReadoutLabels> {
        let Self { model, samples, files, listener, .. } = self;
        let labels =
            listener.watch(Stage::Spreading, |watcher| model.readout_labels(samples, watcher))?;
        if labels.given < labels.classes.len() {
            let _ = listener.show(Event::Labelled(&labels));
        }
        if let (true, missed @ 1..) =
            (labels.is_spread, labels.classes.iter().filter(|class| class.is_none()).count())
        {
            listener.tell(notice!(Note, "{missed} samples have no link to any label, and may be of a class that has none; label some of them next"));
        }
        let (fresh, before, mut saved) =
            (ReadoutTraining::new(&labels.fit)?, model.clone(), Ok(()));
        let fitted = model.fit_readout(
            readout.get_or_insert(fresh),
            (samples, &labels.classes),
            |readout, at| {
                if let Some(files) = files.as_mut().filter(|files| files.is_due()) {
                    saved = files.save(&before, (training, Some(readout)));
                }
                if saved.is_ok() {
                    listener.show(Event::Readout(at))
                } else {
                    ControlFlow::Break(())
                }
            },
        );
        saved.and(fitted).map(|()| labels)
    }

    /// Saves what can be saved after `error`, and says how to go on.
    fn stopped(&mut self, error: Error, trainings @ (training, readout): Trainings<'_>) -> Error {
        let Some(files) = &mut self.files else { return error };
        let (kind, step, file) =
            (error.kind(), training.learner().steps(), files.checkpoint.display().to_string());
        let cause: &dyn Display = match &error {
            _ if kind == ErrorKind::Interrupted => &match readout {
                Some(readout) => {
                    format!("Interrupted after step {} of the readout", readout.steps())
                }
                None => format!("Interrupted after step {step}"),
            },
            // With nothing learned, an earlier run's checkpoint is worth more.
            Error::Device { .. } if step > 0 => &format!("{error}. It stopped after step {step}"),
            Error::DeviceFailed { .. } if files.checkpoint.exists() => {
                self.listener.tell(notice!(Warning, "{file} is whole"; "add {} to go on, with any backend", Resume));
                return error;
            }
            _ => return error,
        };
        let told =
            Error::new(kind, message!("{cause}, and saved {file}"; "add {} to go on", Resume));
        files.save(&self.model, trainings).err().unwrap_or(told)
    }

    fn save_model(&mut self) -> Result<()> {
        self.model.memory.clone_from(&self.memory);
        let Some(Files { output, checkpoint, .. }) = &self.files else { return Ok(()) };
        self.model.save(output)?;
        if let Err(error) = std::fs::remove_file(checkpoint)
            && checkpoint.exists()
        {
            self.listener.tell(notice!(Warning, "cannot remove {}: {error}", checkpoint.display()));
        }
        Ok(())
    }

    /// Compares the model with its controls, and replaces it by one that is clearly better.
    fn compare(
        &mut self,
        labels: &ReadoutLabels,
    ) -> Result<(Option<Comparison>, Option<Fallback>)> {
        let Self { model, samples, listener, settings, .. } = self;
        let compared = listener.watch(Stage::Comparing, |watcher| {
            model.compare_made((samples, labels), settings.compare_samples, watcher)
        });
        let comparison = match compared {
            // The model is whole by now, so this is no failure of the run.
            Err(error) if error.kind() != ErrorKind::Interrupted => {
                listener.tell(notice!(Note, "the model is not compared with a control: {error}"));
                return Ok((None, None));
            }
            other => other?,
        };
        if 4 * comparison.training_samples < 3 * labels.given && !labels.is_spread {
            listener.tell(notice!(Note, "it is compared on a part of the samples, which lowers every score"; "{} takes all", CompareSamples = labels.given));
        }
        let Some(fallback) = model.fallback(&comparison, settings, self.keeps_units) else {
            return Ok((Some(comparison), None));
        };
        let mut better = model.replaced_by(fallback, (&comparison, settings), samples)?;
        let labels =
            listener.watch(Stage::Replacing, |watcher| better.readout_labels(samples, watcher))?;
        let show = |_: &_, at: ReadoutProgress| {
            listener.show(Event::Trial(
                Stage::Replacing,
                TrialProgress { trial: "a new readout", readout: Some(at) },
            ))
        };
        better.fit_readout(
            &mut ReadoutTraining::new(&labels.fit)?,
            (samples, &labels.classes),
            show,
        )?;
        *model = better;
        self.save_model()?;
        self.listener.tell(fallback.notice());
        Ok((Some(comparison), Some(fallback)))
    }
}
