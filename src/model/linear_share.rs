//! Letting held-out samples decide how much of each score a linear model gives.

use std::ops::ControlFlow;

use burn::module::Module;
use burn::tensor::DType;

use super::control::FEWEST;
use super::folds::Folds;
use super::inputs::Prepared;
use super::tuning::{Knob, Settings, Watcher};
use super::{Layer, Model, TrialProgress, work};
use crate::Result;
use crate::backend::place::host_of;
use crate::data::subset::stratified;
use crate::readout::{
    Classifier, Part, ReadoutFitConfig, Scores, Trial, WideFit, WideLinear, WidePart, linear_model,
};

/// The most samples that decide.
const SAMPLES: usize = 12_000;
/// The first is kept unless another is ahead by half a standard error.
const SHARES: [f64; 5] = [0.5, 0.25, 0.75, 0.0, 1.0];
/// The trials get half of the readout's work, and at least this.
const LEAST_WORK: f64 = 0.4;

/// What held-out samples chose.
pub(super) struct Mix {
    share: f64,
    linear: Settings,
    wide: Option<WideFit>,
    /// Their classes under that choice, unless the share was given.
    pub(super) predicted: Option<Vec<usize>>,
}

impl Model {
    /// Puts a linear model beside the trained head of `classifier`, and returns its share. For sparse samples it returns that model too.
    pub(super) fn mix(
        &self,
        classifier: &mut Classifier<Layer>,
        Prepared { inputs, known, weights, sparse, .. }: &Prepared,
        fit: &ReadoutFitConfig,
    ) -> Result<(f64, Option<WideLinear>)> {
        let (labels, weights) =
            (&Vec::from_iter(known.iter().flatten().copied())[..], weights.as_deref());
        let given = self.given_share();
        if given == Some(0.0) {
            return Ok((0.0, None));
        }
        let (count, width) = (labels.len(), inputs.dims()[1]);
        let (readout, first) = linear_model([count, width], classifier.classes(), fit);
        let mut mix = Mix {
            share: given.unwrap_or(if sparse.is_some() { 1.0 } else { SHARES[0] }),
            linear: Settings { readout, fit: first.clone() },
            predicted: None,
            wide: None,
        };
        // With so few labels, most held-out samples would take their class with them.
        if count >= FEWEST && (sparse.is_none() || count >= 3 * classifier.classes()) {
            let mut rows = stratified(labels, fit.seed);
            rows.truncate(SAMPLES);
            let folds = Folds {
                inputs: Part { inputs, labels, rows: &rows }.first(SAMPLES),
                labels: rows.iter().map(|&row| labels[row as usize]).collect(),
                scorable: rows.len(),
                sparse: sparse.as_ref().map(|all| all.selected(&rows).into()),
                starts: None,
                // A GPU gains nothing on many small steps.
                device: host_of(&self.device()),
                rows,
            };
            let go_on = &mut |_: TrialProgress<'_>| ControlFlow::Continue(());
            mix = self.choose_mix(&folds, (fit, count), &mut Watcher::new(go_on))?;
            // The penalty stands for a prior, which counts for less against more samples.
            let decay = mix.linear.fit.weight_decay * folds.scored().1 as f64 / count as f64;
            mix.linear.fit =
                first.with_learning_rate(mix.linear.fit.learning_rate).with_weight_decay(decay);
        }
        match sparse {
            _ if mix.share == 0.0 => Ok((0.0, None)),
            None => classifier
                .mix_with((mix.share, &mix.linear.fit), inputs, (labels, weights))
                .map(|()| (mix.share, None)),
            Some(all) => {
                let class_weights = fit
                    .weights_for(classifier.classes(), labels.iter().map(|&label| label as u32))?;
                let part =
                    WidePart { all, labels, weights, rows: &Vec::from_iter(0..count as u32) };
                let own = mix.wide.unwrap_or(WideFit::usual(fit.seed)).with_share(mix.share);
                classifier.give_up(mix.share);
                Ok((
                    mix.share,
                    Some(own.train((classifier.classes(), class_weights.as_deref()), part)),
                ))
            }
        }
    }

    /// The share, unless it is left to held-out samples. A few of those would underrate a stack.
    fn given_share(&self) -> Option<f64> {
        self.config.linear_share.or(matches!(self.layer, Layer::Stack(_)).then_some(0.0))
    }

    /// Tunes a linear model on the first of `folds`, and scores each share on them all. They are a
    /// part of so many samples, from which a readout is to learn as `fit` says.
    pub(super) fn choose_mix(
        &self,
        folds: &Folds,
        (fit, all): (&ReadoutFitConfig, usize),
        watcher: &mut Watcher<'_>,
    ) -> Result<Mix> {
        let readout = self.config.readout.clone().expect("only a readout is mixed");
        let (given, (_, kept), width) =
            (self.given_share(), folds.scored(), folds.inputs.dims()[1]);
        let budget = (self.config.readout_work(fit, all) / 2.0).max(LEAST_WORK);
        let needed = folds.held_out().count() as f64 * self.config.readout_work(fit, kept);
        let fewer = all as f64 / kept as f64;
        let brief = work::shortened(fit, budget / needed).with_path(None);
        let (decay, rate) = (brief.weight_decay * fewer, brief.learning_rate * fewer.sqrt());
        let head =
            Settings { fit: brief.with_weight_decay(decay).with_learning_rate(rate), readout };
        let (readout, first) = linear_model([kept, width], head.readout.classes, &head.fit);
        let mut linear = Settings { readout, fit: first };
        let classifier = head.readout.try_init(self.layer.clone().to_device(&folds.device))?;

        let (mut heads, mut linears, mut wide) = (Vec::new(), Vec::new(), None);
        folds.for_each(|fold| {
            if given.is_some() && !linears.is_empty() {
                return Ok(());
            }
            watcher.begin("a linear model")?;
            if let Some((own, scores)) = fold.wide_scores(wide, &linear)? {
                wide = Some(own);
                linears.push(scores);
            } else {
                let place = (&host_of(fold.device), DType::F32);
                let trial =
                    &mut Trial::on_inputs(width, place, fold.kept(&linear.fit), &linear.fit)?;
                // A low rate hides what a lower penalty would gain.
                let knobs = if linears.is_empty() {
                    &[Knob::Decay, Knob::Rate, Knob::Decay][..]
                } else {
                    &[]
                };
                watcher.left = budget;
                let (tuned, scores) =
                    linear.tuned_on(knobs, trial, [fold.training, fold.scored], watcher)?;
                linear = tuned;
                linears.push(scores);
            }
            if given.is_none() {
                watcher.begin("a readout on learned units")?;
                let trial = &mut Trial::on_layer(&classifier, fold.kept(&head.fit), &head.fit)?;
                heads.push(head.tuned_on(&[], trial, [fold.training, fold.scored], watcher)?.1);
            }
            Ok(())
        })?;
        if let Some(share) = given {
            return Ok(Mix { share, linear, wide, predicted: None });
        }
        let (heads, linears) = (Scores::joined(heads), Scores::joined(linears));
        let (mut shares, mut ahead) = (SHARES, 0.5);
        if wide.is_some() {
            // Only the linear model sees all that a sample holds, so the units must earn their share.
            (shares, ahead) = ([1.0, 0.75, 0.5, 0.25, 0.0], 2.0);
        } else if fewer > 2.0 {
            // More samples would help the head more than they help the linear model.
            shares.sort_by(f64::total_cmp);
            ahead = 2.0;
        }
        let mixed = shares.into_iter().map(|share| (share, heads.mixed(&linears, share)));
        let best = mixed.reduce(|best, next| if next.1.beat(&best.1, ahead) { next } else { best });
        let (share, scores) = best.expect("there are shares");
        Ok(Mix { share, linear, wide, predicted: Some(scores.predicted) })
    }
}
