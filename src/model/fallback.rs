//! The model to deliver when a comparison has found a clearly better one.

use serde::Serialize;

use super::inputs::Prepared;
use super::{Comparison, Control, Model, ModelSettings, Verdict};
use crate::{Notice, Result};

/// What takes the place of a model's learned units.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fallback {
    /// Units that did not learn.
    Control(Control),
    /// A linear model, which then gives all of each score.
    Linear,
}

impl Fallback {
    pub(crate) fn notice(self) -> Notice {
        match self {
            Self::Control(control) => notice!(
                LearningWarning, "learning did harm, so the model has {control} in place of the learned units";
                "set {} to keep those", Epochs
            ),
            Self::Linear => notice!(
                LearningWarning, "a linear model is clearly ahead, so it gives all of each score";
                "set {} to prevent that", LinearShare
            ),
        }
    }
}

impl Model {
    /// What `comparison` shows to be clearly better than this model, among the changes that the `given`
    /// settings leave open. The units stay if they `are_given`.
    pub(crate) fn fallback(
        &self,
        comparison: &Comparison,
        given: &ModelSettings,
        are_given: bool,
    ) -> Option<Fallback> {
        let is_open = !are_given && given.epochs.is_none() && given.initializer.is_none();
        let has_learned = self.config.fit.epochs != Some(0) && !self.config.label_inputs;
        // The units then have no say, and a control would have none either.
        let is_linear = self.config.linear_share == Some(1.0)
            && comparison.linear_accuracy >= comparison.control.accuracy;
        if comparison.verdict == Verdict::Hurt && is_open && has_learned && !is_linear {
            return Some(Fallback::Control(comparison.control.control));
        }
        let lacks_linear =
            given.linear_share.is_none() && self.config.linear_share.unwrap_or(0.0) < 0.5;
        // Where labels were spread, a linear model would learn from other ones than were compared.
        let was_compared = comparison.control.readout.is_some();
        (comparison.linear_is_ahead && lacks_linear && was_compared).then_some(Fallback::Linear)
    }

    /// The model that `fallback` names, whose readout is yet to learn from the same `samples`.
    pub(crate) fn replaced_by(
        &self,
        fallback: Fallback,
        (comparison, given): (&Comparison, &ModelSettings),
        samples: &Prepared,
    ) -> Result<Self> {
        let mut model = Self { readout: None, ..self.clone() };
        let Fallback::Control(control) = fallback else {
            model.config.linear_share = Some(1.0);
            return Ok(model);
        };
        let mut config = self.config.control(control).with_linear_share(given.linear_share);
        if let Some((own, readout)) = comparison.control.readout.zip(config.readout.as_mut()) {
            readout.power = given.readout_power.unwrap_or(own.power);
            if given.readout_weight_decay.is_none() && !samples.known.contains(&None) {
                let share = comparison.training_samples as f64 / samples.known.len() as f64;
                config.readout_fit.weight_decay = own.weight_decay * share;
            }
        }
        let starts = if config.fragments == Some(true) {
            samples.for_learning()?
        } else {
            samples.inputs.clone()
        };
        let layer = config.layer.init_on(&starts, &self.device())?;
        Ok(Self { config, layer, ..model })
    }
}
