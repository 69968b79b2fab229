//! Izhikevich, "Simple model of spiking neurons", IEEE Transactions on Neural Networks, 2003.

use burn::prelude::*;

use super::dynamics::{Dynamics, Traits, Variables, midpoint};
use crate::Error;
use crate::error::{require_finite, require_positive};
use crate::names::lookup;

const START: f64 = -65.0;

/// Izhikevich's neuron, with the potential in mV and the current in mV a ms.
///
/// ```text
/// dv/dt = 0.04 v^2 + 5 v + 140 - u + I
/// du/dt = a (b v - u)
/// at v = 30:  v = c,  u += d
/// ```
///
/// It starts at `v = -65` and `u = b v`. A preset parses from its name: `"fast spiking".parse()`.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct Izhikevich {
    /// The rate of recovery. Default: 0.02
    #[config(default = 0.02)]
    pub a: f64,
    /// How closely recovery follows the potential. Default: 0.2
    #[config(default = 0.2)]
    pub b: f64,
    /// The potential after a spike. Default: -65
    #[config(default = "-65.0")]
    pub c: f64,
    /// What a spike adds to the recovery. Default: 8
    #[config(default = 8.0)]
    pub d: f64,
}

impl Izhikevich {
    /// Most excitatory cortical neurons: the intervals lengthen. The default.
    pub const REGULAR_SPIKING: Self = Self { a: 0.02, b: 0.2, c: -65.0, d: 8.0 };
    /// A burst, and then single spikes.
    pub const INTRINSICALLY_BURSTING: Self = Self { a: 0.02, b: 0.2, c: -55.0, d: 4.0 };
    /// Repeated bursts.
    pub const CHATTERING: Self = Self { a: 0.02, b: 0.2, c: -50.0, d: 2.0 };
    /// An interneuron that hardly slows.
    pub const FAST_SPIKING: Self = Self { a: 0.1, b: 0.2, c: -65.0, d: 2.0 };
    /// An interneuron that fires under a weak current, and slows.
    pub const LOW_THRESHOLD_SPIKING: Self = Self { a: 0.02, b: 0.25, c: -65.0, d: 2.0 };
    /// Bursts when released from inhibition.
    pub const THALAMO_CORTICAL: Self = Self { a: 0.02, b: 0.25, c: -65.0, d: 0.05 };
    /// Oscillates below the threshold.
    pub const RESONATOR: Self = Self { a: 0.1, b: 0.26, c: -65.0, d: 2.0 };

    const NAMES: &[(&str, Self)] = &[
        ("regular_spiking", Self::REGULAR_SPIKING),
        ("intrinsically_bursting", Self::INTRINSICALLY_BURSTING),
        ("chattering", Self::CHATTERING),
        ("fast_spiking", Self::FAST_SPIKING),
        ("low_threshold_spiking", Self::LOW_THRESHOLD_SPIKING),
        ("thalamo_cortical", Self::THALAMO_CORTICAL),
        ("resonator", Self::RESONATOR),
    ];
}

impl std::str::FromStr for Izhikevich {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let short = ["rs", "ib", "ch", "fs", "lts", "tc", "rz"].into_iter().zip(Self::NAMES);
        let short = Vec::from_iter(short.map(|(short, (_, preset))| (short, preset.clone())));
        lookup(("Izhikevich preset", name), Self::NAMES, &short)
    }
}

impl Dynamics for Izhikevich {
    fn validate(&self) -> Result<(), Error> {
        require_positive("a", self.a)?;
        require_finite("b", self.b)?;
        require_finite("c", self.c)?;
        require_finite("d", self.d)
    }

    fn traits(&self) -> Traits {
        Traits {
            rest: START,
            threshold: 30.0,
            reset: Some(self.c),
            refractory_steps: 0,
            capacitance: 1.0,
            longest_step: (0.25 / self.a).min(0.1),
            jump: self.d,
        }
    }

    fn resting_variables(&self) -> Vec<f64> {
        vec![self.b * START]
    }

    fn advance(&self, now: Variables, current: Tensor<2>, peak: Tensor<2>, dt: f64) -> Variables {
        midpoint(now, peak, dt, |v, u| {
            let dv = (v.clone() * 0.04 + 5.0) * v.clone() + 140.0 - u.clone() + current.clone();
            [dv, (v * self.b - u) * self.a]
        })
    }
}
