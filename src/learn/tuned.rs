//! The bridge from a rule's tensors to its CPU kernel.

use burn::module::Param;
use burn::tensor::Tensor;

use super::Optimizer;
use super::processor::Processor;
use crate::backend::host::{Values, edit};
use crate::backend::param::{has_adapter, replace};
use crate::hebbian::{Bcm, BcmThreshold, Builtin, Hopfield, Rule};
use crate::kernel::{
    Batch, BcmKernel, BcmStep, Descent, HopfieldKernel, HopfieldStep, Interaction, LinearKernel,
    NotFinite, Projection, Synapses,
};
use crate::nn::Activation;

/// What the optimizer contributes to a step.
pub(super) struct Stride<'a> {
    pub(super) optimizer: Optimizer,
    pub(super) rate: f64,
    /// Counted from 1.
    pub(super) step: u64,
    pub(super) moments: &'a mut Vec<Tensor<2>>,
}

#[derive(Debug, Default)]
pub(super) struct Kernels {
    hopfield: HopfieldKernel,
    bcm: BcmKernel,
    pub(super) linear: LinearKernel,
    /// The weights as the last step left them; see [`is_unchanged`].
    left: Option<Param<Tensor<2>>>,
    /// The last step's statistic for each unit.
    pub(super) statistic: Vec<f32>,
}

impl Kernels {
    pub(super) fn step(
        &mut self,
        processor: &mut Processor,
        layer: &mut impl Rule,
        batch: Batch<'_>,
        stride: Stride<'_>,
    ) -> Result<(), NotFinite> {
        if !is_unchanged(self.left.take(), layer.weight()) {
            self.hopfield.forget_weights();
            self.bcm.forget_weights();
        }
        self.statistic.resize(layer.units(), 0.0);
        if let Some(Builtin::Linear(rule, weight_decay)) = layer.builtin() {
            let step =
                (rule, Descent::new(stride.optimizer, stride.rate, weight_decay, stride.step));
            let Processor { isa, team } = processor;
            return with_synapses(layer.weight_mut(), stride.moments, |synapses| {
                self.linear.step(*isa, team, step, batch, synapses, &mut self.statistic)
            });
        }
        match layer.builtin_mut() {
            Some(Builtin::Hopfield(layer)) => {
                self.step_hopfield(processor, layer, batch, stride)?
            }
            Some(Builtin::Bcm(layer)) => self.step_bcm(processor, layer, batch, stride)?,
            _ => unreachable!("only built-in rules take the tuned path"),
        }
        self.left = Some(layer.weight().clone());
        Ok(())
    }

    fn step_hopfield(
        &mut self,
        processor: &mut Processor,
        layer: &mut Hopfield,
        batch: Batch<'_>,
        stride: Stride<'_>,
    ) -> Result<(), NotFinite> {
        let descent = Descent::new(stride.optimizer, stride.rate, layer.weight_decay, stride.step);
        let step =
            HopfieldStep { p: layer.p as f32, k: layer.k, delta: layer.delta as f32, descent };
        with_synapses(&mut layer.weight, stride.moments, |synapses| {
            self.hopfield.step(
                processor.isa,
                &mut processor.team,
                step,
                batch,
                synapses,
                &mut self.statistic,
            )
        })
    }

    fn step_bcm(
        &mut self,
        processor: &mut Processor,
        layer: &mut Bcm,
        batch: Batch<'_>,
        stride: Stride<'_>,
    ) -> Result<(), NotFinite> {
        let activation = layer.activation;
        let step = BcmStep {
            interaction: interaction(layer),
            activate: &|values| activation.apply(values),
            memory_factor: layer.memory_factor as f32,
            use_moving_threshold: layer.threshold == BcmThreshold::Moving,
            descent: Descent::new(stride.optimizer, stride.rate, layer.weight_decay, stride.step),
        };
        replace(&mut layer.moving_threshold, |moving| {
            edit(moving, |moving| {
                with_synapses(&mut layer.weight, stride.moments, |synapses| {
                    self.bcm.step(processor.isa, &mut processor.team, step, batch, synapses, moving)
                })?;
                self.statistic.copy_from_slice(moving);
                Ok(())
            })
        })
    }
}

/// Whether what the kernels cached of the weights is still true. Holding those that the last step
/// `left` makes any outside change a copy, so it is if this step meets the very same parameter.
/// An adapter can change behind it.
pub(super) fn is_unchanged(left: Option<Param<Tensor<2>>>, weight: &Param<Tensor<2>>) -> bool {
    left.is_some_and(|left| std::ptr::eq::<Tensor<2>>(&*left, &**weight)) && !has_adapter(weight)
}

/// Lends a built-in rule's forward pass to `work`.
pub(super) fn with_projection<T>(rule: &impl Rule, work: impl FnOnce(Projection<'_>) -> T) -> T {
    let (exponent, interaction, activation) =
        match rule.builtin().expect("only built-in rules take the tuned path") {
            Builtin::Hopfield(layer) => (layer.output_exponent() as f32, None, Activation::Linear),
            Builtin::Bcm(layer) => (1.0, interaction(layer), layer.activation),
            Builtin::Linear(..) => (1.0, None, Activation::Linear),
        };
    let (weights, activate) =
        (&Values::of(&rule.weight().val()), &|values: &mut _| activation.apply(values));
    work(Projection { weights, exponent, interaction, activate })
}

pub(super) fn interaction(layer: &Bcm) -> Option<Interaction> {
    layer
        .interaction_factors()
        .map(|[own, shared]| Interaction { own: own as f32, shared: shared as f32 })
}

/// Lends the memory of the weights and moments to `work`.
fn with_synapses<R>(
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
