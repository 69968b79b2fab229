//! The model to deliver when a comparison has found a clearly better one.

use std::fmt;
use std::ops::ControlFlow;

use serde::Serialize;

use super::{Comparison, Control, Model, ModelProgress, SettingsSearchConfig, Verdict};
use crate::Result;
use crate::data::Samples;

/// What takes the place of a model's learned units. It displays as a sentence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fallback {
    /// Units that did not learn.
    Control(Control),
    /// A linear model, which then gives all of each score.
    Linear,
}

impl fmt::Display for Fallback {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Control(control) => write!(
                formatter,
                "Learning did harm, so the model has {control} in place of the learned units; set the epochs to keep those."
            ),
            Self::Linear => formatter.write_str(
                "A linear model is clearly ahead, so it gives all of each score; set the linear share to prevent that.",
            ),
        }
    }
}

impl Model {
    /// What `comparison` shows to be clearly better than this model, among the changes that are `open`.
    pub fn fallback(
        &self,
        comparison: &Comparison,
        open: &SettingsSearchConfig,
    ) -> Option<Fallback> {
        let has_learned = self.config.fit.epochs != Some(0) && !self.config.label_inputs;
        // The units then have no say, and a control would have none either.
        let is_linear = self.config.linear_share == Some(1.0)
            && comparison.linear_accuracy >= comparison.control.accuracy;
        if comparison.verdict == Verdict::Hurt && open.epochs && has_learned && !is_linear {
            return Some(Fallback::Control(comparison.control.control));
        }
        let lacks_linear = self.config.linear_share.unwrap_or(0.0) < 0.5;
        // Where labels were spread, a linear model would learn from other ones than were compared.
        let was_compared = comparison.control.readout.is_some();
        (comparison.linear_is_ahead && open.linear_share && lacks_linear && was_compared)
            .then_some(Fallback::Linear)
    }

    /// The model that [`fallback`](Self::fallback) names, trained on the `samples` that this one
    /// learned from. It is `None` if there is no such model, or if `callback` breaks.
    pub fn train_fallback(
        &self,
        comparison: &Comparison,
        open: &SettingsSearchConfig,
        samples: &Samples,
        mut callback: impl FnMut(ModelProgress<'_>) -> ControlFlow<()>,
    ) -> Result<Option<Self>> {
        let mut model = Self { readout: None, ..self.clone() };
        let config = &mut model.config;
        match self.fallback(comparison, open) {
            None => return Ok(None),
            Some(Fallback::Linear) => config.linear_share = Some(1.0),
            Some(Fallback::Control(control)) => {
                *config = config.control(control);
                config.linear_share = config.linear_share.filter(|_| !open.linear_share);
                if let Some((own, readout)) =
                    comparison.control.readout.zip(config.readout.as_mut())
                {
                    readout.power = if open.power { own.power } else { readout.power };
                    if open.decay && samples.labels().is_some() {
                        let share = comparison.training_samples as f64 / samples.len() as f64;
                        config.readout_fit.weight_decay = own.weight_decay * share;
                    }
                }
                model.layer =
                    config.layer.init_on(&self.inputs(samples, false)?, &self.device())?;
            }
        }
        Ok(model.train_readout(samples, &mut callback)?.then_some(model))
    }
}
