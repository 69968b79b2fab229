//! The equations of the neurons between spikes.

mod adaptive_exponential;
mod dynamics;
mod hodgkin_huxley;
mod izhikevich;
mod linear;

use serde::{Deserialize, Serialize};

pub use adaptive_exponential::AdaptiveExponential;
pub(super) use dynamics::Dynamics;
pub use hodgkin_huxley::HodgkinHuxley;
pub use izhikevich::Izhikevich;
pub use linear::{IntegrateAndFire, Leaky};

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
