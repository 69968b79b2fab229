//! What a user says about a model, and the config that follows from that and the data.

use burn::config::Config;
use serde::{Deserialize, Serialize};

use super::suggest::has_one_scale;
use super::{BlockOutline, LayerConfig, ModelConfig};
use crate::Error;
use crate::data::{Preprocess, Samples};
use crate::hebbian::{RuleConfig, RuleName};
use crate::learn::Optimizer;
use crate::nn::Initializer;
use crate::readout::{ClassWeights, ClassifierConfig};

/// What is given to a [`Trainer`](crate::train::Trainer). It chooses whatever is `None` from the data, and
/// never changes the rest.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct ModelSettings {
    /// The rule of a dense layer. Default: Hopfield's
    pub rule: Option<RuleName>,
    /// Its units.
    pub units: Option<usize>,
    /// The blocks of a stack, in place of a dense layer. Default: none
    #[config(default = "Vec::new()")]
    pub blocks: Vec<BlockOutline>,
    /// The shape in which those see a sample: `[channels, length]` or `[channels, height, width]`.
    pub shape: Option<Vec<usize>>,
    /// Whether the units are for a graph or an index, as in [`ModelConfig::suggest_for_graph`]. Default: false
    #[config(default = false)]
    pub for_graph: bool,
    /// Whether to train a readout. Default: if there are labels, unless the units are for a graph
    pub readout: Option<bool>,
    /// The seed of everything random. Default: 0
    pub seed: Option<u64>,
    /// The steps that samples go through.
    pub preprocess: Option<Vec<Preprocess>>,
    /// Whether the layer learns from [fragments](crate::data::fragments) of the samples.
    pub fragments: Option<bool>,
    /// Whether BCM's units [compete](crate::hebbian::BcmConfig::competing). Default: under a readout on
    /// images, unless the start, the rate or the optimizer is given
    pub competition: Option<bool>,
    /// How the weights start.
    pub initializer: Option<Initializer>,
    /// The rank of the unit that Hopfield's rule pushes away.
    pub k: Option<usize>,
    /// How hard it pushes.
    pub delta: Option<f64>,
    /// The layer's passes over the data.
    pub epochs: Option<usize>,
    /// Its first rate.
    pub learning_rate: Option<f64>,
    /// Its optimizer.
    pub optimizer: Option<Optimizer>,
    /// How many times its lost units start again.
    pub restarts: Option<usize>,
    /// The exponent of the readout's features.
    pub readout_power: Option<f64>,
    /// The readout's rate.
    pub readout_learning_rate: Option<f64>,
    /// Its L2 penalty.
    pub readout_weight_decay: Option<f64>,
    /// The share of each score that a linear model gives.
    pub linear_share: Option<f64>,
    /// What a sample of each class counts. Default: all the same
    pub class_weights: Option<NamedWeights>,
    /// The most work for trying settings; 0 tries none. It is counted from the sizes of the trials, in
    /// seconds of two cores with AVX2, so a busy machine makes the same choice. Default: 60
    #[config(default = 60.0)]
    pub search_seconds: f64,
    /// Whether to [compare](super::Model::compare) the model with its controls, and take one that is clearly better. Default: true
    #[config(default = true)]
    pub compare: bool,
    /// The most samples for that. Default: as many as add half to the work
    pub compare_samples: Option<usize>,
}

/// The weights of classes, by their names.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum NamedWeights {
    /// All classes count the same.
    Balanced,
    /// A class that is not named has the weight 1.
    Each(Vec<(String, f64)>),
}

impl NamedWeights {
    fn for_classes(&self, classes: &[String]) -> Result<ClassWeights, Error> {
        let Self::Each(named) = self else { return Ok(ClassWeights::Balanced) };
        let (mut weights, listed) =
            (vec![1.0; classes.len()], classes[..classes.len().min(12)].join(", "));
        for (name, weight) in named {
            let absent = || error!(UnknownName, "there is no class `{name}`: the classes are {listed}"; "check {}", ClassWeights);
            weights[classes.iter().position(|class| class == name).ok_or_else(absent)?] = *weight;
        }
        Ok(ClassWeights::Each(weights))
    }
}

impl ModelSettings {
    /// What `samples` suggest for the layer that it describes, with a readout only if one is wanted.
    pub(crate) fn suggested(&self, samples: &Samples) -> ModelConfig {
        let mut config = match (self.for_graph, &self.blocks[..]) {
            (true, _) => ModelConfig::suggest_for_graph(samples, self.units),
            (_, []) => {
                ModelConfig::suggest(self.rule.unwrap_or(RuleName::Hopfield), samples, self.units)
            }
            (_, blocks) => ModelConfig::suggest_stack(blocks, samples, self.shape.as_deref()),
        };
        let is_wanted = self.readout.unwrap_or(samples.labelled_count() > 0 && !self.for_graph);
        // With too few classes none is suggested, and making the model then says why.
        config.readout =
            is_wanted.then(|| config.readout.take().unwrap_or(ClassifierConfig::new(0)));
        let is_open =
            self.initializer.is_none() && self.learning_rate.is_none() && self.optimizer.is_none();
        match self.rule == Some(RuleName::Bcm)
            && self.competition.unwrap_or_else(|| is_open && is_wanted && has_one_scale(samples))
        {
            true => config.with_competition(),
            false => config,
        }
    }

    /// Settings that describe `layer`, and are otherwise these.
    pub(crate) fn for_layer(&self, layer: &LayerConfig) -> Self {
        let outline = |rule: &RuleConfig| BlockOutline::new(rule.name(), vec![1]);
        let blocks = layer
            .rules()
            .into_iter()
            .filter(|_| matches!(layer, LayerConfig::Stack(_)))
            .map(outline);
        let first = layer.rules()[0];
        Self {
            rule: Some(first.name()),
            units: Some(first.shape()[0]),
            blocks: blocks.collect(),
            ..self.clone()
        }
    }

    /// Whether the rules, units and kernels that it names are those of `layer`.
    pub(crate) fn describes(&self, layer: &LayerConfig) -> bool {
        let fits = |name: Option<RuleName>, units: Option<usize>, rule: &RuleConfig| {
            name.is_none_or(|name| name == rule.name())
                && units.is_none_or(|units| units == rule.shape()[0])
        };
        match (layer, &self.blocks[..]) {
            (_, []) => layer.rules().iter().all(|rule| fits(self.rule, self.units, rule)),
            (LayerConfig::Stack(stack), outlines) if outlines.len() == stack.blocks.len() => {
                outlines.iter().zip(&stack.blocks).all(|(outline, (rule, block))| {
                    let mut sides =
                        block.conv.kernel_size.iter().zip(outline.kernel_size.iter().cycle());
                    fits(Some(outline.rule), outline.units, rule) && sides.all(|(a, b)| a == b)
                })
            }
            _ => false,
        }
    }

    /// `config`, for data of these `classes`, with every setting that is given. Its rules, kernels and
    /// readout stay the ones that it has.
    pub fn applied_to(
        &self,
        config: ModelConfig,
        classes: &[String],
    ) -> Result<ModelConfig, Error> {
        let mut config = self.seed.into_iter().fold(config, ModelConfig::with_seed);
        config.layer = config.layer.map_rules(|mut rule| {
            if let RuleConfig::Hopfield(rule) = &mut rule {
                (rule.k, rule.delta) = (self.k.unwrap_or(rule.k), self.delta.unwrap_or(rule.delta));
            }
            self.initializer.into_iter().fold(rule, RuleConfig::with_initializer)
        });
        let ModelConfig { fit, readout, readout_fit, .. } = &mut config;
        // The rate that was there suits another optimizer.
        let keeps_rate =
            self.optimizer.is_none_or(|own| own.to_string() == fit.optimizer.to_string());
        fit.learning_rate = self.learning_rate.or(fit.learning_rate.filter(|_| keeps_rate));
        fit.optimizer = self.optimizer.unwrap_or(fit.optimizer);
        fit.epochs = self.epochs.or(fit.epochs);
        fit.restarts = self.restarts.or(fit.restarts).filter(|&times| times > 0);
        readout_fit.learning_rate = self.readout_learning_rate.unwrap_or(readout_fit.learning_rate);
        readout_fit.weight_decay = self.readout_weight_decay.unwrap_or(readout_fit.weight_decay);
        if let Some(readout) = readout {
            readout.power = self.readout_power.unwrap_or(readout.power);
            // A whitening can then be folded into the weights. A `unit_length` step does the same scaling.
            readout.unit_length &= !self
                .preprocess
                .iter()
                .flatten()
                .any(|step| matches!(step, Preprocess::Whiten { .. }));
            if let Some(weights) = &self.class_weights {
                readout_fit.class_weights = Some(weights.for_classes(classes)?);
            }
        }
        config.preprocess = self.preprocess.clone().unwrap_or(config.preprocess);
        config.fragments = self.fragments.or(config.fragments).filter(|&is_cut| is_cut);
        config.linear_share = self.linear_share.or(config.linear_share);
        Ok(config)
    }
}
