//! What a readout learns from when labels are missing, and how well that works.

use std::ops::ControlFlow;

use serde::Serialize;

use super::comparison::Truth;
use super::control::FEWEST;
use super::folds::Folds;
use super::held_out::held_out_order;
use super::tuning::{Stop, Watcher, unless_stopped};
use super::{Comparison, Control, Model, TrialProgress};
use crate::Result;
use crate::data::Samples;
use crate::error::require;
use crate::readout::ReadoutFitConfig;
use crate::spreading::UnitGraph;

/// A readout on the labelled samples alone takes about so many steps, if it would on all.
const STEPS: usize = 1000;

/// What [`Model::readout_labels`] made of samples that lack some labels.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ReadoutLabels {
    /// The samples to learn from: those with a label, and any that spreading reached.
    pub samples: Samples,
    /// How to learn from them. If labels were not spread, the model's weight decay and epochs are
    /// raised, since they are meant for all the samples.
    pub fit: ReadoutFitConfig,
    /// Whether labels were spread.
    pub is_spread: bool,
    /// The scores of spreading and of not spreading, if they were compared.
    pub cross_validation: Option<CrossValidation>,
    /// What spreading predicts for the held-out labels.
    held_out: Vec<usize>,
}

/// Accuracies, from 0 to 1, on labels that took turns in being hidden.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CrossValidation {
    /// The number of those labels.
    pub scored_samples: usize,
    /// That of spreading the other labels.
    pub spread_accuracy: f64,
    /// That of a readout on the other labels alone.
    pub unspread_accuracy: f64,
}

impl Model {
    /// Spreads the labels of `samples` over the [`unit_graph`](Self::unit_graph), where
    /// [`ModelConfig::spread`](super::ModelConfig::spread) allows it. [`fit`](Self::fit) does this by itself.
    ///
    /// By default it is tried if under half of the samples have a label, and a class has at most
    /// 500 on average. It is then kept unless a readout on the labelled samples alone is ahead by
    /// two standard errors in cross-validation. If `callback` breaks, the result is `None`.
    pub fn readout_labels(
        &self,
        samples: &Samples,
        mut callback: impl FnMut(TrialProgress<'_>) -> ControlFlow<()>,
    ) -> Result<Option<ReadoutLabels>> {
        let watcher = &mut Watcher::new(&mut callback);
        unless_stopped(self.make_labels(samples, watcher))
    }

    /// The same, unless every sample has a label or there is no readout.
    pub(super) fn labels_if_missing(&self, samples: &Samples) -> Result<Option<ReadoutLabels>> {
        if samples.labels().is_some() || self.config.readout.is_none() {
            return Ok(None);
        }
        self.readout_labels(samples, |_| ControlFlow::Continue(()))
    }

    fn make_labels(
        &self,
        samples: &Samples,
        watcher: &mut Watcher<'_>,
    ) -> Result<ReadoutLabels, Stop> {
        let mut made = ReadoutLabels {
            samples: samples.labelled()?,
            fit: self.fit_on_labelled(samples),
            is_spread: false,
            cross_validation: None,
            held_out: Vec::new(),
        };
        if !self.config.may_spread(samples) {
            return Ok(made);
        }
        let graph = self.own_graph(samples, watcher)?;
        if held_out_order(samples, made.fit.seed).1 >= FEWEST {
            let (config, folds) = self.prepare_comparison((samples, None), &made.fit)?;
            made.held_out = spread_classes(&graph, &folds, watcher)?;
            if self.config.spread.is_none() {
                let mix =
                    self.choose_mix(&folds, (&made.fit, samples.labelled_count()), watcher)?;
                let alone = mix
                    .predicted
                    .map_or_else(|| self.held_out_classes(&config, &folds, watcher), Ok)?;
                let labels = folds.scored().0;
                let truth = Truth::unweighted(labels);
                let scores = CrossValidation {
                    scored_samples: labels.len(),
                    spread_accuracy: truth.accuracy(&made.held_out),
                    unspread_accuracy: truth.accuracy(&alone),
                };
                made.cross_validation = Some(scores);
                let noise = 2.0 * truth.standard_error([&made.held_out, &alone]) * (1.0 + 1e-9);
                if scores.unspread_accuracy - scores.spread_accuracy > noise {
                    return Ok(made);
                }
            }
        }
        let guesses = graph.spread(&samples.known_labels())?;
        let classes = Vec::from_iter(guesses.into_iter().map(|guess| Some(guess?.class)));
        let (samples, fit) = (samples.with_only(&classes)?, self.config.readout_fit.clone());
        Ok(ReadoutLabels { samples, fit, is_spread: true, ..made })
    }

    /// The readout's settings for the labelled samples alone: the same prior, and enough steps.
    fn fit_on_labelled(&self, samples: &Samples) -> ReadoutFitConfig {
        let (fit, all, labelled) =
            (&self.config.readout_fit, samples.len(), samples.labelled_count().max(1));
        let steps = fit.epochs.saturating_mul(all.div_ceil(fit.batch_size)).min(STEPS);
        fit.clone()
            .with_epochs(fit.epochs.max(steps.div_ceil(labelled.div_ceil(fit.batch_size))))
            .with_weight_decay(fit.weight_decay * all as f64 / labelled as f64)
    }

    /// [`compare`](Self::compare) for samples that lack some labels, and what was `made` of them.
    ///
    /// The labels take turns in being hidden. If they were spread, the scores are those of spreading
    /// the others: over learned units, and over each control's. The linear model has only the labelled samples.
    pub fn compare_with_labels(
        &self,
        samples: &Samples,
        made: &ReadoutLabels,
        at_most: Option<usize>,
        mut callback: impl FnMut(TrialProgress<'_>) -> ControlFlow<()>,
    ) -> Result<Option<Comparison>> {
        let watcher = &mut Watcher::new(&mut callback);
        unless_stopped(match made.is_spread {
            true => self.compare_spreading(samples, &made.held_out, watcher),
            false => self.compare_readouts((samples, at_most), &made.fit, watcher),
        })
    }

    fn compare_spreading(
        &self,
        samples: &Samples,
        learned: &[usize],
        watcher: &mut Watcher<'_>,
    ) -> Result<Comparison, Stop> {
        let (config, folds) =
            self.prepare_comparison((samples, None), &self.fit_on_labelled(samples))?;
        let (inputs, labels) = (&self.inputs(samples, false)?, folds.scored().0);
        let same = "those that the labels were made of";
        require(learned.len() == labels.len(), "the set of samples", "another", same)?;
        let controls = match self.shapes_graph(samples.len()) {
            true => config.controls(),
            false => vec![Control::Samples],
        };
        let mut predicted = Vec::new();
        for &control in &controls {
            watcher.begin(control)?;
            let layer = config.layer.control(control).init_on(inputs, &self.device())?;
            predicted.push(spread_classes(
                &self.graph_of((&layer, inputs), false, watcher)?,
                &folds,
                watcher,
            )?);
        }
        let truth = Truth::unweighted(labels);
        let scores = controls.into_iter().zip(&predicted).map(|(control, predicted)| {
            (config.score(control, truth.accuracy(predicted), None), &predicted[..])
        });
        let linear = folds.rivals(&config, &[], watcher)?.remove(0).predicted;
        Ok(Comparison::new((truth, folds.scored().1), [learned, &linear], scores.collect()))
    }
}

/// The class that spreading the other labels gives each held-out sample. One that it misses counts as wrong.
fn spread_classes(
    graph: &UnitGraph,
    folds: &Folds,
    watcher: &mut Watcher<'_>,
) -> Result<Vec<usize>, Stop> {
    let mut classes = Vec::new();
    folds.for_each(|fold| {
        watcher.show(None).continue_value().ok_or(Stop::Asked)?;
        let (mut known, row) =
            (vec![None; graph.samples()], |at: u32| folds.rows[at as usize] as usize);
        fold.training.rows.iter().for_each(|&at| known[row(at)] = Some(folds.labels[at as usize]));
        let guesses = graph.spread(&known)?;
        classes.extend(
            fold.scored
                .rows
                .iter()
                .map(|&at| guesses[row(at)].map_or(usize::MAX, |guess| guess.class)),
        );
        Ok(())
    })?;
    Ok(classes)
}
