//! Comparing a model with its controls, on parts of its own training samples.

use std::ops::ControlFlow;

use burn::module::Module;
use burn::tensor::Device;

use super::control::FEWEST;
use super::folds::{Folds, folds_for};
use super::tuning::{PARTS, Settings, Stop, Watcher, stratified_rows, unless_stopped};
use super::{Comparison, ComparisonConfig, Layer, Model, TrialProgress, work};
use crate::backend::place::host_of;
use crate::data::Samples;
use crate::error::{Ending, require};
use crate::learn::Learn;
use crate::random::{Purpose, permutation};
use crate::readout::{ReadoutFitConfig, Trial};
use crate::{Error, Result};

/// The controls' settings are chosen on a quarter of the samples, within these bounds.
const SELECTION: [usize; 2] = [3000, 12_000];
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
    /// as are the [controls](ComparisonConfig) and a linear model. Few samples take turns, as in
    /// cross-validation.
    ///
    /// By default it is about half the work of the training: where that is too little, the readouts
    /// get fewer epochs and then fewer samples, which lowers every score. With `at_most`, so many of
    /// the samples are used, and nothing else is cut.
    ///
    /// The layer has seen the scored samples, but not their labels. One with label inputs has seen
    /// those too, so it learns again without them. If `callback` breaks, the result is `None`.
    ///
    /// If some samples have no label, this is [`compare_with_labels`](Self::compare_with_labels).
    pub fn compare(
        &self,
        samples: &Samples,
        at_most: Option<usize>,
        mut callback: impl FnMut(TrialProgress<'_>) -> ControlFlow<()>,
    ) -> Result<Option<Comparison>> {
        if samples.labels().is_none() {
            let Some(made) = self.readout_labels(samples, &mut callback)? else { return Ok(None) };
            return self.compare_with_labels(samples, &made, at_most, callback);
        }
        let watcher = &mut Watcher::new(&mut callback);
        unless_stopped(self.compare_readouts((samples, at_most), &self.config.readout_fit, watcher))
    }

    /// Compares readouts that learn as `fit` says, from the samples that have a label.
    pub(super) fn compare_readouts(
        &self,
        (samples, at_most): (&Samples, Option<usize>),
        fit: &ReadoutFitConfig,
        watcher: &mut Watcher<'_>,
    ) -> Result<Comparison, Stop> {
        let budget = (self.config.work(samples.len()) / 2.0).max(LEAST_WORK);
        let (count, fit) = match at_most {
            Some(count) => (count, fit.clone()),
            None => self.affordable(samples.labelled_count(), fit, (1.0 - TUNING) * budget),
        };
        let (mut config, folds) = self.prepare_comparison((samples, Some(count)), &fit)?;
        if at_most.is_none() {
            config.tuning_seconds = Some(TUNING * budget / READOUTS);
            config.selection_samples = Some(SELECTION[0]);
        }
        let learned = self.held_out_classes(&config, &folds, watcher)?;
        let rivals = folds.rivals(&config, &config.controls(), watcher)?;
        Ok(config.compared(folds.scored(), &learned, &rivals)?)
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

    pub(super) fn prepare_comparison(
        &self,
        (samples, at_most): (&Samples, Option<usize>),
        fit: &ReadoutFitConfig,
    ) -> Result<(ComparisonConfig, Folds)> {
        let (mut rows, scorable) = held_out_order(samples, fit.seed);
        rows.truncate(at_most.unwrap_or(usize::MAX));
        let (count, scorable) = (rows.len(), scorable.min(rows.len()));
        let missing = || Error::data("the model has no readout to compare", Ending::TRAIN_READOUT);
        let readout = self.config.readout.clone().ok_or_else(missing)?;
        let config = ComparisonConfig::new(self.config.layer.clone(), readout, fit.clone())
            .with_selection_samples(Some((count / 4).clamp(SELECTION[0], SELECTION[1])));
        config.validate()?;
        let name = match samples.labels() {
            Some(_) => "the number of samples",
            None => "the number of labels that are not their class's only one",
        };
        require(
            scorable >= FEWEST,
            name,
            scorable,
            format_args!("at least {FEWEST} for a comparison"),
        )?;

        // A control may start from the samples that have no label, as the layer did.
        let starts = samples.labels().is_none().then(|| {
            let order = permutation(samples.len(), fit.seed, Purpose::Subset);
            self.inputs(&samples.selected(&order[..config.start_samples().min(order.len())]), false)
        });
        let is_small = count <= SELECTION[1] && matches!(self.layer, Layer::Dense(_));
        let samples = samples.selected(&rows);
        let folds = Folds {
            inputs: self.inputs(&samples, false)?,
            labels: self.schema.labels(&samples)?.indices().to_vec(),
            starts: starts.transpose()?,
            // A GPU gains nothing on many small steps.
            device: if is_small { host_of(&self.device()) } else { self.device() },
            rows,
            samples: Some(samples),
            scorable,
        };
        Ok((config, folds))
    }

    /// The class that a readout on the layer gives each held-out sample.
    pub(super) fn held_out_classes(
        &self,
        config: &ComparisonConfig,
        folds: &Folds,
        watcher: &mut Watcher<'_>,
    ) -> Result<Vec<usize>, Stop> {
        let settings =
            Settings { readout: config.readout.clone(), fit: config.readout_fit.clone() };
        let mut classes = Vec::new();
        folds.for_each(|fold| {
            watcher.begin("a readout on learned units")?;
            let kept =
                (folds.samples.as_ref().expect("a comparison keeps them"), fold.training.rows);
            let classifier = config.readout.try_init(self.layer_without_labels(
                kept,
                fold.device,
                watcher,
            )?)?;
            let mut trial = Trial::on_layer(&classifier, fold.kept(&settings.fit), &settings.fit)?;
            let batches = watcher.watch(|show| trial.deal(fold.training, &settings.fit, show))?;
            classes.extend(settings.predict(&mut trial, &batches, fold.scored, watcher)?);
            Ok(())
        })?;
        Ok(classes)
    }

    /// The layer, having seen no labels but those of the samples that are `kept`.
    fn layer_without_labels(
        &self,
        (samples, kept): (&Samples, &[u32]),
        device: &Device,
        watcher: &mut Watcher<'_>,
    ) -> Result<Layer, Stop> {
        if !self.config.label_inputs {
            return Ok(self.layer.clone().to_device(device));
        }
        let inputs = self.inputs(&samples.selected(kept), true)?;
        let mut layer = self.config.layer.init_on(&inputs, device)?;
        layer.fit_with(&inputs, &self.config.fit, |_| watcher.show(None))?;
        watcher.begin("a readout on learned units").map(|()| layer)
    }
}

/// The labelled samples in a stratified order, and how many from the first on may be held out.
///
/// Where labels are missing, a class's only label comes last, since nothing could find it again.
pub(super) fn held_out_order(samples: &Samples, seed: u64) -> (Vec<u32>, usize) {
    let (known, mut counts) = (samples.known_labels(), vec![0; samples.classes().len()]);
    known.iter().flatten().for_each(|&class| counts[class] += 1);
    let is_scorable = |&row: &u32| {
        samples.labels().is_some() || known[row as usize].is_some_and(|class| counts[class] > 1)
    };
    let (scorable, alone): (Vec<u32>, Vec<u32>) =
        stratified_rows(samples, seed).into_iter().partition(is_scorable);
    let count = scorable.len();
    ([scorable, alone].concat(), count)
}
