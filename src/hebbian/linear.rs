//! The kernel that Oja's rule, Sanger's and SoftHebb share.

use super::Rule;
use super::from_data::Start;
use super::tuned::{CpuInput, KernelOutput, KernelState, KernelStep, Sizes, Tuned, with_synapses};
use crate::backend::processor::Processor;
use kernels::{LinearKernel, LinearRule, NotFinite};

/// A rule whose output is `X W^T`.
pub(super) trait LinearOutput: Rule {
    /// Which one it is, and its weight decay.
    fn kernel_settings(&self) -> (LinearRule, f64);

    fn start(&self) -> Option<Start> {
        None
    }
}

impl<R: LinearOutput> Tuned for R {
    fn output(&self) -> KernelOutput {
        KernelOutput::LINEAR
    }

    fn competes_in_norm(&self) -> Option<f64> {
        matches!(self.kernel_settings().0, LinearRule::SoftHebb { .. }).then_some(2.0)
    }

    fn start(&self) -> Option<Start> {
        LinearOutput::start(self)
    }

    fn usual_rate(&self, sizes: Sizes) -> f64 {
        match self.kernel_settings().0 {
            LinearRule::SoftHebb { .. } => sizes.normalized_rate(),
            // They diverge where the rate times the largest eigenvalue nears 1.
            _ => 0.2 / sizes.sample_square,
        }
    }

    fn step_on_cpu(
        &mut self,
        step: KernelStep<'_>,
        input: CpuInput<'_>,
        statistic: &mut [f32],
    ) -> Result<(), NotFinite> {
        let (rule, weight_decay) = self.kernel_settings();
        let settings = (rule, step.optimizer_step(weight_decay));
        let CpuInput { processor: Processor { isa, team }, batch, squares } = input;
        let kernel = step.kernel.of::<LinearKernel>();
        with_synapses(self.weight_mut(), step.moments, |synapses| {
            kernel.step(*isa, team, settings, (batch, squares), synapses, statistic)
        })
    }

    fn keeps_outputs(&self) -> bool {
        true
    }
}

impl KernelState for LinearKernel {
    fn outputs(&self) -> Option<&[f32]> {
        Some(self.outputs())
    }
}
