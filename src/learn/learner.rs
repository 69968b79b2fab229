//! The learner, and what it keeps between steps. `step` takes them.

use burn::optim::LearningRate;
use burn::prelude::*;

use super::convolve::Convolution;
use super::lookout::Lookout;
use super::rule_state::RuleState;
use super::warm_up::WarmUp;
use super::{ComputePath, InstructionSet, Optimizer};
use crate::Error;
use crate::backend::processor::Processor;
use crate::hebbian::CommonDirection;

/// Configuration of a [`Learner`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct LearnerConfig {
    /// Default: SGD, which suits every built-in rule
    #[config(default = "Optimizer::Sgd")]
    pub optimizer: Optimizer,
    /// Forces a path. Default: the tuned one wherever it exists
    pub path: Option<ComputePath>,
    /// The most threads that the tuned path uses on a CPU. The result does not depend on it.
    /// Default: as many as rayon, so `RAYON_NUM_THREADS` applies
    pub threads: Option<usize>,
    /// Forces the tuned path's vector instructions. Default: the widest available
    pub instructions: Option<InstructionSet>,
    /// Whether dead and duplicate units start again from samples, each time that those have doubled. Default: only
    /// once most units are lost, in a new layer of Hopfield's rule or SoftHebb with a random initializer
    pub restarts: Option<bool>,
}

impl LearnerConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        self.try_init().map(drop)
    }

    init!(() -> Learner);

    /// Makes the learner.
    pub fn try_init(&self) -> Result<Learner, Error> {
        super::optimizer::validate(self.optimizer)?;
        Ok(Learner {
            config: self.clone(),
            lookout: None,
            processor: Processor::new(self.threads, self.instructions)?,
            convolution: Convolution::default(),
            rules: Vec::new(),
            steps: 0,
            last: None,
            warm_up: None,
            common: None,
        })
    }
}

/// Applies a rule's change to its weights, as an optimizer applies a gradient.
///
/// It holds the optimizer's state, so use one learner for each layer, convolution or stack.
/// A clone, or one that was [saved](Self::save) and loaded, goes on to the same weights.
///
/// ```
/// use burn::prelude::*;
/// use burn_plasticity::prelude::*;
///
/// let device = Backend::select(None)?.device;
/// let mut layer = HopfieldConfig::new(784, 50).init(&device);
/// let mut learner = LearnerConfig::new().init();
/// for batch in Mnist::sample().train.to_tensor(&device).split(100, 0) {
///     learner.step(0.02, &mut layer, batch / 255.0)?;
/// }
/// assert_eq!(learner.steps(), 50);
/// # Ok::<(), burn_plasticity::Error>(())
/// ```
pub struct Learner {
    pub(super) config: LearnerConfig,
    pub(super) processor: Processor,
    pub(super) convolution: Convolution,
    /// One for each rule.
    pub(super) rules: Vec<RuleState>,
    pub(super) steps: u64,
    pub(super) last: Option<LastStep>,
    pub(super) warm_up: Option<WarmUp>,
    pub(super) lookout: Option<Lookout>,
    /// That of the batches so far, for a layer that learns without it.
    pub(super) common: Option<CommonDirection>,
}

#[derive(Debug, Clone)]
pub(super) struct LastStep {
    pub(super) path: ComputePath,
    pub(super) rate: LearningRate,
}

/// It leaves out the kernels' memory, which Burn's trainer would print with a model.
impl std::fmt::Debug for Learner {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Learner")
            .field("config", &self.config)
            .field("steps", &self.steps)
            .finish_non_exhaustive()
    }
}

impl Clone for Learner {
    fn clone(&self) -> Self {
        Self {
            rules: self.rules.clone(),
            steps: self.steps,
            last: self.last.clone(),
            warm_up: self.warm_up.clone(),
            lookout: self.lookout.clone(),
            common: self.common.clone(),
            ..self.config.init()
        }
    }
}

impl Learner {
    /// What it was made from.
    pub fn config(&self) -> &LearnerConfig {
        &self.config
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The path that the last step took.
    pub fn path(&self) -> Option<ComputePath> {
        self.last.as_ref().map(|last| last.path)
    }

    /// The last step's statistic for each unit, block after block: the moving threshold for BCM,
    /// `q` for Hopfield and SoftHebb, and the mean square of the output for Oja and Sanger.
    pub fn statistic(&self) -> Option<Tensor<1>> {
        let statistics: Vec<_> =
            self.rules.iter().map(RuleState::statistic).collect::<Option<_>>()?;
        statistics.into_iter().reduce(|first, next| Tensor::cat(vec![first, next], 0))
    }

    /// The steps that the block `only` has taken, or else all steps.
    pub(super) fn steps_of(&self, only: Option<usize>) -> u64 {
        only.map_or(self.steps, |block| self.rules.get(block).map_or(0, |state| state.steps))
    }
}
