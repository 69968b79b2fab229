//! Hodgkin and Huxley, "A quantitative description of membrane current and its application to
//! conduction and excitation in nerve", Journal of Physiology, 1952.

use burn::prelude::*;

use super::dynamics::{Dynamics, LOWEST_POTENTIAL, Traits, Variables};
use crate::Error;
use crate::error::{require_at_least, require_finite, require_positive};

const START: f64 = -65.0;
/// `alpha / (alpha + beta)` of `m`, `h` and `n` at [`START`].
const RESTING_GATES: [f64; 3] = [0.052_932_485, 0.596_120_754, 0.317_676_914];

/// The squid axon, with the potential in mV, conductances in mS/cm2 and the current in uA/cm2.
///
/// ```text
/// C dv/dt = gNa m^3 h (ENa - v) + gK n^4 (EK - v) + gL (EL - v) + I
/// dx/dt   = alpha_x(v) (1 - x) - beta_x(v) x        for x = m, h, n
/// ```
///
/// It starts at -65 mV with its gates settled. A spike is an upward crossing of the threshold, 0 by
/// default. The equations themselves reset it and make it refractory.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct HodgkinHuxley {
    /// `C`, in uF/cm2. Default: 1
    #[config(default = 1.0)]
    pub capacitance: f64,
    /// `gNa`. Default: 120
    #[config(default = 120.0)]
    pub sodium_conductance: f64,
    /// `gK`. Default: 36
    #[config(default = 36.0)]
    pub potassium_conductance: f64,
    /// `gL`. Default: 0.3
    #[config(default = 0.3)]
    pub leak_conductance: f64,
    /// `ENa`. Default: 50
    #[config(default = 50.0)]
    pub sodium_reversal: f64,
    /// `EK`. Default: -77
    #[config(default = "-77.0")]
    pub potassium_reversal: f64,
    /// `EL`. Default: -54.387
    #[config(default = "-54.387")]
    pub leak_reversal: f64,
}

/// `x / (1 - exp(-x))`, by its series around the removable singularity at 0.
fn ramp(x: Tensor<2>) -> Tensor<2> {
    let near = x.clone().abs().lower_elem(0.1);
    let series = (x.clone() / 12.0 + 0.5) * x.clone() + 1.0;
    // The unused branch must be finite too, or its gradient is NaN.
    let x = x.mask_fill(near.clone(), 1.0);
    (x.clone() / (-(-x).exp() + 1.0)).mask_where(near, series)
}

/// `alpha` and `beta` of `m`, `h` and `n`, in 1/ms.
fn rates(v: Tensor<2>) -> [[Tensor<2>; 2]; 3] {
    let v = v.clamp(LOWEST_POTENTIAL, -LOWEST_POTENTIAL);
    let scaled = |centre: f64, width: f64| (v.clone() - centre) / width;
    [
        [ramp(scaled(-40.0, 10.0)), scaled(-65.0, -18.0).exp() * 4.0],
        [scaled(-65.0, -20.0).exp() * 0.07, (scaled(-35.0, -10.0).exp() + 1.0).recip()],
        [ramp(scaled(-55.0, 10.0)) * 0.1, scaled(-65.0, -80.0).exp() * 0.125],
    ]
}

/// Solves `dx/dt = drive - rate x` exactly over `dt`, which is stable at any step.
fn relax(x: Tensor<2>, drive: Tensor<2>, rate: Tensor<2>, dt: f64) -> Tensor<2> {
    let settled = drive / rate.clone();
    (x - settled.clone()) * (rate * -dt).exp() + settled
}

impl Dynamics for HodgkinHuxley {
    fn validate(&self) -> Result<(), Error> {
        require_positive("capacitance", self.capacitance)?;
        require_at_least("sodium_conductance", self.sodium_conductance, 0.0)?;
        require_at_least("potassium_conductance", self.potassium_conductance, 0.0)?;
        require_positive("leak_conductance", self.leak_conductance)?;
        require_finite("sodium_reversal", self.sodium_reversal)?;
        require_finite("potassium_reversal", self.potassium_reversal)?;
        require_finite("leak_reversal", self.leak_reversal)
    }

    fn traits(&self) -> Traits {
        Traits {
            rest: START,
            threshold: 0.0,
            reset: None,
            refractory_steps: 0,
            capacitance: self.capacitance,
            longest_step: 0.05,
            jump: 0.0,
        }
    }

    fn resting_variables(&self) -> Vec<f64> {
        RESTING_GATES.into()
    }

    // The gates move first and the potential then sees them: a leapfrog, of second order.
    fn advance(&self, now: Variables, current: Tensor<2>, _: Tensor<2>, dt: f64) -> Variables {
        let (v, gates) = now;
        let gates: Vec<Tensor<2>> = (gates.into_iter().zip(rates(v.clone())))
            .map(|(gate, [alpha, beta])| relax(gate, alpha.clone(), alpha + beta, dt))
            .collect();
        let [m, h, n] = [0, 1, 2].map(|gate| gates[gate].clone());
        let sodium = m.clone().square() * m * h * self.sodium_conductance;
        let potassium = n.square().square() * self.potassium_conductance;
        let drive = sodium.clone() * self.sodium_reversal
            + potassium.clone() * self.potassium_reversal
            + (current + self.leak_conductance * self.leak_reversal);
        let conductance = sodium + potassium + self.leak_conductance;
        (relax(v, drive, conductance, dt / self.capacitance), gates)
    }
}
