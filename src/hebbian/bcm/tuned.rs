//! From the layer's tensors to its kernels.

#[cfg(feature = "_gpu")]
use burn::tensor::Tensor;

use super::competition::MEAN_RESPONSE;
use super::{Bcm, BcmThreshold};
use crate::Result;
use crate::backend::host::edit;
use crate::backend::param::replace;
use crate::backend::processor::Processor;
use crate::error::require;
#[cfg(feature = "_gpu")]
use crate::gpu;
use crate::hebbian::Rule;
use crate::hebbian::from_data::Start;
use crate::hebbian::start::PRECISION;
use crate::hebbian::tuned::{
    CpuInput, KernelOutput, KernelState, KernelStep, Sizes, Tuned, with_synapses,
};
use kernels::{BcmKernel, BcmStep, CompetingBcmStep, Interaction, NotFinite, RankingKernel};

impl Bcm {
    fn kernel_interaction(&self) -> Option<Interaction> {
        self.interaction_factors()
            .map(|[own, shared]| Interaction { own: own as f32, shared: shared as f32 })
    }

    #[cfg(feature = "_gpu")]
    fn gpu_output(&self) -> gpu::BcmOutput {
        gpu::BcmOutput { interaction: self.kernel_interaction(), activation: self.activation }
    }
}

impl Tuned for Bcm {
    fn check_settings(&self) -> Result<()> {
        let ([found], units) = (self.moving_threshold.dims(), self.units());
        let each = format_args!("{units}, one for each unit");
        require(found == units, "the number of moving thresholds", found, each)?;
        self.config().validate()
    }

    fn output(&self) -> KernelOutput {
        let (interaction, activation) = (self.kernel_interaction(), self.activation);
        KernelOutput { exponent: 1.0, interaction, activation }
    }

    fn competes_in_norm(&self) -> Option<f64> {
        self.competitors.map(|_| 2.0)
    }

    fn start(&self) -> Option<Start> {
        self.start
    }

    // A step then moves a unit's output by the same amount at any scale of the data.
    fn usual_rate(&self, sizes: Sizes) -> f64 {
        self.competitors.map_or(0.015 / sizes.sample_square, |_| sizes.normalized_rate())
    }

    fn step_on_cpu(
        &mut self,
        step: KernelStep<'_>,
        input: CpuInput<'_>,
        statistic: &mut [f32],
    ) -> Result<(), NotFinite> {
        let (activation, Processor { isa, team }) = (self.activation, input.processor);
        let settings = BcmStep {
            interaction: self.kernel_interaction(),
            activate: &|values| activation.apply(values),
            memory_factor: self.memory_factor as f32,
            use_moving_threshold: self.threshold == BcmThreshold::Moving,
            precision: self.precision.unwrap_or(PRECISION) as f32,
            optimizer_step: step.optimizer_step(self.weight_decay),
        };
        let BcmStep { memory_factor, use_moving_threshold, precision, optimizer_step, .. } =
            settings;
        let total = (MEAN_RESPONSE * statistic.len() as f64) as f32;
        let competing = self.competitors.map(|competitors| CompetingBcmStep {
            competitors,
            total,
            memory_factor,
            use_moving_threshold,
            precision,
            optimizer_step,
        });
        let (kernel, batch) = (step.kernel, input.batch);
        replace(&mut self.moving_threshold, |moving| {
            edit(moving, |moving| {
                with_synapses(&mut self.weight, step.moments, |synapses| match competing {
                    Some(settings) => kernel
                        .of::<RankingKernel>()
                        .bcm_step(*isa, team, settings, batch, synapses, moving),
                    None => {
                        kernel.of::<BcmKernel>().step(*isa, team, settings, batch, synapses, moving)
                    }
                })?;
                statistic.copy_from_slice(moving);
                Ok(())
            })
        })
    }

    #[cfg(feature = "_gpu")]
    fn has_gpu_kernels(&self) -> bool {
        self.competitors.is_none()
    }

    #[cfg(feature = "_gpu")]
    fn step_on_gpu(&mut self, step: KernelStep<'_>, batch: Tensor<2>) {
        let settings = gpu::BcmStep {
            output: self.gpu_output(),
            memory_factor: self.memory_factor as f32,
            use_moving_threshold: self.threshold == BcmThreshold::Moving,
            precision: self.precision.unwrap_or(PRECISION) as f32,
            optimizer_step: step.optimizer_step(self.weight_decay),
        };
        let kernels = step.kernel.of::<gpu::BcmKernels>();
        replace(&mut self.moving_threshold, |moving| {
            let moving = replace(&mut self.weight, |weights| {
                kernels.step(settings, batch, (weights, moving), step.moments)
            });
            (moving, ())
        });
    }

    #[cfg(feature = "_gpu")]
    fn output_on_gpu(&self) -> Box<dyn Fn(Tensor<2>) -> Tensor<2>> {
        let (output, weights) = (self.gpu_output(), self.weight.val().without_autodiff());
        Box::new(move |batch| output.of(batch, weights.clone()))
    }
}

impl KernelState for BcmKernel {
    fn forget_weights(&mut self) {
        self.forget_weights();
    }
}

#[cfg(feature = "_gpu")]
impl KernelState for gpu::BcmKernels {
    fn statistic(&self) -> Option<Tensor<1>> {
        self.statistic()
    }
}
