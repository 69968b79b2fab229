//! The equations of the neurons between spikes.

mod adaptive_exponential;
mod hodgkin_huxley;
mod izhikevich;
mod linear;

use burn::tensor::Tensor;
use serde::{Deserialize, Serialize};

pub use adaptive_exponential::AdaptiveExponential;
pub use hodgkin_huxley::HodgkinHuxley;
pub use izhikevich::Izhikevich;
pub(super) use linear::Affine;
pub use linear::{IntegrateAndFire, Leaky};

use crate::Result;

/// The equations that neurons follow. Each model converts to it with `into()`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
#[non_exhaustive]
pub enum NeuronModel {
    /// Integrate-and-fire.
    IntegrateAndFire(IntegrateAndFire),
    /// Leaky integrate-and-fire.
    Leaky(Leaky),
    /// Izhikevich's.
    Izhikevich(Izhikevich),
    /// Adaptive exponential integrate-and-fire.
    AdaptiveExponential(AdaptiveExponential),
    /// Hodgkin and Huxley's.
    HodgkinHuxley(HodgkinHuxley),
}

macro_rules! models {
    ($($model:ident),*) => {
        $(impl From<$model> for NeuronModel {
            fn from(model: $model) -> Self {
                Self::$model(model)
            }
        })*

        impl NeuronModel {
            pub(super) fn dynamics(&self) -> &dyn Dynamics {
                match self {
                    $(Self::$model(model) => model,)*
                }
            }
        }
    };
}
models!(IntegrateAndFire, Leaky, Izhikevich, AdaptiveExponential, HodgkinHuxley);

/// The constants of a model that the neurons around it need.
#[derive(Debug, Clone, Copy)]
pub(super) struct Traits {
    /// The potential at the start.
    pub(super) rest: f64,
    pub(super) threshold: f64,
    /// The potential after a spike; `None` where the equations bring it down.
    pub(super) reset: Option<f64>,
    pub(super) refractory_steps: usize,
    /// The current that lifts the potential by 1 in 1 ms.
    pub(super) capacitance: f64,
    /// Longer steps are subdivided.
    pub(super) longest_step: f64,
    /// What a spike adds to the first variable.
    pub(super) jump: f64,
}

/// A model's variables, each `[batch, units]`.
pub(super) type Variables = (Tensor<2>, Vec<Tensor<2>>);

pub(super) trait Dynamics {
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

/// Far below any reversal potential. A floor keeps an absurd current from overflowing a model.
const LOWEST_POTENTIAL: f64 = -150.0;

/// The midpoint method on a potential and one more variable.
///
/// The equations blow up past the `peak`, where the neuron has fired anyway, so `slopes` never sees that.
fn midpoint(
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
