//! Settings chosen from the data's own properties. `docs/command.md` lists them.

use super::config::has_few_labels;
use super::graph::{COMPONENTS, WHITENING};
use super::{LayerConfig, ModelConfig, Schema};
use crate::data::{ColumnKind, Preprocess, SHORTEST_EMBEDDING, Samples, fences};
use crate::hebbian::{BcmConfig, HopfieldConfig, RuleConfig, RuleName};
use crate::learn::{FitConfig, Optimizer, usual_epochs};
use crate::nn::{Activation, Initializer};
use crate::readout::{ClassifierConfig, ReadoutFitConfig};

/// Beside a linear model on all their n-grams, more units or steps add nothing to texts.
const TEXT_UNITS: usize = 128;
const TEXT_STEPS: usize = 300;
const TEXT_READOUT_STEPS: usize = 300;
const EMBEDDING_STEPS: usize = 1000;

/// What samples are, as far as the defaults differ.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    /// Each column has a scale of its own.
    Table,
    Pixels,
    /// Only their directions count.
    Embeddings,
    /// The same, for the fold of a text or of a sparse row.
    Folds,
}

impl Kind {
    fn of(samples: &Samples) -> Self {
        match () {
            _ if Schema::of(samples).has_only_folds() => Self::Folds,
            _ if has_one_scale(samples) => Self::Pixels,
            _ if are_embeddings(samples) => Self::Embeddings,
            _ => Self::Table,
        }
    }
}

impl ModelConfig {
    /// Settings that suit `training`, with a readout if it has at least two classes.
    ///
    /// Images are scaled as a whole and tables column by column; both are centred, and the units
    /// start from samples. That avoids the collapse that dense, positive data otherwise causes.
    /// With few labels, Hopfield's rule gets the settings of [`suggest_for_graph`](Self::suggest_for_graph).
    pub fn suggest(rule: RuleName, training: &Samples, units: Option<usize>) -> Self {
        match rule {
            RuleName::Hopfield
                if has_few_labels(&training.known_labels(), training.classes().len()) =>
            {
                Self::suggest_for_graph(training, units)
            }
            _ => match Kind::of(training) {
                Kind::Folds => Self::suggest_for_folds(rule, training, units),
                Kind::Embeddings if rule == RuleName::Hopfield => {
                    Self::suggest_for_embeddings(training, units)
                }
                kind => Self::suggest_for_readout(rule, (training, kind), units),
            },
        }
    }

    /// Settings for a Hopfield layer whose units are to make a [graph](super::Model::unit_graph) of `training`.
    ///
    /// No unit is pushed away, so that each settles among its own samples. Sparse images, such as
    /// digits, are not centred, and dense ones are partly whitened.
    pub fn suggest_for_graph(training: &Samples, units: Option<usize>) -> Self {
        let kind = Kind::of(training);
        let many = (kind == Kind::Embeddings && training.len() > 8000)
            .then(|| (training.len() / 8).min(2000));
        let mut config =
            Self::suggest_for_readout(RuleName::Hopfield, (training, kind), units.or(many));
        if kind == Kind::Table {
            return config;
        }
        if let LayerConfig::Dense(RuleConfig::Hopfield(rule)) = &mut config.layer {
            rule.delta = 0.0;
        }
        config.fit = config.fit.with_learning_rate(0.1).with_restarts(Some(3));
        if kind != Kind::Pixels {
            // A readout that could follow each spread label would learn the wrong ones too.
            config.readout.iter_mut().for_each(|readout| readout.power = 1.0);
            config.readout_fit.weight_decay *= 10.0;
            return config;
        }
        if is_sparse(training) {
            config.preprocess = vec![Preprocess::Scale, Preprocess::UnitLength];
            config.readout.iter_mut().for_each(|readout| readout.power = 4.5);
        } else if training.width() > COMPONENTS {
            config.preprocess = vec![Preprocess::Scale, WHITENING];
        }
        config
    }

    /// The same with competition among the units of a dense BCM layer.
    pub(super) fn with_competition(mut self) -> Self {
        if let LayerConfig::Dense(RuleConfig::Bcm(rule)) = &mut self.layer {
            let competing =
                BcmConfig::competing(rule.inputs, rule.units).with_activation(rule.activation);
            *rule = competing.with_initializer(Initializer::Samples);
            self.fit = self.fit.with_optimizer(Optimizer::Sgd).with_learning_rate(0.04);
        }
        self
    }

    fn suggest_for_embeddings(training: &Samples, units: Option<usize>) -> Self {
        let units = units.or(Some((training.len() / 4).clamp(100, 2000)));
        let mut config =
            Self::suggest_for_readout(RuleName::Hopfield, (training, Kind::Embeddings), units);
        config.fit.epochs =
            Some(EMBEDDING_STEPS.div_ceil(training.len().div_ceil(config.fit.batch_size)));
        config.readout.iter_mut().for_each(|readout| readout.power = 3.0);
        config.readout_fit.weight_decay *= 5.0;
        config
    }

    fn suggest_for_folds(rule: RuleName, training: &Samples, units: Option<usize>) -> Self {
        let has_readout = training.classes().len() >= 2;
        let few = (has_readout && rule == RuleName::Hopfield).then_some(TEXT_UNITS);
        let mut config = Self::suggest_for_readout(rule, (training, Kind::Folds), units.or(few));
        if units.is_none() && few.is_some() {
            let Self { fit, readout_fit, .. } = &mut config;
            fit.epochs = Some(TEXT_STEPS.div_ceil(training.len().div_ceil(fit.batch_size)));
            fit.learning_rate = Some(0.1);
            readout_fit.epochs =
                TEXT_READOUT_STEPS.div_ceil(training.len().div_ceil(readout_fit.batch_size));
            readout_fit.learning_rate = 0.03;
        }
        config
    }

    fn suggest_for_readout(
        rule: RuleName,
        (training, kind): (&Samples, Kind),
        units: Option<usize>,
    ) -> Self {
        let (count, inputs, one_scale) = (training.len(), training.width(), kind != Kind::Table);
        let units = units.unwrap_or(match rule {
            RuleName::Oja => 1,
            RuleName::Sanger => inputs.min(50),
            _ => (count / 4).clamp(100, 1000),
        });
        let batch_size = (count / 10).clamp(8, 100);
        let epochs_for =
            |steps: usize, batch_size: usize| steps.div_ceil(count.div_ceil(batch_size));

        let epochs = usual_epochs(
            if rule == RuleName::Hopfield { units } else { 0 },
            count.div_ceil(batch_size),
        );
        let fit = FitConfig::new().with_batch_size(batch_size).with_epochs(epochs);
        let (layer, fit) = match rule {
            RuleName::Hopfield => {
                let mut layer =
                    HopfieldConfig::new(inputs, units).with_initializer(Initializer::Samples);
                // The paper's push helps on strokes, and can ruin a layer on dense images or a table.
                if kind == Kind::Pixels && is_sparse(training) {
                    layer.delta = HopfieldConfig::published(inputs, units).delta;
                }
                (layer.into(), fit.with_learning_rate(0.02))
            }
            RuleName::Bcm => {
                // A table's readout uses the negative outputs too.
                let activation = if one_scale { Activation::Relu } else { Activation::Linear };
                let layer = BcmConfig::new(inputs, units)
                    .with_activation(activation)
                    .with_initializer(Initializer::HeNormal);
                // Fewer inputs start with larger weights.
                let rate = if inputs < 256 { 3e-4 } else { 1e-4 };
                (layer.into(), fit.with_optimizer(Optimizer::ADAM).with_learning_rate(rate))
            }
            _ => (rule.config(inputs, units).with_plain_start(), fit),
        };

        let classes = training.classes().len();
        // A principal component says as much where it is negative.
        let signed = matches!(rule, RuleName::Oja | RuleName::Sanger);
        let readout = match one_scale && !signed {
            true => ClassifierConfig::new(classes).with_power(2.0),
            // In a table, how far a sample is from the mean matters as much as its direction.
            false => ClassifierConfig::new(classes).with_unit_length(false).with_leak(0.5),
        };
        let readout_batch = count.min(200);
        let readout_fit = ReadoutFitConfig::new()
            .with_batch_size(readout_batch)
            .with_epochs(epochs_for(1000, readout_batch).max(15))
            // As strong as a unit Gaussian prior on each input, shared among the units.
            .with_weight_decay((units as f64 / inputs as f64).max(1.0) / count as f64);

        Self::new(layer.into())
            .with_preprocess(match kind {
                Kind::Table => vec![Preprocess::Standardize],
                Kind::Pixels => vec![Preprocess::Scale, Preprocess::Centre],
                Kind::Embeddings | Kind::Folds => vec![Preprocess::UnitLength, Preprocess::Centre],
            })
            .with_fit(fit)
            .with_readout((classes >= 2).then_some(readout))
            .with_readout_fit(readout_fit)
            .with_embeddings(matches!(kind, Kind::Embeddings | Kind::Folds).then_some(true))
    }
}

/// Whether two thirds of the values are 0, as in digits.
fn is_sparse(samples: &Samples) -> bool {
    3 * samples.values().iter().filter(|&&value| value == 0.0).count() >= 2 * samples.values().len()
}

/// Whether the values are measurements of one kind, as pixels are: an image, or a wide table most
/// of whose varying columns span about the same range.
pub(crate) fn has_one_scale(samples: &Samples) -> bool {
    const WIDE: usize = 48;
    // Indicators all have one range, but they are no measurements.
    if samples
        .encoding()
        .is_some_and(|encoding| encoding.indicators().contains(&true) || encoding.has_text())
    {
        return false;
    }
    if samples.shape().len() > 1 || samples.width() < WIDE {
        return samples.shape().len() > 1;
    }
    let mut bounds = vec![[f32::INFINITY, f32::NEG_INFINITY]; samples.width()];
    for row in samples.rows() {
        bounds
            .iter_mut()
            .zip(row)
            .for_each(|([low, high], &x)| (*low, *high) = (low.min(x), high.max(x)));
    }
    let ranges: Vec<f32> =
        bounds.iter().map(|[low, high]| high - low).filter(|&range| range > 0.0).collect();
    let widest = ranges.iter().fold(0.0_f32, |widest, &range| widest.max(range));
    // One row of `-9999` gives all columns one range.
    let [least, most] = fences(samples.values(), 1, 0);
    3 * ranges.iter().filter(|&&range| range >= 0.8 * widest).count() >= 2 * ranges.len()
        && bounds.iter().all(|&[low, high]| least <= low && high <= most)
}

/// Whether they are long rows of numbers, whose columns vary about alike, as a network's outputs do.
fn are_embeddings(samples: &Samples) -> bool {
    let is_of_numbers = |kind: &ColumnKind| *kind == ColumnKind::Number;
    match samples.encoding() {
        Some(own) if own.has_only(ColumnKind::is_whole) => return own.wholes().len() == 1,
        Some(own) if !own.has_only(is_of_numbers) || !own.is_plain() => return false,
        _ if samples.width() < 2 * SHORTEST_EMBEDDING => return false,
        _ => {}
    }
    let rows = Vec::from_iter(samples.rows().step_by(samples.len().div_ceil(1000)));
    let spread = |column: usize| {
        let values = rows.iter().map(|row| f64::from(row[column]));
        let mean = values.clone().sum::<f64>() / rows.len() as f64;
        values.map(|value| (value - mean).powi(2)).sum::<f64>().sqrt()
    };
    let mut spreads = Vec::from_iter((0..samples.width()).map(spread));
    spreads.sort_by(f64::total_cmp);
    let at = |percent: usize| spreads[(spreads.len() - 1) * percent / 100];
    // Many encoders have a few columns that hardly vary, and a few that vary much more.
    at(90) <= 4.0 * at(10) && at(100) <= 20.0 * at(50) && at(10) > 0.0
}
