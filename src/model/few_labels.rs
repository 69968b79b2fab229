//! What a readout learns from when labels are missing, and how well that works.

use serde::Serialize;

use super::comparison::Truth;
use super::control::FEWEST;
use super::folds::Folds;
use super::held_out::held_out_order;
use super::inputs::Prepared;
use super::parts::no_labels;
use super::tuning::{Watcher, go_on};
use super::{Comparison, Control, Model};
use crate::Result;
use crate::readout::ReadoutFitConfig;
use crate::spreading::UnitGraph;

/// A readout on the labelled samples alone takes about so many steps, if it would on all.
const STEPS: usize = 1000;

/// The labels that a readout learns from.
///
/// By default they are spread if under half of the samples have one, and a class has at most 500 on average.
/// That is kept unless a readout on the labelled samples alone is ahead by two standard errors in cross-validation.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ReadoutLabels {
    /// Each sample's class, if it has a label or spreading reached it.
    pub classes: Vec<Option<usize>>,
    /// The number of samples that came with a label.
    pub given: usize,
    /// How to learn from them. If labels were not spread, the model's weight decay and epochs are
    /// raised, since they are meant for all the samples.
    pub fit: ReadoutFitConfig,
    /// Whether labels were spread.
    pub is_spread: bool,
    /// The scores of spreading and of not spreading, if they were compared.
    pub cross_validation: Option<CrossValidation>,
    /// What spreading predicts for the held-out labels.
    pub(super) held_out: Vec<usize>,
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
    /// Spreads the labels over the [`unit_graph`](Self::unit_graph), where the config allows it.
    pub(crate) fn readout_labels(
        &self,
        samples: &Prepared,
        watcher: &mut Watcher<'_>,
    ) -> Result<ReadoutLabels> {
        self.config.readout.as_ref().ok_or_else(super::parts::no_readout)?;
        let known = &samples.known;
        let mut made = ReadoutLabels {
            classes: known.clone(),
            given: known.iter().flatten().count(),
            fit: self.fit_on_labelled(known),
            is_spread: false,
            cross_validation: None,
            held_out: Vec::new(),
        };
        if made.given == 0 {
            return Err(no_labels());
        }
        if !self.config.may_spread(known, self.schema.classes.len()) {
            return Ok(made);
        }
        let graph = self.own_graph(&samples.inputs, watcher)?;
        if held_out_order(known, made.fit.seed).1 >= FEWEST {
            let (config, folds) = self.prepare_comparison((samples, None), &made.fit)?;
            made.held_out = spread_classes(&graph, &folds, watcher)?;
            if self.config.spread.is_none() {
                let mix = self.choose_mix(&folds, (&made.fit, made.given), watcher)?;
                let alone = mix.predicted.map_or_else(
                    || self.held_out_classes(&config, (samples, &folds), watcher),
                    Ok,
                )?;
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
        let classes = graph.spread(known)?.into_iter().map(|guess| Some(guess?.class)).collect();
        Ok(ReadoutLabels { classes, fit: self.config.readout_fit.clone(), is_spread: true, ..made })
    }

    /// The readout's settings for the labelled samples alone: the same prior, and enough steps.
    fn fit_on_labelled(&self, known: &[Option<usize>]) -> ReadoutFitConfig {
        let (fit, all, labelled) =
            (&self.config.readout_fit, known.len(), known.iter().flatten().count().max(1));
        if labelled == all {
            return fit.clone();
        }
        let steps = fit.epochs.saturating_mul(all.div_ceil(fit.batch_size)).min(STEPS);
        fit.clone()
            .with_epochs(fit.epochs.max(steps.div_ceil(labelled.div_ceil(fit.batch_size))))
            .with_weight_decay(fit.weight_decay * all as f64 / labelled as f64)
    }

    /// The labels take turns in being hidden, and the others are spread over each control's units.
    /// The linear model has only the labelled samples.
    pub(super) fn compare_spreading(
        &self,
        samples: &Prepared,
        learned: &[usize],
        watcher: &mut Watcher<'_>,
    ) -> Result<Comparison> {
        let (config, folds) =
            self.prepare_comparison((samples, None), &self.fit_on_labelled(&samples.known))?;
        let (inputs, labels) = (&samples.inputs, folds.scored().0);
        let controls = match self.shapes_graph(samples.known.len()) {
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
) -> Result<Vec<usize>> {
    let mut classes = Vec::new();
    folds.for_each(|fold| {
        go_on(watcher.show(None))?;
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
