//! From the layer's tensors to its kernels.

#[cfg(feature = "_gpu")]
use burn::tensor::Tensor;

use super::Hopfield;
use crate::Result;
use crate::backend::processor::Processor;
use crate::hebbian::from_data::Start;
use crate::hebbian::start::PRECISION;
use crate::hebbian::tuned::{
    CpuInput, KernelOutput, KernelState, KernelStep, Sizes, Tuned, with_synapses,
};
#[cfg(feature = "_gpu")]
use crate::{backend::param::replace, gpu};
use kernels::{HopfieldStep, NotFinite, RankingKernel};

impl Hopfield {
    fn kernel_settings(&self, step: &KernelStep<'_>) -> HopfieldStep {
        let optimizer_step = step.optimizer_step(self.weight_decay);
        let (delta, precision) = (self.delta as f32, self.precision.unwrap_or(PRECISION) as f32);
        HopfieldStep { p: self.p as f32, k: self.k, delta, precision, optimizer_step }
    }
}

impl Tuned for Hopfield {
    fn check_settings(&self) -> Result<()> {
        self.config().validate()
    }

    fn output(&self) -> KernelOutput {
        KernelOutput { exponent: self.output_exponent() as f32, ..KernelOutput::LINEAR }
    }

    fn competes_in_norm(&self) -> Option<f64> {
        Some(self.p)
    }

    fn start(&self) -> Option<Start> {
        self.start
    }

    fn usual_rate(&self, sizes: Sizes) -> f64 {
        sizes.normalized_rate()
    }

    fn step_on_cpu(
        &mut self,
        step: KernelStep<'_>,
        input: CpuInput<'_>,
        statistic: &mut [f32],
    ) -> Result<(), NotFinite> {
        let (settings, Processor { isa, team }) = (self.kernel_settings(&step), input.processor);
        let kernel = step.kernel.of::<RankingKernel>();
        with_synapses(&mut self.weight, step.moments, |synapses| {
            kernel.hopfield_step(*isa, team, settings, input.batch, synapses, statistic)
        })
    }

    #[cfg(feature = "_gpu")]
    fn has_gpu_kernels(&self) -> bool {
        true
    }

    #[cfg(feature = "_gpu")]
    fn step_on_gpu(&mut self, step: KernelStep<'_>, batch: Tensor<2>) {
        let settings = self.kernel_settings(&step);
        let kernels = step.kernel.of::<gpu::HopfieldKernels>();
        replace(&mut self.weight, |weights| {
            (kernels.step(settings, batch, weights, step.moments), ())
        });
    }

    #[cfg(feature = "_gpu")]
    fn output_on_gpu(&self) -> Box<dyn Fn(Tensor<2>) -> Tensor<2>> {
        let weights = self.weight.val().without_autodiff();
        let powered = gpu::powered(weights, self.output_exponent() as f32).t();
        Box::new(move |batch| batch.matmul(powered.clone()))
    }
}

impl KernelState for RankingKernel {
    fn forget_weights(&mut self) {
        self.forget_weights();
    }
}

#[cfg(feature = "_gpu")]
impl KernelState for gpu::HopfieldKernels {
    fn forget_weights(&mut self) {
        self.forget_weights();
    }

    fn statistic(&self) -> Option<Tensor<1>> {
        self.statistic()
    }
}
