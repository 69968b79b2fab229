//! The kernel that Oja's rule, Sanger's and SoftHebb share.

use super::Rule;
use super::tuned::{CpuInput, KernelOutput, KernelState, KernelStep, Tuned, with_synapses};
use crate::backend::processor::Processor;
use crate::kernel::{LinearKernel, LinearRule, NotFinite};

/// A rule whose output is `X W^T`.
pub(super) trait LinearOutput: Rule {
    /// Which one it is, and its weight decay.
    fn kernel_settings(&self) -> (LinearRule, f64);
}

impl<R: LinearOutput> Tuned for R {
    fn output(&self) -> KernelOutput {
        KernelOutput::LINEAR
    }

    fn competes_in_norm(&self) -> Option<f64> {
        matches!(self.kernel_settings().0, LinearRule::SoftHebb { .. }).then_some(2.0)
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
