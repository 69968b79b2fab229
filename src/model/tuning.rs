//! Choosing a readout's settings on held-out samples. The controls and the search both do.

use std::fmt::{self, Display};
use std::ops::ControlFlow;

use super::work;
use crate::data::subset::stratified;
use crate::readout::{
    ClassifierConfig, Dealt, Part, ReadoutFitConfig, ReadoutProgress, Scores, Trial,
};
use crate::{Error, ErrorKind, Result};

/// One part in this many is held out.
pub(super) const PARTS: usize = 6;
const POWERS: [f64; 8] = [1.0, 1.5, 2.0, 3.0, 4.5, 7.0, 10.0, 15.0];
const DROPOUTS: [f64; 3] = [0.0, 0.2, 0.5];

/// What a comparison, a search or the making of a graph is doing. It displays as a short line.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct TrialProgress<'a> {
    /// What is being tried, such as `random weights`.
    pub trial: &'a str,
    /// Where its readout stands, once that has begun.
    pub readout: Option<ReadoutProgress>,
}

impl Display for TrialProgress<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.trial)?;
        self.readout.iter().try_for_each(|readout| write!(formatter, ", {readout}"))
    }
}

/// A callback's wish to stop as an error, which ends all the work that it is part of.
pub(crate) fn go_on(flow: ControlFlow<()>) -> Result<()> {
    flow.continue_value().ok_or_else(interrupted)
}

pub(super) fn interrupted() -> Error {
    error!(Interrupted, "the work was interrupted")
}

/// `None` if the callback asked for the end.
pub(super) fn unless_stopped<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::Interrupted => Ok(None),
        other => other.map(Some),
    }
}

/// A caller's callback, with the name of the current trial.
pub(crate) struct Watcher<'a> {
    trial: String,
    /// The [`work`] that may yet go into trying settings.
    pub(super) left: f64,
    callback: &'a mut dyn FnMut(TrialProgress<'_>) -> ControlFlow<()>,
}

impl<'a> Watcher<'a> {
    pub(crate) fn new(callback: &'a mut dyn FnMut(TrialProgress<'_>) -> ControlFlow<()>) -> Self {
        Self { trial: String::new(), left: f64::INFINITY, callback }
    }

    pub(super) fn begin(&mut self, trial: impl Display) -> Result<()> {
        self.trial = trial.to_string();
        go_on(self.show(None))
    }

    pub(super) fn show(&mut self, readout: Option<ReadoutProgress>) -> ControlFlow<()> {
        (self.callback)(TrialProgress { trial: &self.trial, readout })
    }

    /// Says that so many of the `total` samples have gone through a layer.
    pub(super) fn count(&mut self, done: usize, total: usize) -> Result<()> {
        go_on(self.show(Some(ReadoutProgress { done, total, loss: None })))
    }

    /// Runs one of a [`Trial`]'s methods.
    pub(super) fn watch<T>(
        &mut self,
        work: impl FnOnce(&mut dyn FnMut(ReadoutProgress) -> ControlFlow<()>) -> Result<Option<T>>,
    ) -> Result<T> {
        work(&mut |progress| self.show(Some(progress)))?.ok_or_else(interrupted)
    }
}

/// The samples that have a label, in such an order.
pub(super) fn stratified_rows(known: &[Option<usize>], seed: u64) -> Vec<u32> {
    let (rows, labels) = labelled(known);
    stratified(&labels, seed).into_iter().map(|at| rows[at as usize]).collect()
}

/// The numbers of the samples that have a label, and those labels.
pub(super) fn labelled(known: &[Option<usize>]) -> (Vec<u32>, Vec<usize>) {
    (0..).zip(known).filter_map(|(row, label)| Some((row, (*label)?))).unzip()
}

/// All that is chosen about a readout.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Settings {
    pub(super) readout: ClassifierConfig,
    pub(super) fit: ReadoutFitConfig,
}

/// A setting that can be raised or lowered.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Knob {
    Power,
    Rate,
    Decay,
    Dropout,
    Standardize,
}

impl Knob {
    fn is_flat(self, up: bool) -> bool {
        matches!((self, up), (Self::Power, false) | (Self::Decay, true))
    }
}

/// The next of `values` above or below `value`.
pub(super) fn next_to(values: &[f64], value: f64, up: bool) -> Option<f64> {
    let mut values = values.iter().copied();
    if up { values.find(|&next| next > value) } else { values.rfind(|&next| next < value) }
}

impl Settings {
    /// The same number of steps, in batches small enough that some of `samples` can be held out.
    pub(super) fn in_parts_of(mut self, samples: usize) -> Self {
        let batch_size = self.fit.batch_size.min(samples / PARTS).max(1);
        let steps = self.fit.epochs.saturating_mul(samples.div_ceil(self.fit.batch_size));
        (self.fit.epochs, self.fit.batch_size) =
            (steps.div_ceil(samples.div_ceil(batch_size)), batch_size);
        self
    }

    fn turned(&self, knob: Knob, up: bool) -> Option<Self> {
        let Self { mut readout, mut fit } = self.clone();
        match knob {
            Knob::Power => readout.power = next_to(&POWERS, readout.power, up)?,
            Knob::Dropout => fit.dropout = next_to(&DROPOUTS, fit.dropout, up)?,
            Knob::Rate => {
                fit.learning_rate *= if up { 3.0 } else { 3.0_f64.recip() };
                (1e-6..=1.0).contains(&fit.learning_rate).then_some(())?
            }
            // Where there is none, the first is about the least that has an effect.
            Knob::Decay => {
                fit.weight_decay =
                    if up { (8.0 * fit.weight_decay).max(1e-4) } else { fit.weight_decay / 8.0 };
                (1e-6..=10.0).contains(&fit.weight_decay).then_some(())?
            }
            Knob::Standardize => readout.standardize = (readout.standardize != up).then_some(up)?,
        }
        Some(Self { readout, fit })
    }

    pub(super) fn score(
        &self,
        trial: &mut Trial<'_>,
        parts: [&[Dealt]; 2],
        watcher: &mut Watcher<'_>,
    ) -> Result<Scores> {
        watcher.left -= self.work(trial, parts[0]);
        watcher.watch(|show| trial.score((&self.readout, &self.fit), parts, show))
    }

    fn work(&self, trial: &Trial<'_>, batches: &[Dealt]) -> f64 {
        work::of_readout(&self.fit, trial.dims(batches), self.readout.classes)
    }

    /// [`tuned`](Self::tuned), on samples that are yet to go through the trial's layer.
    pub(super) fn tuned_on(
        &self,
        knobs: &[Knob],
        trial: &mut Trial<'_>,
        parts: [Part<'_>; 2],
        watcher: &mut Watcher<'_>,
    ) -> Result<(Self, Scores)> {
        let [training, scored] =
            parts.map(|part| watcher.watch(|show| trial.deal(part, &self.fit, show)));
        self.clone().tuned(knobs, trial, [&training?, &scored?], watcher)
    }

    /// The classes of the `scored` samples, by a readout that is trained on `batches`.
    pub(super) fn predict(
        &self,
        trial: &mut Trial<'_>,
        batches: &[Dealt],
        scored: Part<'_>,
        watcher: &mut Watcher<'_>,
    ) -> Result<Vec<usize>> {
        let as_they_are = self.fit.clone().with_augmentation(None);
        let scored = watcher.watch(|show| trial.deal(scored, &as_they_are, show))?;
        Ok(self.score(trial, [batches, &scored], watcher)?.predicted)
    }

    /// Turns each of `knobs` for as long as that helps a readout that is trained on the first of
    /// `parts` and scored on the second, and while the watcher has work left.
    pub(super) fn tuned(
        self,
        knobs: &[Knob],
        trial: &mut Trial<'_>,
        parts: [&[Dealt]; 2],
        watcher: &mut Watcher<'_>,
    ) -> Result<(Self, Scores)> {
        let mut best = (self.clone(), self.score(trial, parts, watcher)?);
        for &knob in knobs {
            for up in [true, false] {
                let before = best.0.clone();
                let mut last = before.clone();
                while let Some(next) =
                    last.turned(knob, up).filter(|next| next.work(trial, parts[0]) <= watcher.left)
                {
                    last = next.clone();
                    match next.score(trial, parts, watcher) {
                        Ok(scores) if scores.beat(&best.1, 0.5) => best = (next, scores),
                        // Far from its best value, a step of these changes little.
                        Ok(scores) if knob.is_flat(up) && !best.1.beat(&scores, 1.0) => {}
                        Ok(_) | Err(Error::Diverged { .. }) => break,
                        Err(stop) => return Err(stop),
                    }
                }
                if best.0 != before {
                    break;
                }
            }
        }
        Ok(best)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_part_of_the_order_has_its_share_of_a_rare_class() {
        let labels = Vec::from_iter((0..600).map(|at| usize::from(at >= 588)));
        let mut order = super::stratified(&labels, 3);
        for part in order.chunks(100) {
            assert_eq!(part.iter().map(|&row| labels[row as usize]).sum::<usize>(), 2);
        }
        order.sort_unstable();
        assert!(order.into_iter().eq(0..600));
    }
}
