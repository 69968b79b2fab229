//! Everything that is chosen about a model.

use burn::config::Config;

use super::LayerConfig;
use crate::Error;
use crate::data::Preprocess;
use crate::error::require;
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
}

impl ModelConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        self.layer.validate()?;
        let is_dense = matches!(self.layer, LayerConfig::Dense(_));
        require(is_dense || !self.label_inputs, "label_inputs", "on", "off for convolutions")?;
        self.fit.validate()?;
        let shape = match &self.layer {
            LayerConfig::Stack(stack) => &stack.shape[..],
            LayerConfig::Dense(_) => &[],
        };
        self.readout_fit.augmentation.iter().try_for_each(|copies| copies.validate_for(shape))?;
        self.readout.iter().try_for_each(ClassifierConfig::validate)?;
        self.readout_fit.validate()
    }
}
