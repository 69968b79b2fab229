//! Everything that is chosen about a model.

use burn::config::Config;

use super::LayerConfig;
use crate::Error;
use crate::data::Preprocess;
use crate::error::{require, require_share};

use crate::learn::FitConfig;
use crate::readout::{ClassifierConfig, ReadoutFitConfig};

/// Configuration of a [`Model`](super::Model). [`suggest`](Self::suggest) makes one from data.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct ModelConfig {
    /// The layer. The model sets a dense one's number of inputs from the data.
    pub layer: LayerConfig,
    /// The steps that samples go through before the layer sees them. Default: none
    #[config(default = "Vec::new()")]
    pub preprocess: Vec<Preprocess>,
    /// Whether the layer also learns from each sample's label, as one extra input a class. After
    /// learning those inputs are always 0. Default: false
    #[config(default = false)]
    pub label_inputs: bool,
    /// How the layer learns. Default: that of [`FitConfig`]
    #[config(default = "FitConfig::new()")]
    pub fit: FitConfig,
    /// The readout, if there is to be one. The model sets its number of classes from the data.
    pub readout: Option<ClassifierConfig>,
    /// How the readout learns. Default: that of [`ReadoutFitConfig`]
    #[config(default = "ReadoutFitConfig::new()")]
    pub readout_fit: ReadoutFitConfig,
    /// Whether labels are spread to the samples that have none, before the readout learns. Default:
    /// where labels are few, unless cross-validation speaks against it
    pub spread: Option<bool>,
    /// The share of the scores, from 0 to 1, that comes from a linear model on the layer's inputs.
    /// Default: what held-out samples choose when the readout learns; none for a stack
    pub linear_share: Option<f64>,
    /// Whether the samples are embeddings or texts, among which labels spread by the means of their classes. Default: no
    pub embeddings: Option<bool>,
    /// Whether a dense layer learns from [fragments](crate::data::fragments) of the samples. Default: no
    pub fragments: Option<bool>,
}

/// With more labels than this for each class, a readout gains nothing from spreading them.
const FEW_LABELS: usize = 500;

/// Whether under half of the samples have a label, and their `classes` have few each.
pub(super) fn has_few_labels(known: &[Option<usize>], classes: usize) -> bool {
    let labelled = known.iter().flatten().count();
    labelled > 0 && 2 * labelled < known.len() && labelled <= FEW_LABELS * classes
}

impl ModelConfig {
    pub(super) fn has_embeddings(&self) -> bool {
        self.embeddings == Some(true) && matches!(self.layer, LayerConfig::Dense(_))
    }

    /// Whether the `known` labels are spread, or cross-validation is to decide that.
    pub(super) fn may_spread(&self, known: &[Option<usize>], classes: usize) -> bool {
        known.contains(&None) && self.spread.unwrap_or_else(|| has_few_labels(known, classes))
    }

    /// The same with `seed` for the weights' start, the patches, the order of samples and the readout.
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.layer = self.layer.map_rules(|rule| rule.with_seed(seed));
        if let LayerConfig::Stack(stack) = &mut self.layer {
            stack.blocks.iter_mut().for_each(|(_, block)| block.conv.seed = seed);
        }
        (self.fit.seed, self.readout_fit.seed) = (seed, seed);
        self
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        self.layer.validate()?;
        let is_dense = matches!(self.layer, LayerConfig::Dense(_));
        require(is_dense || !self.label_inputs, "label_inputs", "on", "off for convolutions")?;
        let can_be_cut = is_dense && !self.label_inputs;
        require(
            can_be_cut || self.fragments != Some(true),
            "fragments",
            "on",
            "off for convolutions and label inputs",
        )?;
        self.fit.validate()?;
        let shape = match &self.layer {
            LayerConfig::Stack(stack) => &stack.shape[..],
            LayerConfig::Dense(_) => &[],
        };
        self.readout_fit.augmentation.iter().try_for_each(|copies| copies.validate_for(shape))?;
        self.readout.iter().try_for_each(ClassifierConfig::validate)?;
        self.linear_share.into_iter().try_for_each(|share| require_share("linear_share", share))?;
        self.readout_fit.validate()
    }
}
