//! Brette and Gerstner, "Adaptive exponential integrate-and-fire model as an effective description
//! of neuronal activity", Journal of Neurophysiology, 2005.

use burn::prelude::*;

use super::dynamics::{Dynamics, Traits, Variables, midpoint};
use crate::Error;
use crate::error::{require_finite, require_positive};

/// Past `exp(20)` the neuron fires within any step.
const LARGEST_EXPONENT: f64 = 20.0;

/// The adaptive exponential neuron, with the potential in mV and currents in pA.
///
/// ```text
/// C dv/dt     = gL (EL - v) + gL DeltaT exp((v - VT) / DeltaT) - w + I
/// tau_w dw/dt = a (v - EL) - w
/// at v = VT + 5 DeltaT:  v = EL,  w += b
/// ```
///
/// The defaults are the paper's pyramidal cell.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct AdaptiveExponential {
    /// `C`, in pF. Default: 281
    #[config(default = 281.0)]
    pub capacitance: f64,
    /// `gL`, in nS. Default: 30
    #[config(default = 30.0)]
    pub leak_conductance: f64,
    /// `EL`. Default: -70.6
    #[config(default = "-70.6")]
    pub rest: f64,
    /// `VT`, where the upswing of a spike begins. Default: -50.4
    #[config(default = "-50.4")]
    pub onset: f64,
    /// `DeltaT`: the smaller, the sharper the onset. Default: 2
    #[config(default = 2.0)]
    pub slope_factor: f64,
    /// `tau_w`, in ms. Default: 144
    #[config(default = 144.0)]
    pub adaptation_tau: f64,
    /// Adaptation below the threshold, in nS. Default: 4
    #[config(default = 4.0)]
    pub a: f64,
    /// What a spike adds to the adaptation. Default: 80.5
    #[config(default = 80.5)]
    pub b: f64,
}

impl Dynamics for AdaptiveExponential {
    fn validate(&self) -> Result<(), Error> {
        require_positive("capacitance", self.capacitance)?;
        require_positive("leak_conductance", self.leak_conductance)?;
        require_finite("rest", self.rest)?;
        require_finite("onset", self.onset)?;
        require_positive("slope_factor", self.slope_factor)?;
        require_positive("adaptation_tau", self.adaptation_tau)?;
        require_finite("a", self.a)?;
        require_finite("b", self.b)
    }

    fn traits(&self) -> Traits {
        let fastest = self.adaptation_tau.min(self.capacitance / self.leak_conductance);
        Traits {
            rest: self.rest,
            threshold: self.onset + 5.0 * self.slope_factor,
            reset: Some(self.rest),
            refractory_steps: 0,
            capacitance: self.capacitance,
            longest_step: (0.25 * fastest).min(0.1),
            jump: self.b,
        }
    }

    fn resting_variables(&self) -> Vec<f64> {
        vec![0.0]
    }

    fn advance(&self, now: Variables, current: Tensor<2>, peak: Tensor<2>, dt: f64) -> Variables {
        midpoint(now, peak, dt, |v, w| {
            let exponent =
                ((v.clone() - self.onset) / self.slope_factor).clamp_max(LARGEST_EXPONENT);
            let above_rest = v - self.rest;
            let own =
                (exponent.exp() * self.slope_factor - above_rest.clone()) * self.leak_conductance;
            [
                (own - w.clone() + current.clone()) / self.capacitance,
                (above_rest * self.a - w) / self.adaptation_tau,
            ]
        })
    }
}
