//! The bridge from a rule's tensors to its GPU kernels.

use burn::module::Param;
use burn::tensor::{DType, Tensor};

use super::tuned::{Stride, interaction, is_unchanged};
use crate::backend::param::replace;
use crate::backend::place::gpu_of;
use crate::gpu::{BcmKernels, BcmOutput, BcmStep, HopfieldKernels, powered};
use crate::hebbian::{Bcm, BcmThreshold, Builtin, Rule};
use crate::kernel::{Descent, HopfieldStep};

/// Whether `rule` has GPU kernels, and lies where they run.
pub(super) fn has_kernels(rule: &impl Rule) -> bool {
    matches!(rule.builtin(), Some(Builtin::Hopfield(_) | Builtin::Bcm(_)))
        && rule.weight().dtype() == DType::F32
        && gpu_of(&rule.weight().device()).is_some()
}

#[derive(Debug, Default)]
pub(super) struct GpuKernels {
    hopfield: HopfieldKernels,
    bcm: BcmKernels,
    /// The weights as the last step left them; see [`is_unchanged`].
    left: Option<Param<Tensor<2>>>,
}

impl GpuKernels {
    /// The last step's statistic for each unit.
    pub(super) fn statistic(&self) -> Option<Tensor<1>> {
        self.hopfield.statistic().or_else(|| self.bcm.statistic())
    }

    pub(super) fn step(&mut self, rule: &mut impl Rule, batch: Tensor<2>, stride: Stride<'_>) {
        if !is_unchanged(self.left.take(), rule.weight()) {
            self.hopfield.forget_weights();
        }
        let descent = |decay| Descent::new(stride.optimizer, stride.rate, decay, stride.step);
        match rule.builtin_mut() {
            Some(Builtin::Hopfield(layer)) => {
                let (p, delta) = (layer.p as f32, layer.delta as f32);
                let step =
                    HopfieldStep { p, k: layer.k, delta, descent: descent(layer.weight_decay) };
                replace(&mut layer.weight, |weights| {
                    (self.hopfield.step(step, batch, weights, stride.moments), ())
                });
            }
            Some(Builtin::Bcm(layer)) => {
                let step = BcmStep {
                    output: output_of(layer),
                    memory_factor: layer.memory_factor as f32,
                    use_moving_threshold: layer.threshold == BcmThreshold::Moving,
                    descent: descent(layer.weight_decay),
                };
                replace(&mut layer.moving_threshold, |moving| {
                    let moving = replace(&mut layer.weight, |weights| {
                        self.bcm.step(step, batch, (weights, moving), stride.moments)
                    });
                    (moving, ())
                });
                // A learner that goes on with another rule must not report the old one's statistic.
                self.hopfield = HopfieldKernels::default();
            }
            _ => unreachable!("only Hopfield and BCM have GPU kernels"),
        }
        self.left = Some(rule.weight().clone());
    }
}

/// The forward pass of a rule that [has kernels](has_kernels), for one batch after another.
pub(super) fn projection(rule: &impl Rule) -> Box<dyn Fn(Tensor<2>) -> Tensor<2>> {
    let weights = rule.weight().val().without_autodiff();
    match rule.builtin() {
        Some(Builtin::Hopfield(layer)) => {
            let powered = powered(weights, layer.output_exponent() as f32).t();
            Box::new(move |batch| batch.matmul(powered.clone()))
        }
        Some(Builtin::Bcm(layer)) => {
            let output = output_of(layer);
            Box::new(move |batch| output.of(batch, weights.clone()))
        }
        _ => unreachable!("only Hopfield and BCM have GPU kernels"),
    }
}

fn output_of(layer: &Bcm) -> BcmOutput {
    BcmOutput { interaction: interaction(layer), activation: layer.activation }
}
