//! Where a fit stands: its learner, its rate and its statistic. `epochs` runs it.

use burn::tensor::Tensor;

use super::rule_state::RuleState;
use super::{DataParallel, FitConfig, History, Learner};
use crate::Result;

/// A fit that can be interrupted and continued, with the same result as an unbroken one.
///
/// [`Learn::fit`](super::Learn::fit) makes one and runs it to its end.
#[derive(Debug)]
pub struct LayerTraining {
    pub(super) config: FitConfig,
    pub(super) learner: Learner,
    /// The share of the rate that `rate_decay` has left.
    pub(super) decayed: f64,
    /// The number of samples, once it is known.
    pub(super) samples: Option<usize>,
    history: History,
    pub(super) devices: Option<DataParallel>,
}

/// Everything that a checkpoint must hold of a [`LayerTraining`].
pub(crate) struct LayerTrainingState {
    pub(crate) config: FitConfig,
    pub(crate) steps: u64,
    pub(crate) samples: Option<usize>,
    pub(crate) decayed: f64,
    /// The steps and the moments of each rule.
    pub(crate) rules: Vec<(u64, Vec<Tensor<2>>)>,
    pub(crate) history: History,
}

impl LayerTraining {
    /// A fit that has not begun.
    pub fn new(config: &FitConfig) -> Result<Self> {
        config.validate()?;
        Ok(Self {
            config: config.clone(),
            learner: config.learner().try_init()?,
            decayed: 1.0,
            samples: None,
            history: History::default(),
            devices: None,
        })
    }

    /// Splits each batch over `devices` from the next run on, or not at all.
    ///
    /// If one of them fails, the run ends with [`Error::Device`](crate::Error::Device), and the layer and the training are
    /// as after the last whole step. They can be saved, and go on with other devices.
    pub fn with_devices(self, devices: Option<DataParallel>) -> Self {
        Self { devices, ..self }
    }

    /// The learner that takes its steps.
    pub fn learner(&self) -> &Learner {
        &self.learner
    }

    /// Each unit's mean [statistic](Learner::statistic) in each of the last epochs, oldest first.
    /// It is kept only under [`FitConfig::convergence`], for as many epochs as that compares.
    pub fn history(&self) -> &[Vec<f32>] {
        &self.history.means
    }

    pub(crate) fn state(&self) -> LayerTrainingState {
        let Self { config, learner, decayed, samples, history, .. } = self;
        LayerTrainingState {
            config: config.clone(),
            steps: learner.steps,
            samples: *samples,
            decayed: *decayed,
            rules: learner.rules.iter().map(|state| (state.steps, state.moments.clone())).collect(),
            history: history.clone(),
        }
    }

    pub(crate) fn from_state(state: LayerTrainingState) -> Result<Self> {
        let LayerTrainingState { config, steps, samples, decayed, rules, history } = state;
        let mut training = Self { samples, decayed, history, ..Self::new(&config)? };
        training.learner.steps = steps;
        training.learner.rules =
            rules.into_iter().map(|(steps, moments)| RuleState::resumed(steps, moments)).collect();
        Ok(training)
    }

    /// The next step's rate, after the share `done` of the steps of the block `only` or of the fit.
    pub(super) fn next_rate(&mut self, done: f64, only: Option<usize>) -> f64 {
        if self.learner.steps_of(only) == 0 {
            self.decayed = 1.0;
        }
        self.config.rate(done, self.decayed)
    }

    /// Takes note that the learner took that step.
    pub(super) fn end_step(&mut self, only: Option<usize>) -> Result<()> {
        self.decayed = self.config.decay(self.decayed, self.learner.steps_of(only));
        self.note_statistic()
    }

    pub(super) fn note_statistic(&mut self) -> Result<()> {
        if self.config.convergence.is_some() {
            let missing = || {
                error!(
                    InvalidData,
                    "this rule reports no statistic, so it cannot stop on convergence; add one with `Update::with_statistic`"
                )
            };
            self.history.add(self.learner.statistic().ok_or_else(missing)?);
        }
        Ok(())
    }

    pub(super) fn end_epoch(&mut self, steps: u64) {
        if let Some(convergence) = self.config.convergence {
            self.history.end_epoch(steps, convergence);
        }
    }

    pub(super) fn has_converged(&self) -> bool {
        self.config.convergence.is_some_and(|convergence| self.history.has_settled(convergence))
    }
}
