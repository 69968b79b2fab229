//! A learner as plain values and named tensors, for a file.

use burn::tensor::Tensor;
use serde::{Deserialize, Serialize};

use super::Learner;
use super::lookout::Lookout;
use super::rule_state::RuleState;
use super::warm_up::WarmUp;
use crate::Result;
use crate::hebbian::CommonDirection;

/// Everything that a file must hold of a [`Learner`], but for its tensors.
#[derive(Serialize, Deserialize)]
pub(crate) struct LearnerState {
    steps: u64,
    rule_steps: Vec<u64>,
    warm_up: Option<WarmUp>,
    lookout: Option<Lookout>,
    common_samples: Option<usize>,
}

type Named = Vec<(String, Tensor<2>)>;

fn moment_name(rule: usize, moment: usize) -> String {
    format!("rule.{rule}.moment_{moment}")
}

impl Learner {
    pub(crate) fn state(&self) -> Result<(LearnerState, Named)> {
        let mut tensors = Named::new();
        for (rule, state) in self.rules.iter().enumerate() {
            tensors
                .extend((0..).map(|moment| moment_name(rule, moment)).zip(state.moments.clone()));
        }
        let others = [
            ("warm_up.rows", self.warm_up.as_ref().map_or(Ok(None), |own| own.kept.joined())?),
            ("lookout.rows", self.lookout.as_ref().map_or(Ok(None), |own| own.kept.joined())?),
            ("common.mean", self.common.as_ref().map(|common| common.mean.clone())),
            ("common.square", self.common.as_ref().map(|common| common.square.clone())),
        ];
        tensors
            .extend(others.into_iter().filter_map(|(name, tensor)| Some((name.into(), tensor?))));
        let state = LearnerState {
            steps: self.steps,
            rule_steps: self.rules.iter().map(|state| state.steps).collect(),
            warm_up: self.warm_up.clone(),
            lookout: self.lookout.clone(),
            common_samples: self.common.as_ref().map(|common| common.samples),
        };
        Ok((state, tensors))
    }

    /// Goes on from `state`. `tensor` gives one by its name, if there is one.
    pub(crate) fn resumed(
        mut self,
        state: LearnerState,
        tensor: impl Fn(&str) -> Result<Option<Tensor<2>>>,
    ) -> Result<Self> {
        let needed =
            |name: &str| tensor(name)?.ok_or_else(|| error!(InvalidData, "`{name}` is missing"));
        for (rule, steps) in state.rule_steps.into_iter().enumerate() {
            let count = if steps == 0 { 0 } else { self.config.optimizer.moments() };
            let moments = (0..count).map(|moment| needed(&moment_name(rule, moment)));
            self.rules.push(RuleState::resumed(steps, moments.collect::<Result<_>>()?));
        }
        (self.steps, self.warm_up, self.lookout) = (state.steps, state.warm_up, state.lookout);
        self.warm_up
            .iter_mut()
            .zip(tensor("warm_up.rows")?)
            .for_each(|(own, rows)| own.kept.push(rows));
        self.lookout
            .iter_mut()
            .zip(tensor("lookout.rows")?)
            .for_each(|(own, rows)| own.kept.push(rows));
        if let Some(samples) = state.common_samples {
            self.common = Some(CommonDirection {
                mean: needed("common.mean")?,
                square: needed("common.square")?,
                samples,
            });
        }
        Ok(self)
    }
}
