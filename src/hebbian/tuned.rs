//! What a rule with kernels gives the learner.
//!
//! A rule gets a tuned path by implementing [`Tuned`], and returning itself from `Rule::kernels`.

use std::any::Any;
use std::fmt::Debug;

use burn::module::Param;
use burn::tensor::Tensor;

use super::from_data::Start;
use crate::Result;
use crate::backend::host::edit;
use crate::backend::param::replace;
use crate::backend::processor::Processor;
use crate::nn::Activation;
use kernels::{Batch, Interaction, NotFinite, Optimizer, OptimizerStep, Squares, Synapses};

/// A rule's kernels. Users cannot name this type, so it is no promise.
#[derive(Debug)]
pub struct RuleKernels<'a>(pub(crate) &'a dyn Tuned);

/// The same, for a step.
#[derive(Debug)]
pub struct RuleKernelsMut<'a>(pub(crate) &'a mut dyn Tuned);

/// The methods of `Rule` that are alike in every built-in rule.
macro_rules! weight_and_kernels {
    () => {
        fn weight(&self) -> &Param<Tensor<2>> {
            &self.weight
        }

        fn weight_mut(&mut self) -> &mut Param<Tensor<2>> {
            &mut self.weight
        }

        fn kernels(&self) -> Option<$crate::hebbian::tuned::RuleKernels<'_>> {
            Some($crate::hebbian::tuned::RuleKernels(self))
        }

        fn kernels_mut(&mut self) -> Option<$crate::hebbian::tuned::RuleKernelsMut<'_>> {
            Some($crate::hebbian::tuned::RuleKernelsMut(self))
        }
    };
}
pub(super) use weight_and_kernels;

pub(crate) trait Tuned: Debug {
    /// Checks that the settings still suit the weights, which a user can replace or load.
    fn check_settings(&self) -> Result<()> {
        Ok(())
    }

    /// The forward pass, as the CPU's kernels take it.
    fn output(&self) -> KernelOutput;

    /// If only a sample's strongest units move towards it: the norm that rows converge to.
    fn competes_in_norm(&self) -> Option<f64> {
        None
    }

    /// Its start, if that is taken from the data.
    fn start(&self) -> Option<Start> {
        None
    }

    /// The rate that suits it under SGD.
    fn usual_rate(&self, sizes: Sizes) -> f64;

    /// Takes a step, and writes each unit's statistic.
    fn step_on_cpu(
        &mut self,
        step: KernelStep<'_>,
        input: CpuInput<'_>,
        statistic: &mut [f32],
    ) -> Result<(), NotFinite>;

    /// Whether that step leaves the batch's outputs in [`KernelState::outputs`].
    fn keeps_outputs(&self) -> bool {
        false
    }

    #[cfg(feature = "_gpu")]
    fn has_gpu_kernels(&self) -> bool {
        false
    }

    #[cfg(feature = "_gpu")]
    fn step_on_gpu(&mut self, _step: KernelStep<'_>, _batch: Tensor<2>) {
        unreachable!("this rule has no GPU kernels")
    }

    /// The forward pass on a GPU, for one batch after another.
    #[cfg(feature = "_gpu")]
    fn output_on_gpu(&self) -> Box<dyn Fn(Tensor<2>) -> Tensor<2>> {
        unreachable!("this rule has no GPU kernels")
    }
}

/// What a rate depends on.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    /// The mean squared length of a sample.
    pub(crate) sample_square: f64,
    /// The root mean square of a weight.
    pub(crate) weight: f64,
}

impl Sizes {
    /// The rate of a rule that divides its change by the largest entry. Long rows need a higher one to turn as far.
    pub(super) fn normalized_rate(self) -> f64 {
        (0.1 * self.weight).max(0.02)
    }
}

/// `activation(interaction(X (sign(W) |W|^exponent)^T))`.
pub(crate) struct KernelOutput {
    pub(crate) exponent: f32,
    pub(crate) interaction: Option<Interaction>,
    pub(crate) activation: Activation,
}

impl KernelOutput {
    /// `X W^T`.
    pub(super) const LINEAR: Self =
        Self { exponent: 1.0, interaction: None, activation: Activation::Linear };
}

/// A batch for the CPU's kernels, and what they run on.
pub(crate) struct CpuInput<'a> {
    pub(crate) processor: &'a mut Processor,
    pub(crate) batch: Batch<'a>,
    /// The images, where the samples are their patches and that gives a faster product.
    pub(crate) squares: Option<&'a Squares>,
}

/// What the learner contributes to a step.
pub(crate) struct KernelStep<'a> {
    pub(crate) optimizer: Optimizer,
    pub(crate) rate: f64,
    /// Counted from 1.
    pub(crate) number: u64,
    pub(crate) moments: &'a mut Vec<Tensor<2>>,
    pub(crate) kernel: &'a mut KernelSlot,
}

impl KernelStep<'_> {
    pub(super) fn optimizer_step(&self, weight_decay: f64) -> OptimizerStep {
        OptimizerStep::new(self.optimizer, self.rate, weight_decay, self.number)
    }
}

/// What a kernel keeps from one step to the next.
pub(crate) trait KernelState: Any + Debug + Send + Sync {
    /// Drops what was derived from the weights, since something else has changed them.
    fn forget_weights(&mut self) {}

    /// The last batch's outputs, `[sample][unit]`, from the weights as they were before the step.
    fn outputs(&self) -> Option<&[f32]> {
        None
    }

    /// The last step's statistic for each unit, where it stays on a GPU.
    #[cfg(feature = "_gpu")]
    fn statistic(&self) -> Option<Tensor<1>> {
        None
    }
}

/// The state of whichever kernel took the last step.
#[derive(Debug, Default)]
pub(crate) struct KernelSlot(pub(crate) Option<Box<dyn KernelState>>);

impl KernelSlot {
    /// The state of the kernel `K`, which starts afresh if another took the last step.
    pub(super) fn of<K: KernelState + Default>(&mut self) -> &mut K {
        self.0.take_if(|state| !(&**state as &dyn Any).is::<K>());
        let state: &mut dyn Any = &mut **self.0.get_or_insert_with(|| Box::<K>::default());
        state.downcast_mut().expect("any other was just dropped")
    }
}

/// Lends the memory of the weights and moments to `work`.
pub(super) fn with_synapses<R>(
    weight: &mut Param<Tensor<2>>,
    moments: &mut Vec<Tensor<2>>,
    work: impl FnOnce(Synapses<'_>) -> R,
) -> R {
    fn lend<R>(moment: &mut Option<Tensor<2>>, work: impl FnOnce(&mut [f32]) -> R) -> R {
        let Some(tensor) = moment.take() else { return work(&mut []) };
        let (tensor, result) = edit(tensor, work);
        *moment = Some(tensor);
        result
    }
    let (mut first, mut second) = {
        let mut taken = moments.drain(..);
        (taken.next(), taken.next())
    };
    let result = replace(weight, |weights| {
        edit(weights, |weights| {
            lend(&mut first, |first| {
                lend(&mut second, |second| work(Synapses { weights, moments: [first, second] }))
            })
        })
    });
    moments.extend(first.into_iter().chain(second));
    result
}
