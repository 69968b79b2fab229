//! What the neurons need of a model, and the methods that models share.

use burn::tensor::Tensor;

use crate::Result;

/// The constants of a model that the neurons around it need.
#[derive(Debug, Clone, Copy)]
pub(in crate::spiking) struct Traits {
    /// The potential at the start.
    pub(in crate::spiking) rest: f64,
    pub(in crate::spiking) threshold: f64,
    /// The potential after a spike; `None` where the equations bring it down.
    pub(in crate::spiking) reset: Option<f64>,
    pub(in crate::spiking) refractory_steps: usize,
    /// The current that lifts the potential by 1 in 1 ms.
    pub(in crate::spiking) capacitance: f64,
    /// Longer steps are subdivided.
    pub(in crate::spiking) longest_step: f64,
    /// What a spike adds to the first variable.
    pub(in crate::spiking) jump: f64,
}

/// A model's variables, each `[batch, units]`.
pub(in crate::spiking) type Variables = (Tensor<2>, Vec<Tensor<2>>);

pub(in crate::spiking) trait Dynamics {
    fn validate(&self) -> Result<()>;

    fn traits(&self) -> Traits;

    /// The variables other than the potential, at the start.
    fn resting_variables(&self) -> Vec<f64> {
        Vec::new()
    }

    /// A step of `dt` in closed form, for the models that have a kernel.
    fn affine(&self, _dt: f64) -> Option<Affine> {
        None
    }

    /// The variables after `dt` under a constant `current`, with no reset.
    fn advance(&self, now: Variables, current: Tensor<2>, peak: Tensor<2>, dt: f64) -> Variables;
}

/// `v' = decay v + gain I + offset`.
#[derive(Debug, Clone, Copy)]
pub(in crate::spiking) struct Affine {
    pub(in crate::spiking) decay: f64,
    pub(in crate::spiking) gain: f64,
    pub(in crate::spiking) offset: f64,
}

impl Affine {
    pub(super) fn apply(self, (v, variables): Variables, current: Tensor<2>) -> Variables {
        (v * self.decay + (current * self.gain + self.offset), variables)
    }
}

/// Far below any reversal potential. A floor keeps an absurd current from overflowing a model.
pub(super) const LOWEST_POTENTIAL: f64 = -150.0;

/// The midpoint method on a potential and one more variable.
///
/// The equations blow up past the `peak`, where the neuron has fired anyway, so `slopes` never sees that.
pub(super) fn midpoint(
    (v, variables): Variables,
    peak: Tensor<2>,
    dt: f64,
    slopes: impl Fn(Tensor<2>, Tensor<2>) -> [Tensor<2>; 2],
) -> Variables {
    let (u, peak) = (variables[0].clone(), peak.without_autodiff().expand(v.dims()));
    let bounded = |v: Tensor<2>| v.clamp_min(LOWEST_POTENTIAL).min_pair(peak.clone());
    let [dv, du] = slopes(bounded(v.clone()), u.clone());
    let [dv, du] = slopes(bounded(v.clone() + dv * (dt / 2.0)), u.clone() + du * (dt / 2.0));
    ((v + dv * dt).clamp_min(LOWEST_POTENTIAL), vec![u + du * dt])
}
