//! The models whose step is exact: Lapicque's integrate-and-fire neuron, with and without its leak.

use burn::prelude::*;

use super::dynamics::{Affine, Dynamics, Traits, Variables};
use crate::Error;
use crate::error::{require_finite, require_positive};

/// Integrate-and-fire: `C dv/dt = I`.
///
/// It starts at 0, fires at 1, is reset to 0, and has no refractory period.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct IntegrateAndFire {
    /// `C`: in nF, if the current is in nA and the potential in mV. Default: 1
    #[config(default = 1.0)]
    pub capacitance: f64,
}

impl IntegrateAndFire {
    fn step(&self, dt: f64) -> Affine {
        Affine { decay: 1.0, gain: dt / self.capacitance, offset: 0.0 }
    }
}

impl Dynamics for IntegrateAndFire {
    fn validate(&self) -> Result<(), Error> {
        require_positive("capacitance", self.capacitance)
    }

    fn traits(&self) -> Traits {
        Traits {
            rest: 0.0,
            threshold: 1.0,
            reset: Some(0.0),
            refractory_steps: 0,
            capacitance: self.capacitance,
            longest_step: f64::INFINITY,
            jump: 0.0,
        }
    }

    fn affine(&self, dt: f64) -> Option<Affine> {
        Some(self.step(dt))
    }

    fn advance(&self, now: Variables, current: Tensor<2>, _: Tensor<2>, dt: f64) -> Variables {
        self.step(dt).apply(now, current)
    }
}

/// Leaky integrate-and-fire: `tau dv/dt = rest - v + R I`, solved exactly over each step.
///
/// It fires at 1 above its rest, is reset to its rest, and is then refractory for 2 steps.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct Leaky {
    /// The membrane's time constant, in ms. Default: 10
    #[config(default = 10.0)]
    pub tau: f64,
    /// The resting potential. Default: 0
    #[config(default = 0.0)]
    pub rest: f64,
    /// `R`: in megohms, if the current is in nA and the potential in mV. Default: 1
    #[config(default = 1.0)]
    pub resistance: f64,
}

impl Leaky {
    fn step(&self, dt: f64) -> Affine {
        let leak = -(-dt / self.tau).exp_m1();
        Affine { decay: 1.0 - leak, gain: leak * self.resistance, offset: leak * self.rest }
    }
}

impl Dynamics for Leaky {
    fn validate(&self) -> Result<(), Error> {
        require_positive("tau", self.tau)?;
        require_finite("rest", self.rest)?;
        require_positive("resistance", self.resistance)
    }

    fn traits(&self) -> Traits {
        Traits {
            rest: self.rest,
            threshold: self.rest + 1.0,
            reset: Some(self.rest),
            refractory_steps: 2,
            capacitance: self.tau / self.resistance,
            longest_step: f64::INFINITY,
            jump: 0.0,
        }
    }

    fn affine(&self, dt: f64) -> Option<Affine> {
        Some(self.step(dt))
    }

    fn advance(&self, now: Variables, current: Tensor<2>, _: Tensor<2>, dt: f64) -> Variables {
        self.step(dt).apply(now, current)
    }
}
