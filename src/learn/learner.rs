//! One learning step at a time.

use burn::optim::LearningRate;
use burn::prelude::*;

use super::convolve::Convolution;
use super::input::batch_for;
use super::parallel::Crew;
use super::processor::Processor;
use super::pupil::Pupil;
use super::route::Route;
use super::step::{Rows, Step};
use super::{ComputePath, InstructionSet, Learn, Optimizer};
use crate::Error;
use crate::backend::failure::guarded;
use crate::backend::host::{Values, check_finite};
use crate::backend::place::is_cpu;
use crate::error::{or_panic, require_at_least};
use crate::hebbian::{Form, Shapes};
use crate::kernel::Batch;

/// Configuration of a [`Learner`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct LearnerConfig {
    /// Default: SGD
    #[config(default = "Optimizer::Sgd")]
    pub optimizer: Optimizer,
    /// Forces a path. Default: the tuned one wherever it exists
    pub path: Option<ComputePath>,
    /// The most threads that the tuned path uses on a CPU. The result does not depend on it.
    /// Default: as many as rayon, so `RAYON_NUM_THREADS` applies
    pub threads: Option<usize>,
    /// Forces the tuned path's vector instructions. Default: the widest available
    pub instructions: Option<InstructionSet>,
}

impl LearnerConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        self.try_init().map(drop)
    }

    /// Makes the learner.
    ///
    /// # Panics
    /// If [`validate`](Self::validate) fails.
    pub fn init(&self) -> Learner {
        or_panic(self.try_init())
    }

    pub(super) fn try_init(&self) -> Result<Learner, Error> {
        self.optimizer.validate()?;
        Ok(Learner {
            optimizer: self.optimizer,
            requested_path: self.path,
            processor: Processor::new(self.threads, self.instructions)?,
            convolution: Convolution::default(),
            pupils: Vec::new(),
            steps: 0,
            last: None,
        })
    }
}

/// Applies a rule's change to its weights, as an optimizer applies a gradient.
///
/// It holds the optimizer's state, so use one learner for each layer, convolution or stack.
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
#[derive(Debug)]
pub struct Learner {
    optimizer: Optimizer,
    requested_path: Option<ComputePath>,
    processor: Processor,
    convolution: Convolution,
    /// One for each rule.
    pub(super) pupils: Vec<Pupil>,
    pub(super) steps: u64,
    last: Option<LastStep>,
}

#[derive(Debug)]
struct LastStep {
    path: ComputePath,
    rate: LearningRate,
}

impl Learner {
    /// Takes one step on `batch`: `[batch, inputs]`, or `[batch, channels, ...]` for a convolution
    /// or a stack. A batch of one is fine. All blocks of a stack learn.
    ///
    /// On the CPU, a batch with NaN or an infinity is refused and changes nothing. On other
    /// devices a step reads nothing back, so it cannot tell: call [`check`](Self::check) now and then.
    ///
    /// Whitening that was never measured is measured on the first batch; see [`Learn::calibrate`].
    pub fn step<const D: usize>(
        &mut self,
        learning_rate: LearningRate,
        layer: &mut impl Learn,
        batch: Tensor<D>,
    ) -> Result<(), Error> {
        require_at_least("learning_rate", learning_rate, 0.0)?;
        let (batch, shapes) = batch_for(layer, &batch)?;
        guarded(&batch.device(), || self.step_on_tensor(learning_rate, layer, batch, &shapes, None))
    }

    /// Fails if the weights are no longer finite. On a GPU this waits for the device, and also
    /// fails if that has.
    pub fn check(&self, layer: &impl Learn) -> Result<(), Error> {
        if layer.form().has_finite_weights()? {
            return Ok(());
        }
        Err(Error::Diverged {
            step: self.steps,
            learning_rate: self.last.as_ref().map_or(0.0, |last| last.rate),
        })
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
        let statistics: Vec<_> = self.pupils.iter().map(Pupil::statistic).collect::<Option<_>>()?;
        statistics.into_iter().reduce(|first, next| Tensor::cat(vec![first, next], 0))
    }

    pub(super) fn route_for(&self, layer: &impl Learn) -> Result<Route, Error> {
        Route::choose(self.requested_path, layer)
    }

    /// The steps that the block `only` has taken, or else all steps.
    pub(super) fn steps_of(&self, only: Option<usize>) -> u64 {
        only.map_or(self.steps, |block| self.pupils.get(block).map_or(0, |pupil| pupil.steps))
    }

    /// Takes a step on rows that are beside the layer, but were not yet checked.
    pub(super) fn step_on_tensor(
        &mut self,
        rate: LearningRate,
        layer: &mut impl Learn,
        batch: Tensor<2>,
        shapes: &Shapes,
        only: Option<usize>,
    ) -> Result<(), Error> {
        // A dense kernel finds bad values as it reads them.
        if matches!(layer.form(), Form::Dense(_)) && self.route_for(layer)? == Route::Cpu {
            let values = Values::of(&batch);
            let rows = Rows::Host(Batch::whole(&values, shapes.inputs()));
            return self
                .step_on(rate, layer, rows, shapes, only)
                .or_else(|error| check_finite(&batch).and(Err(error)));
        }
        if is_cpu(&batch.device()) {
            check_finite(&batch)?;
        }
        if self.steps_of(only) == 0 {
            layer.form_mut().calibrate(&batch, shapes, only.filter(|&block| block > 0))?;
        }
        self.step_on(rate, layer, Rows::Device(batch), shapes, only)
    }

    /// Takes a step with every rule, or with the block `only`.
    pub(super) fn step_on(
        &mut self,
        rate: LearningRate,
        layer: &mut impl Learn,
        batch: Rows<'_>,
        shapes: &Shapes,
        only: Option<usize>,
    ) -> Result<(), Error> {
        let (route, depth) = (self.route_for(layer)?, layer.form().rules().len());
        self.pupils.resize_with(depth, Pupil::default);
        let processor = (route == Route::Cpu).then_some(&mut self.processor);
        let step = Step {
            optimizer: self.optimizer,
            rate,
            route,
            processor,
            convolution: &mut self.convolution,
        };
        step.take(layer.form_mut(), &mut self.pupils, batch, shapes, only).map_err(|error| {
            match error {
                Error::Diverged { .. } => {
                    Error::Diverged { step: self.steps + 1, learning_rate: rate }
                }
                other => other,
            }
        })?;
        self.steps += 1;
        self.last = Some(LastStep { path: route.path(), rate });
        Ok(())
    }

    /// Takes the steps of `plan` on the crew's devices.
    pub(super) fn step_across(
        &mut self,
        crew: &Crew,
        layer: &mut impl Learn,
        shapes: &Shapes,
        plan: &[(f64, Vec<u32>)],
    ) -> Result<(), Error> {
        self.pupils.resize_with(1, Pupil::default);
        crew.learn(layer, shapes, &mut self.pupils[0], self.optimizer, plan)?;
        self.steps += plan.len() as u64;
        self.last = plan.last().map(|&(rate, _)| LastStep { path: ComputePath::Tensor, rate });
        Ok(())
    }
}
