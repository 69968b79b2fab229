//! Comparing a model with its controls, on parts of its own training samples.

use std::ops::ControlFlow;

use super::folds::folds_for;
use super::held_out::SELECTION;
use super::inputs::Prepared;
use super::tuning::{PARTS, Watcher, unless_stopped};
use super::{Comparison, Model, ReadoutLabels, TrialProgress, work};
use crate::Result;
use crate::data::Samples;
use crate::readout::ReadoutFitConfig;

/// A comparison gets half of the training's work, and at least this.
const LEAST_WORK: f64 = 1.5;
/// The share of that which goes into the rivals' settings.
const TUNING: f64 = 0.4;
/// The readouts of a fold: the learned layer's, a control's, and the linear model's or another control's.
const READOUTS: f64 = 3.0;

impl Model {
    /// Says whether learning helped, with no test set. `samples` are those that the model learned from.
    ///
    /// A new readout on the layer learns from five sixths of them, and is scored on the others,
    /// as are the [controls](super::ComparisonConfig) and a linear model. Few samples take turns, as in
    /// cross-validation.
    ///
    /// By default it is about half the work of the training: where that is too little, the readouts
    /// get fewer epochs and then fewer samples, which lowers every score. With `at_most`, so many of
    /// the samples are used, and nothing else is cut.
    ///
    /// The layer has seen the scored samples, but not their labels. One with label inputs has seen
    /// those too, so it learns again without them. If labels are spread, the scores are those of
    /// spreading the other labels. If `callback` breaks, the result is `None`.
    pub fn compare(
        &self,
        samples: &Samples,
        at_most: Option<usize>,
        mut callback: impl FnMut(TrialProgress<'_>) -> ControlFlow<()>,
    ) -> Result<Option<Comparison>> {
        let (samples, watcher) =
            (&self.prepare(samples.clone())?, &mut Watcher::new(&mut callback));
        let made = self.readout_labels(samples, watcher);
        unless_stopped(made.and_then(|made| self.compare_made((samples, &made), at_most, watcher)))
    }

    /// The same with the labels that were `made` for the readout.
    pub(crate) fn compare_made(
        &self,
        (samples, made): (&Prepared, &ReadoutLabels),
        at_most: Option<usize>,
        watcher: &mut Watcher<'_>,
    ) -> Result<Comparison> {
        if made.is_spread {
            return self.compare_spreading(samples, &made.held_out, watcher);
        }
        let budget = (self.config.work(samples.known.len()) / 2.0).max(LEAST_WORK);
        let (count, fit) = match at_most {
            Some(count) => (count, made.fit.clone()),
            None => self.affordable(made.given, &made.fit, (1.0 - TUNING) * budget),
        };
        let (mut config, folds) = self.prepare_comparison((samples, Some(count)), &fit)?;
        if at_most.is_none() {
            config.tuning_seconds = Some(TUNING * budget / READOUTS);
            config.selection_samples = Some(SELECTION[0]);
        }
        let learned = self.held_out_classes(&config, (samples, &folds), watcher)?;
        let rivals = folds.rivals(&config, &config.controls(), watcher)?;
        config.compared(folds.scored(), &learned, &rivals)
    }

    /// How many of so many labelled samples can be compared within `budget`, and by what readout.
    fn affordable(
        &self,
        count: usize,
        fit: &ReadoutFitConfig,
        budget: f64,
    ) -> (usize, ReadoutFitConfig) {
        let share = |fit: &ReadoutFitConfig| {
            let one = self.config.readout_work(fit, count - count / PARTS);
            budget / (READOUTS * folds_for(count) as f64 * one)
        };
        let fit = work::shortened(fit, share(fit));
        (((share(&fit) * count as f64) as usize).max(SELECTION[0]).min(count), fit)
    }
}
