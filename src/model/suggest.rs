//! Settings chosen from the data's own properties. `docs/command.md` lists them.

use super::config::has_few_labels;
use super::graph::{COMPONENTS, WHITENING};
use super::{LayerConfig, ModelConfig};
use crate::data::{Preprocess, Samples};
use crate::hebbian::{BcmConfig, HopfieldConfig, RuleConfig, RuleName, SoftHebbConfig};
use crate::learn::{FitConfig, Optimizer};
use crate::nn::{Activation, Initializer};
use crate::readout::{ClassifierConfig, ReadoutFitConfig};

impl ModelConfig {
    /// Settings that suit `training`, with a readout if it has at least two classes.
    ///
    /// Images are scaled as a whole and tables column by column; both are centred, and the units
    /// start from samples. That avoids the collapse that dense, positive data otherwise causes.
    /// With few labels, Hopfield's rule gets the settings of [`suggest_for_graph`](Self::suggest_for_graph).
    pub fn suggest(rule: RuleName, training: &Samples, units: Option<usize>) -> Self {
        match rule {
            RuleName::Hopfield if has_few_labels(training) => {
                Self::suggest_for_graph(training, units)
            }
            _ => Self::suggest_for_readout(rule, training, units),
        }
    }

    /// Settings for a Hopfield layer whose units are to make a [graph](super::Model::unit_graph) of `training`.
    ///
    /// No unit is pushed away, so that each settles among its own samples. Sparse images, such as
    /// digits, are not centred, and dense ones are partly whitened.
    pub fn suggest_for_graph(training: &Samples, units: Option<usize>) -> Self {
        let mut config = Self::suggest_for_readout(RuleName::Hopfield, training, units);
        if !has_one_scale(training) {
            return config;
        }
        if let LayerConfig::Dense(RuleConfig::Hopfield(rule)) = &mut config.layer {
            rule.delta = 0.0;
        }
        config.fit = config.fit.with_learning_rate(0.1).with_restarts(Some(3));
        let zeros = training.values().iter().filter(|&&value| value == 0.0).count();
        if 3 * zeros >= 2 * training.values().len() {
            config.preprocess = vec![Preprocess::Scale, Preprocess::UnitLength];
            config.readout.iter_mut().for_each(|readout| readout.power = 4.5);
        } else if training.width() > COMPONENTS {
            config.preprocess = vec![Preprocess::Scale, WHITENING];
        }
        config
    }

    /// The [`linear_share`](Self::linear_share) that suits `training`: a half for a table whose columns
    /// have no one scale, unless its labels are few. [`suggest`](Self::suggest) leaves it at none.
    pub fn suggest_linear_share(training: &Samples) -> Option<f64> {
        (!has_one_scale(training) && !has_few_labels(training)).then_some(0.5)
    }

    fn suggest_for_readout(rule: RuleName, training: &Samples, units: Option<usize>) -> Self {
        let (count, inputs, one_scale) =
            (training.len(), training.width(), has_one_scale(training));
        let units = units.unwrap_or(match rule {
            RuleName::Oja => 1,
            RuleName::Sanger => inputs.min(50),
            _ => (count / 4).clamp(100, 1000),
        });
        let batch_size = (count / 10).clamp(8, 100);
        let epochs_for =
            |steps: usize, batch_size: usize| steps.div_ceil(count.div_ceil(batch_size));

        let fit = FitConfig::new()
            .with_batch_size(batch_size)
            .with_epochs(epochs_for(3000, batch_size).clamp(3, 100));
        let (layer, fit) = match rule {
            RuleName::Hopfield => {
                let layer =
                    HopfieldConfig::new(inputs, units).with_initializer(Initializer::Samples);
                // A step moves only its winners, so a wide layer needs more of them.
                let epochs = epochs_for(units.saturating_mul(5).max(3000), batch_size);
                (layer.into(), fit.with_epochs(epochs.clamp(3, 100)))
            }
            RuleName::Bcm => {
                // A table's readout uses the negative outputs too.
                let activation = if one_scale { Activation::Relu } else { Activation::Linear };
                let layer = BcmConfig::new(inputs, units)
                    .with_activation(activation)
                    .with_interaction(-0.5);
                (layer.into(), fit.with_optimizer(Optimizer::ADAM).with_learning_rate(1e-4))
            }
            // From the published start, a dense layer's weights stay noise.
            RuleName::SoftHebb => {
                let layer = SoftHebbConfig::new(inputs, units)
                    .with_initializer(Initializer::Samples)
                    .with_initial_scale(1.0)
                    .with_inverse_temperature(10.0)
                    .with_unit_rates(false);
                (layer.into(), fit)
            }
            // They diverge where the rate times the largest eigenvalue nears 1.
            RuleName::Oja | RuleName::Sanger => {
                let variance = if one_scale { scaled_variance(training) } else { inputs as f64 };
                (rule.config(inputs, units), fit.with_learning_rate(0.2 / variance.max(1.0)))
            }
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
            .with_preprocess(if one_scale {
                vec![Preprocess::Scale, Preprocess::Centre]
            } else {
                vec![Preprocess::Standardize]
            })
            .with_fit(fit)
            .with_readout((classes >= 2).then_some(readout))
            .with_readout_fit(readout_fit)
    }
}

/// The summed variance of the columns, once the largest magnitude is 1.
fn scaled_variance(samples: &Samples) -> f64 {
    let (mut sums, mut squares, mut largest) = (vec![0.0; samples.width()], 0.0, f64::MIN_POSITIVE);
    for row in samples.rows() {
        for (sum, x) in sums.iter_mut().zip(row.iter().map(|&x| f64::from(x))) {
            (*sum, squares, largest) = (*sum + x, squares + x * x, largest.max(x * x));
        }
    }
    let count = samples.len() as f64;
    (squares - sums.iter().map(|sum| sum * sum).sum::<f64>() / count) / count / largest
}

/// Whether the values are measurements of one kind, as pixels are: an image, or a wide table most
/// of whose varying columns span about the same range.
fn has_one_scale(samples: &Samples) -> bool {
    const WIDE: usize = 48;
    // Indicators all have one range, but they are no measurements.
    if samples.encoding().is_some_and(|encoding| encoding.indicators().contains(&true)) {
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
    3 * ranges.iter().filter(|&&range| range >= 0.8 * widest).count() >= 2 * ranges.len()
}
