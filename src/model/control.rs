//! Training and scoring a layer's controls.

use std::ops::ControlFlow;

use burn::prelude::*;
use burn::tensor::DType;

use super::comparison::Truth;
use super::tuning::{Knob, PARTS, Settings, Watcher, unless_stopped};
use super::{
    Comparison, Control, ControlReadout, ControlScore, LayerConfig, ModelConfig, TrialProgress,
};
use crate::backend::host::{check_finite, check_shape};
use crate::backend::place::host_of;
use crate::data::fragments;
use crate::data::sparse::SparseRows;
use crate::data::subset::stratified;
use crate::error::require;
use crate::{Error, Result};

use crate::nn::Initializer;
use crate::readout::{
    ClassifierConfig, Part, ReadoutFitConfig, Scores, Trial, WideFit, WidePart, check_labels,
    linear_model,
};

/// The fewest samples that can be split twice, for the score and for the settings.
pub(super) const FEWEST: usize = 12;
/// A control that is this many standard errors behind another on the validation samples is dropped.
const CLEARLY: f64 = 2.0;

/// What a learned layer is to be compared with. Make it of the layer's and its readout's own configs.
///
/// The controls are units that are plain samples, the layer's own start, and random weights. Each
/// gets the power, rate, decay and dropout that suit it, chosen on a sixth of the training samples, and
/// then learns its readout from them all. A linear model on the same inputs stands beside them.
/// `docs/controls.md` has an example.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct ComparisonConfig {
    /// The layer that learned.
    pub layer: LayerConfig,
    /// Its readout, from which the settings of the controls start.
    pub readout: ClassifierConfig,
    /// How that learned. The controls get the same epochs and copies.
    pub readout_fit: ReadoutFitConfig,
    /// The settings are chosen on at most this many of the training samples. If that is not all, the
    /// rate and the dropout stay those of `readout_fit`. Default: all
    pub selection_samples: Option<usize>,
    /// Whether a control is trained in full even if it is clearly behind another there. Default: false
    #[config(default = false)]
    pub every_control: bool,
    /// The most work for the settings of each rival, in seconds as a [search](super::ModelSettings::search_seconds)
    /// counts them. Default: no limit
    pub tuning_seconds: Option<f64>,
    /// Whether the layer learned from [`fragments`] of the samples. The controls then start from those too. Default: false
    #[config(default = false)]
    pub fragments: bool,
}

/// A control, or with `None` the linear model, with its settings and what it has predicted so far.
pub(super) struct Rival {
    pub(super) control: Option<Control>,
    pub(super) settings: Settings,
    pub(super) wide: Option<WideFit>,
    pub(super) predicted: Vec<usize>,
}

/// The samples that readouts learn from, in a stratified order, and those that they are scored on.
#[derive(Clone, Copy)]
pub(super) struct Fold<'a> {
    pub(super) training: Part<'a>,
    pub(super) scored: Part<'a>,
    /// What the linear model sees of those parts' inputs, if it is not they.
    pub(super) sparse: Option<&'a SparseRows>,
    /// What a control starts from, if not the training samples.
    pub(super) starts: Option<&'a Tensor<2>>,
    pub(super) device: &'a Device,
}

impl Fold<'_> {
    /// If its samples are sparse: the scores of a linear model on those, and how it learned, which is tuned unless it is `known`.
    pub(super) fn wide_scores(
        &self,
        known: Option<WideFit>,
        Settings { readout, fit }: &Settings,
    ) -> Result<Option<(WideFit, Scores)>> {
        let Some(all) = self.sparse else { return Ok(None) };
        let parts = [self.training, self.scored].map(|Part { labels, rows, .. }| WidePart {
            all,
            labels,
            weights: None,
            rows,
        });
        let labels =
            self.training.rows.iter().map(|&row| self.training.labels[row as usize] as u32);
        let weights = fit.weights_for(readout.classes, labels)?;
        let classes = (readout.classes, weights.as_deref());
        Ok(Some(match known {
            Some(own) => (own, own.train(classes, parts[0]).scored(classes, parts[1])),
            None => WideFit::tuned(fit.seed, classes, parts),
        }))
    }

    /// The samples whose outputs are kept, copies included.
    pub(super) fn kept(&self, fit: &ReadoutFitConfig) -> usize {
        self.training.rows.len().saturating_mul(fit.versions()) + self.scored.rows.len()
    }
}

impl Settings {
    /// What is chosen for a control, or with `None` for the linear model.
    fn knobs(&self, control: Option<Control>, on_all_samples: bool) -> Vec<Knob> {
        if control.is_none() {
            return vec![Knob::Rate, Knob::Decay];
        }
        // The rate and the dropout that suit a few samples do not suit many.
        let knobs = [
            (Knob::Standardize, !self.readout.standardize),
            (Knob::Power, true),
            (Knob::Rate, on_all_samples),
            (Knob::Decay, true),
            (Knob::Dropout, on_all_samples),
        ];
        knobs.into_iter().filter_map(|(knob, is_turned)| is_turned.then_some(knob)).collect()
    }
}

impl LayerConfig {
    /// The same layer with the start of a control. Make it with `init_for`, and do not fit it.
    pub fn control(&self, control: Control) -> Self {
        self.clone().map_rules(|rule| {
            let initializer = match (control, rule.initializer()) {
                (Control::Samples, _) => Initializer::Samples,
                (
                    Control::Random,
                    Initializer::Samples
                    | Initializer::FromData
                    | Initializer::Zeros
                    | Initializer::Ones,
                ) => Initializer::Normal { mean: 0.0, std: 1.0 },
                (_, own) => own,
            };
            rule.with_initializer(initializer)
        })
    }
}

impl ModelConfig {
    /// The same model with the start of a control, and no epochs. Its readout's settings are not chosen anew.
    pub fn control(&self, control: Control) -> Self {
        Self {
            layer: self.layer.control(control),
            fit: self.fit.clone().with_epochs(0),
            ..self.clone()
        }
    }
}

impl ComparisonConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        self.layer.validate()?;
        self.readout.validate()?;
        self.readout_fit.validate()?;
        let frozen = "off in a comparison, whose layers stay as they are";
        require(!self.readout_fit.fine_tune, "fine_tune", "on", frozen)?;
        let selection = self.selection_samples.unwrap_or(FEWEST);
        require(
            selection >= PARTS,
            "selection_samples",
            selection,
            format_args!("at least {PARTS}"),
        )
    }

    /// Trains the controls on `device`, and the linear model on the CPU, from the `training` samples and their
    /// labels. `predicted` has the learned layer's class for each of the `test` samples.
    pub fn run(
        &self,
        training: (&Tensor<2>, &[usize]),
        test: (&Tensor<2>, &[usize]),
        predicted: &[usize],
        device: &Device,
    ) -> Result<Comparison, Error> {
        let whole = self.run_with(training, test, predicted, device, |_| ControlFlow::Continue(()));
        whole.map(|comparison| comparison.expect("nothing asked it to stop"))
    }

    /// [`run`](Self::run), with a callback after every step. If that breaks, the result is `None`.
    pub fn run_with(
        &self,
        (inputs, labels): (&Tensor<2>, &[usize]),
        (test_inputs, test_labels): (&Tensor<2>, &[usize]),
        predicted: &[usize],
        device: &Device,
        mut callback: impl FnMut(TrialProgress<'_>) -> ControlFlow<()>,
    ) -> Result<Option<Comparison>, Error> {
        self.validate()?;
        for (inputs, labels) in
            [(inputs, labels), (test_inputs, test_labels), (test_inputs, predicted)]
        {
            check_shape(inputs.dims(), self.layer.widths()?[0])?;
            check_labels(inputs.dims()[0], labels, self.readout.classes)?;
        }
        check_finite(test_inputs)?;
        let enough = format_args!("at least {PARTS} for a comparison");
        require(labels.len() >= PARTS, "the number of training samples", labels.len(), enough)?;

        let order = stratified(labels, self.readout_fit.seed);
        let all = Vec::from_iter(0..test_labels.len() as u32);
        let training = Part { inputs, labels, rows: &order };
        let starts =
            self.fragments.then(|| fragments(inputs, self.readout_fit.seed)).transpose()?;
        let fold = Fold {
            training,
            scored: Part { inputs: test_inputs, labels: test_labels, rows: &all },
            starts: starts.as_ref(),
            sparse: None,
            device,
        };
        let watcher = &mut Watcher::new(&mut callback);
        let rivals = unless_stopped(self.tune_rivals(&self.controls(), fold, watcher))?;
        rivals
            .map(|rivals| self.compared((test_labels, labels.len()), predicted, &rivals))
            .transpose()
    }

    /// The controls that differ from each other, the one that is usually strongest first.
    pub(super) fn controls(&self) -> Vec<Control> {
        let is_start = |control| self.layer.control(control) == self.layer;
        let is_apart = !is_start(Control::Samples) && !is_start(Control::Random);
        [Control::Samples]
            .into_iter()
            .chain(is_apart.then_some(Control::Start))
            .chain([Control::Random])
            .collect()
    }

    /// Chooses the settings of `controls` and of the linear model, and scores those that can still win.
    pub(super) fn tune_rivals(
        &self,
        controls: &[Control],
        fold: Fold<'_>,
        watcher: &mut Watcher<'_>,
    ) -> Result<Vec<Rival>> {
        let (count, mut rivals, mut best) = (fold.training.rows.len(), Vec::new(), None::<Scores>);
        let selection = self.selection_samples.unwrap_or(count).min(count);
        for control in controls.iter().copied().map(Some).chain([None]) {
            let mut start = self.first_settings(control, fold).in_parts_of(selection);
            if control.is_none()
                && let Some((wide, scores)) = fold.wide_scores(None, &start)?
            {
                rivals.push(Rival {
                    control,
                    settings: start,
                    wide: Some(wide),
                    predicted: scores.predicted,
                });
                continue;
            }
            // The penalty stands for a prior, which counts for more against fewer samples.
            let share = selection as f64 / count as f64;
            start.fit.weight_decay /= share;
            let whole_batches = selection - selection % start.fit.batch_size;
            let (first, rest) =
                fold.training.rows.split_at(if selection < count { whole_batches } else { count });
            let knobs = &start.knobs(control, selection == count);
            self.with_trial(control, fold, watcher, |trial, watcher| {
                let mut batches = watcher.watch(|show| {
                    trial.deal(Part { rows: first, ..fold.training }, &start.fit, show)
                })?;
                let (validation, training) = batches.split_at(batches.len() / PARTS);
                watcher.left = self.tuning_seconds.unwrap_or(f64::INFINITY);
                let (mut settings, scores) =
                    start.tuned(knobs, trial, [training, validation], watcher)?;
                settings.fit.weight_decay *= share;
                if control.is_some() {
                    if !self.every_control
                        && best.as_ref().is_some_and(|best| best.beat(&scores, CLEARLY))
                    {
                        return Ok(());
                    }
                    best = best.take().filter(|best| best.beat(&scores, 0.0)).or(Some(scores));
                }
                batches.extend(watcher.watch(|show| {
                    trial.deal(Part { rows: rest, ..fold.training }, &settings.fit, show)
                })?);
                let predicted = settings.predict(trial, &batches, fold.scored, watcher)?;
                rivals.push(Rival { control, settings, wide: None, predicted });
                Ok(())
            })?;
        }
        Ok(rivals)
    }

    /// Scores a rival on one more fold, with the settings that it has.
    pub(super) fn score_again(
        &self,
        rival: &mut Rival,
        fold: Fold<'_>,
        watcher: &mut Watcher<'_>,
    ) -> Result<()> {
        if rival.wide.is_some()
            && let Some((_, scores)) = fold.wide_scores(rival.wide, &rival.settings)?
        {
            rival.predicted.extend(scores.predicted);
            return Ok(());
        }
        self.with_trial(rival.control, fold, watcher, |trial, watcher| {
            let batches =
                watcher.watch(|show| trial.deal(fold.training, &rival.settings.fit, show))?;
            rival.predicted.extend(rival.settings.predict(
                trial,
                &batches,
                fold.scored,
                watcher,
            )?);
            Ok(())
        })
    }

    fn first_settings(&self, control: Option<Control>, fold: Fold<'_>) -> Settings {
        let (readout, fit) = (self.readout.clone(), self.readout_fit.clone());
        if control.is_some() {
            return Settings { readout, fit };
        }
        let (count, width) = (fold.training.rows.len(), fold.training.inputs.dims()[1]);
        let (readout, fit) = linear_model([count, width], readout.classes, &fit);
        Settings { readout, fit }
    }

    /// Makes a control from the fold's training samples, and lends `work` a trial on it.
    fn with_trial(
        &self,
        control: Option<Control>,
        fold: Fold<'_>,
        watcher: &mut Watcher<'_>,
        work: impl FnOnce(&mut Trial<'_>, &mut Watcher<'_>) -> Result<()>,
    ) -> Result<()> {
        let (Part { inputs, rows, .. }, fit) =
            (fold.training, self.first_settings(control, fold).fit);
        let Some(control) = control else {
            watcher.begin("a linear model")?;
            // Its steps are too small to gain from a GPU.
            let place = (&host_of(fold.device), DType::F32);
            return work(
                &mut Trial::on_inputs(inputs.dims()[1], place, fold.kept(&fit), &fit)?,
                watcher,
            );
        };
        watcher.begin(control)?;
        let starts = match fold.starts {
            Some(starts) => starts.clone(),
            None if rows.len() == inputs.dims()[0] => inputs.clone(),
            None => fold.training.first(self.start_samples()),
        };
        let classifier =
            self.readout.try_init(self.layer.control(control).init_on(&starts, fold.device)?)?;
        drop(starts);
        work(&mut Trial::on_layer(&classifier, fold.kept(&fit), &fit)?, watcher)
    }

    /// Enough samples for a start, even where many repeat.
    pub(super) fn start_samples(&self) -> usize {
        self.layer.rules()[0].shape()[0].saturating_mul(2).max(2000)
    }

    pub(super) fn score(
        &self,
        control: Control,
        accuracy: f64,
        readout: Option<ControlReadout>,
    ) -> ControlScore {
        ControlScore {
            control,
            is_start: self.layer.control(control) == self.layer,
            accuracy,
            readout,
        }
    }

    /// `labels` are those of the scored samples, which come with the number of training samples.
    pub(super) fn compared(
        &self,
        (labels, trained_on): (&[usize], usize),
        learned: &[usize],
        rivals: &[Rival],
    ) -> Result<Comparison, Error> {
        let weights = self
            .readout_fit
            .weights_for(self.readout.classes, labels.iter().map(|&label| label as u32))?;
        let truth = Truth { labels, class_weights: weights.as_deref() };
        let (linear, controls) = rivals.split_last().expect("the linear model is the last");
        let controls =
            controls.iter().filter_map(|Rival { control, settings, predicted, .. }| {
                let readout = ControlReadout {
                    power: settings.readout.power,
                    learning_rate: settings.fit.learning_rate,
                    weight_decay: settings.fit.weight_decay,
                    dropout: settings.fit.dropout,
                };
                let score = self.score((*control)?, truth.accuracy(predicted), Some(readout));
                Some((score, &predicted[..]))
            });
        Ok(Comparison::new((truth, trained_on), [learned, &linear.predicted], controls.collect()))
    }
}
