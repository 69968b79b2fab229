//! Choosing a dense model's settings by trying a few on a small part of the data.

use super::comparison::Truth;
use super::inputs::{Prepared, fit_to_schema};
use super::suggest::has_one_scale;
use super::tuning::{Knob, PARTS, Settings, Watcher, next_to, stratified_rows};
use super::{LayerConfig, ModelConfig, ModelSettings, Schema, work};
use crate::backend::place::any_host;
use crate::data::{Preprocess, Preprocessing, SampleWhitening, Samples, Spectrum, can_be_cut};
use crate::error::require_at_least;
use crate::hebbian::{HopfieldConfig, HopfieldOutput, RuleConfig};
use crate::learn::{FitConfig, Learn, usual_epochs};
use crate::readout::{Part, Scores, Trial};
use crate::{Error, Result};

/// On fewer samples than this, a choice would follow their noise.
const FEWEST: usize = 600;
/// The most samples that are tried, and the most units.
const SAMPLES: usize = 12_000;
const UNITS: usize = 1000;
const EPOCHS: usize = 10;
const DEGREES: [f64; 2] = [0.25, 0.5];
/// Samples of more values than the least are cut to the components that hold this share of their variance.
const COMPONENTS: [usize; 2] = [100, 250];
const VARIANCE: f64 = 0.95;
/// Wider samples are tried without whitening on those components too, which is much faster.
const WIDE: usize = 1000;
/// A higher rate for Hopfield's rule, with restarts of the units that it loses.
const RATE: f64 = 0.1;
const RESTARTS: usize = 3;
const DELTAS: [f64; 3] = [0.0, 0.2, 0.4];
/// No weaker push has been seen to ruin a layer in a long run.
const SAFE_DELTA: f64 = 0.1;
/// Later ranks to push away, which leave a sample's nearest units alone.
const RANKS: [usize; 2] = [4, 8];

/// One sample in this many scores a trial.
const HELD_OUT: usize = 4;
/// The standard errors by which a change must be ahead.
const AHEAD: f64 = 0.5;

/// What a search of the settings that were not given has found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SettingsSearch {
    /// The settings that it chose. Given them too, a trainer makes the same model with no search.
    pub chosen: ModelSettings,
    /// The number of layers that were tried.
    pub trials: usize,
    /// The number of samples that they used.
    pub samples: usize,
    /// Whether it used up its [`search_seconds`](ModelSettings::search_seconds).
    pub ran_out_of_time: bool,
}

impl ModelConfig {
    /// Tries a few settings that are not `given`, on a part of the labelled `samples` and a narrower layer,
    /// and keeps a change where it helps on held-out samples.
    ///
    /// Nothing is tried for a stack, for texts or sparse rows, without a readout, on fewer than 600 labels, or where labels may be
    /// spread. Under class weights it takes more, since a few rare samples then decide every score.
    pub(crate) fn search(
        &mut self,
        samples: &Samples,
        given: &ModelSettings,
        mut watcher: Watcher<'_>,
    ) -> Result<Option<SettingsSearch>> {
        require_at_least("the search's seconds", given.search_seconds, 0.0)?;
        let (schema, known) = (Schema::of(samples), samples.known_labels());
        let config = fit_to_schema(self, &schema)?;
        let knobs = [
            (given.readout_weight_decay, Knob::Decay),
            (given.readout_power, Knob::Power),
            (given.readout_learning_rate, Knob::Rate),
        ];
        let knobs = Vec::from_iter(
            knobs.into_iter().filter_map(|(given, knob)| given.is_none().then_some(knob)),
        );
        // Among embeddings, no push and no rate has been seen to matter.
        let has_push = config.delta().is_some() && !config.has_embeddings();
        let open = Open {
            whitening: given.preprocess.is_none() && config.can_whiten(),
            fragments: given.fragments.is_none()
                && config.has_competing_units()
                && !config.label_inputs
                && can_be_cut([samples.len(), samples.width()])
                && has_one_scale(samples),
            push: has_push && given.delta.is_none() && given.k.is_none(),
            rate: has_push
                && given.learning_rate.is_none()
                && given.restarts.is_none()
                && given.optimizer.is_none(),
        };
        if !matches!(config.layer, LayerConfig::Dense(_))
            || knobs.is_empty() && !(open.whitening || open.fragments || open.push || open.rate)
            || config.readout.is_none()
            || schema.has_text()
            || schema.has_only_folds()
            || config.effective_labels(samples)? < FEWEST
            || config.may_spread(&known, schema.classes.len())
            || given.search_seconds == 0.0
        {
            return Ok(None);
        }

        // From the end of the order, whose start a comparison holds out.
        let order = stratified_rows(&known, config.readout_fit.seed);
        let tried = SAMPLES.min(order.len() - order.len() / PARTS);
        let part = samples.selected(&order[order.len() - tried..]);
        let (preprocessing, part) = Preprocessing::fit(&config.preprocess, part)?;
        watcher.left = given.search_seconds;
        let mut trials = Trials {
            schema,
            open,
            knobs,
            watcher,
            all_samples: samples.len(),
            whitening: preprocessing.whitening().cloned(),
            best: None,
            count: 0,
            is_spent: false,
        };
        trials.run(config, part)?;
        *self = trials.config();
        let chosen = trials.chosen(self);
        Ok(Some(SettingsSearch {
            chosen,
            trials: trials.count,
            samples: tried,
            ran_out_of_time: trials.is_spent,
        }))
    }

    /// The number of labels, or under class weights as many equal ones as would be as noisy.
    fn effective_labels(&self, samples: &Samples) -> Result<usize, Error> {
        let labels = &Vec::from_iter(samples.known_labels().into_iter().flatten());
        let weights = self
            .readout_fit
            .weights_for(samples.classes().len(), labels.iter().map(|&label| label as u32))?;
        Ok(Truth { labels, class_weights: weights.as_deref() }.effective_size())
    }

    /// Hopfield's delta, if it has any effect.
    fn delta(&self) -> Option<f64> {
        match &self.layer {
            LayerConfig::Dense(RuleConfig::Hopfield(rule)) if self.fit.epochs != Some(0) => {
                Some(rule.delta)
            }
            _ => None,
        }
    }

    fn has_competing_units(&self) -> bool {
        match &self.layer {
            LayerConfig::Dense(RuleConfig::Bcm(rule)) => rule.competitors.is_some(),
            layer => matches!(layer, LayerConfig::Dense(RuleConfig::Hopfield(_))),
        }
    }

    fn with_hopfield(mut self, change: impl FnOnce(&mut HopfieldConfig)) -> Self {
        if let LayerConfig::Dense(RuleConfig::Hopfield(rule)) = &mut self.layer {
            change(rule);
        }
        self
    }

    /// Whether a whitening can be added, and folded into the weights again.
    fn can_whiten(&self) -> bool {
        let is_powered = matches!(&self.layer, LayerConfig::Dense(RuleConfig::Hopfield(rule)) if rule.output == HopfieldOutput::Current);
        !is_powered && !self.preprocess.iter().any(|step| matches!(step, Preprocess::Whiten { .. }))
    }
}

/// Which of the layer's settings may change.
#[derive(Clone, Copy)]
struct Open {
    whitening: bool,
    fragments: bool,
    /// Hopfield's delta and k.
    push: bool,
    /// Its rate, with restarts.
    rate: bool,
}

struct Trials<'a> {
    schema: Schema,
    open: Open,
    /// The same for the readout.
    knobs: Vec<Knob>,
    watcher: Watcher<'a>,
    all_samples: usize,
    /// That which the samples of the trials went through.
    whitening: Option<SampleWhitening>,
    best: Option<(ModelConfig, Scores)>,
    count: usize,
    /// Whether a trial was left out for lack of work.
    is_spent: bool,
}

impl Trials<'_> {
    /// Changes one setting after another, each for as long as that helps. `part` is preprocessed.
    fn run(&mut self, plain: ModelConfig, whole: Samples) -> Result<()> {
        let mut start = plain.clone();
        if self.open.rate {
            start.fit = start.fit.with_learning_rate(RATE).with_restarts(Some(RESTARTS));
        }
        let changed = match self.open.whitening {
            true => self.try_whitening(start, &whole)?,
            false => self.improves(start, &whole, AHEAD).map(|_| None)?,
        };
        let part = changed.as_ref().unwrap_or(&whole);
        if self.open.fragments {
            self.improves(self.config().with_fragments(Some(true)), part, self.to_go_further())?;
        }
        if self.open.push {
            self.try_pushes(part)?;
        }
        if self.open.rate {
            self.improves(self.config().with_fit(plain.fit.clone()), part, AHEAD)?;
        }
        let is_whitened = self.config().preprocess != plain.preprocess;
        self.whitening.take_if(|_| changed.is_some() && !is_whitened);
        self.confirm(plain.fit, if is_whitened { part } else { &whole })
    }

    /// A strong push can do well for a while, and then ruin the layer. So the best settings take as
    /// many steps as they will in the real run. If they then score clearly less, gentler ones do too.
    fn confirm(&mut self, plain: FitConfig, part: &Samples) -> Result<()> {
        let (chosen, brief) = self.best.clone().expect("the first trial is always kept");
        let [steps, tried] = [true, false].map(|in_full| self.epochs(&chosen, part, in_full));
        if chosen.delta().is_none_or(|delta| delta <= SAFE_DELTA) || steps <= tried {
            return Ok(());
        }
        let slower = chosen.clone().with_fit(plain);
        let mut gentler = vec![chosen.clone(), slower];
        if self.open.push {
            gentler.push(chosen.with_hopfield(|rule| rule.delta = SAFE_DELTA));
        }
        gentler.dedup();
        let mut long = Vec::<(ModelConfig, Scores)>::new();
        for config in gentler {
            if long.last().is_none_or(|(_, scores)| brief.beat(scores, 2.0)) {
                long.push(self.tried(config, part, true)?);
            }
        }
        self.best = long
            .into_iter()
            .reduce(|best, next| if next.1.beat(&best.1, 0.0) { next } else { best });
        Ok(())
    }

    /// The epochs of a trial on `part`. `in_full`, each unit gets the steps that it will in the real run.
    fn epochs(&self, config: &ModelConfig, part: &Samples, in_full: bool) -> usize {
        let [units, _] = config.layer.rules()[0].shape();
        let usual = || usual_epochs(units, self.all_samples.div_ceil(config.fit.batch_size));
        let more = self.all_samples as f64 / (part.len() - part.len() / HELD_OUT) as f64;
        let epochs = config.fit.epochs.unwrap_or_else(usual) as f64 * more;
        match in_full {
            true => (epochs * units.min(UNITS) as f64 / units as f64) as usize,
            false => (epochs as usize).min(EPOCHS),
        }
    }

    /// Tries later ranks, and then other deltas.
    fn try_pushes(&mut self, part: &Samples) -> Result<()> {
        let mut ahead = AHEAD;
        for rank in RANKS {
            let later = self.config().with_hopfield(|rule| rule.k = rank);
            let pushes = later.delta().is_some_and(|delta| delta > 0.0);
            if pushes && later.layer.validate().is_ok() && self.improves(later, part, ahead)? {
                ahead = self.to_go_further();
            }
        }
        for up in [true, false] {
            let before = self.config().delta();
            while let Some(delta) = self.config().delta().and_then(|own| next_to(&DELTAS, own, up))
            {
                if !self.improves(
                    self.config().with_hopfield(|rule| rule.delta = delta),
                    part,
                    AHEAD,
                )? {
                    break;
                }
            }
            if self.config().delta() != before {
                break;
            }
        }
        Ok(())
    }

    /// Tries `plain`, and then each degree of whitening. Returns `part` as the best of those changes it, if it does.
    fn try_whitening(&mut self, plain: ModelConfig, part: &Samples) -> Result<Option<Samples>> {
        let is_wide = part.width() > WIDE;
        if !is_wide {
            self.improves(plain.clone(), part, AHEAD)?;
        }
        self.watcher.begin("finding the principal components")?;
        let spectrum = match part.width() > COMPONENTS[0] {
            true => Spectrum::of(part, Some(COMPONENTS[1]))?.holding(VARIANCE, COMPONENTS[0]),
            false => Spectrum::of(part, None)?,
        };
        let (mut best, mut has_helped) = (None, false);
        if is_wide {
            let cut = spectrum.whitening(0.0)?;
            let whitened = best.insert(cut.apply(part.clone())?);
            self.whitening = Some(cut);
            self.improves(plain.clone(), whitened, AHEAD)?;
        }
        for degree in DEGREES {
            let (whitening, mut config) = (spectrum.whitening(degree)?, self.config());
            let step = Preprocess::Whiten { degree, components: whitening.components };
            config.preprocess = [&plain.preprocess[..], &[step]].concat();
            config.readout.iter_mut().for_each(|readout| readout.unit_length = false);
            // Among fully whitened samples no direction draws every unit, so a push only does harm.
            if degree == 0.5 && self.open.push {
                config = config.with_hopfield(|rule| rule.delta = 0.0);
            }
            // Whitened embeddings do worse on texts that are worded in new ways, which held-out ones do not show.
            let ahead = match has_helped {
                _ if plain.has_embeddings() => 3.0,
                true => self.to_go_further(),
                false => AHEAD,
            };
            let whitened = whitening.apply(part.clone())?;
            let before = self.whitening.replace(whitening);
            if self.improves(config, &whitened, ahead)? {
                (best, has_helped) = (Some(whitened), true);
            } else {
                self.whitening = before;
            }
        }
        Ok(best)
    }

    /// How far more of a change that has helped must be ahead. Much whitening, fragments and a late rank
    /// all need many samples, so a small trial underrates them, and a tie goes their way.
    fn to_go_further(&self) -> f64 {
        if self.all_samples > 2 * SAMPLES { -1.0 } else { AHEAD }
    }

    /// The settings of `config` that were open.
    fn chosen(&self, config: &ModelConfig) -> ModelSettings {
        let (Open { whitening, fragments, push, rate }, turned) =
            (self.open, |knob| self.knobs.contains(&knob));
        let rank = if let LayerConfig::Dense(RuleConfig::Hopfield(rule)) = &config.layer {
            Some(rule.k)
        } else {
            None
        };
        ModelSettings::new()
            .with_preprocess(whitening.then(|| config.preprocess.clone()))
            .with_fragments(fragments.then_some(config.fragments == Some(true)))
            .with_delta(config.delta().filter(|_| push))
            .with_k(rank.filter(|_| push))
            .with_learning_rate(config.fit.learning_rate.filter(|_| rate))
            .with_restarts(rate.then_some(config.fit.restarts.unwrap_or(0)))
            .with_readout_power(
                config
                    .readout
                    .as_ref()
                    .map(|readout| readout.power)
                    .filter(|_| turned(Knob::Power)),
            )
            .with_readout_learning_rate(
                turned(Knob::Rate).then_some(config.readout_fit.learning_rate),
            )
            .with_readout_weight_decay(
                turned(Knob::Decay).then_some(config.readout_fit.weight_decay),
            )
    }

    fn config(&self) -> ModelConfig {
        self.best.as_ref().expect("the first trial is always kept").0.clone()
    }

    /// Tries `config` while there is work left, and keeps it if it is so many standard errors `ahead` of the best so far.
    fn improves(&mut self, config: ModelConfig, part: &Samples, ahead: f64) -> Result<bool> {
        self.is_spent |= self.best.is_some() && self.watcher.left <= 0.0;
        if self.is_spent {
            return Ok(false);
        }
        let (config, scores) = self.tried(config, part, false)?;
        let is_best = self.best.as_ref().is_none_or(|(_, best)| scores.beat(best, ahead));
        if is_best {
            self.best = Some((config, scores));
        }
        Ok(is_best)
    }

    /// `config` with the readout that suits it, and its scores, on samples that went through its
    /// preprocessing. `in_full`, the layer learns for longer, and the readout stays as it is.
    fn tried(
        &mut self,
        config: ModelConfig,
        part: &Samples,
        in_full: bool,
    ) -> Result<(ModelConfig, Scores)> {
        let mut config = fit_to_schema(&config, &self.schema)?;
        let steps = Vec::from_iter(config.preprocess.iter().map(Preprocess::to_string)).join(",");
        let delta = config.delta().zip(config.fit.learning_rate);
        let delta =
            delta.map(|(delta, rate)| format!(", delta {delta}, lr {rate}")).unwrap_or_default();
        let cut = if config.fragments == Some(true) { ", fragments" } else { "" };
        let length = if in_full { ", at full length" } else { "" };
        self.watcher.begin(format_args!(
            "{}{cut}{delta}{length}",
            if steps.is_empty() { "no preprocessing" } else { &steps }
        ))?;

        let (labels, rows) = (part.label_indices()?, Vec::from_iter(0..part.len() as u32));
        let (held_out, kept) = rows.split_at(part.len() / HELD_OUT);
        // The trials are too small to gain from a GPU.
        let whitened = (part.clone(), self.whitening.as_ref());
        let prepared = Prepared::new(whitened, &config, &self.schema, &any_host())?;
        let (rule, learned_from) =
            (config.layer.rules()[0].clone(), prepared.selected(kept).for_learning()?);
        let ([units, _], [_, width]) = (rule.shape(), learned_from.dims());
        let narrower = rule.clone().with_shape([units.min(UNITS), width]);
        let rule =
            if narrower.validate().is_ok() { narrower } else { rule.with_shape([units, width]) };
        let (layer, epochs) = (LayerConfig::Dense(rule), self.epochs(&config, part, in_full));
        self.watcher.left -= (epochs * kept.len() + rows.len()) as f64 * work::of_layer(&layer);
        let mut layer = layer.init_for(&learned_from)?;
        let share = kept.len() as f64 / self.all_samples as f64;

        let fit = config.fit.clone().with_epochs(epochs).with_path(None);
        layer.fit_with(&learned_from, &fit, |_| self.watcher.show(None))?;

        let (readout, fit) = (
            config.readout.clone().expect("a search needs one"),
            config.readout_fit.clone().with_path(None),
        );
        let (classifier, inputs) = (readout.try_init(layer)?, &prepared.inputs);
        let mut trial = Trial::on_layer(&classifier, rows.len(), &fit)?;
        let knobs = if in_full { &[] } else { &self.knobs[..] };
        // The penalty stands for a prior, which counts for more against fewer samples. With fewer
        // steps and units, the readout needs a higher rate to get as far.
        let faster = units as f64 / units.min(UNITS) as f64 / share.sqrt();
        let (decay, rate) = (fit.weight_decay / share, fit.learning_rate * faster);
        let fit = fit.with_weight_decay(decay).with_learning_rate(rate);
        let parts = [kept, held_out].map(|rows| Part { inputs, labels, rows });
        let (settings, scores) =
            Settings { readout, fit }.tuned_on(knobs, &mut trial, parts, &mut self.watcher)?;

        self.count += 1;
        config.readout = Some(settings.readout);
        if self.knobs.contains(&Knob::Rate) {
            config.readout_fit.learning_rate = rounded(settings.fit.learning_rate / faster);
        }
        if self.knobs.contains(&Knob::Decay) {
            config.readout_fit.weight_decay = rounded(settings.fit.weight_decay * share);
        }
        Ok((config, scores))
    }
}

/// To two digits, so that it is short as a flag.
fn rounded(value: f64) -> f64 {
    format!("{value:.1e}").parse().expect("it is a number")
}
