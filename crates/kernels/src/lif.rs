//! Integrate-and-fire neurons over a sequence, forward and backward. Samples run in parallel.

use std::f32::consts::{FRAC_PI_2, LOG2_E};

use rayon::prelude::*;

use crate::support::denormals::{FADED, zero_below};
use crate::support::isa::Isa;
use crate::support::power::exp2;

/// The excess of a refractory neuron: it does not fire, and every surrogate is 0 there.
const HELD: f32 = f32::NEG_INFINITY;
/// That of a neuron which lost a competition: it does not fire and is reset, and every surrogate is 0 there too.
const INHIBITED: f32 = f32::INFINITY;

/// A surrogate gradient, with its sharpness.
#[derive(Debug, Clone, Copy)]
pub enum Slope {
    Sigmoid(f32),
    FastSigmoid(f32),
    Arctan(f32),
}

/// The output that a gradient belongs to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Upstream {
    Spikes,
    Potentials,
}

/// Sequences are `[batch, steps, units]`, and states `[batch, units]`.
#[derive(Debug)]
pub struct Integrator {
    pub isa: Isa,
    pub steps: usize,
    pub thresholds: Vec<f32>,
    pub decay: f32,
    pub gain: f32,
    pub offset: f32,
    pub reset: f32,
    pub subtract: bool,
    pub refractory_steps: f32,
    pub slope: Slope,
    pub winners: Option<usize>,
}

impl Integrator {
    /// The spikes, the potentials, and by how much each potential exceeded its threshold.
    pub fn forward(
        &self,
        currents: &[f32],
        start: &[f32],
        refractory: &mut [f32],
    ) -> [Vec<f32>; 3] {
        let units = self.thresholds.len();
        let len = self.steps * units;
        let [mut spikes, mut potentials, mut excess] = [(); 3].map(|()| vec![0.0; currents.len()]);
        let outputs = (
            spikes.par_chunks_mut(len),
            potentials.par_chunks_mut(len),
            excess.par_chunks_mut(len),
        );
        (
            outputs,
            currents.par_chunks(len),
            start.par_chunks(units),
            refractory.par_chunks_mut(units),
        )
            .into_par_iter()
            .for_each(|((spikes, potentials, excess), currents, start, refractory)| {
                let (mut potential, mut crossed) = (start.to_vec(), Vec::new());
                self.isa.vectorize(
                    #[inline(always)]
                    || {
                        for at in (0..len).step_by(units) {
                            let (spikes, excess) = (&mut spikes[at..], &mut excess[at..]);
                            self.step(&currents[at..], &mut potential, refractory, spikes, excess);
                            if let Some(bar) = self.bar(&excess[..units], &mut crossed) {
                                self.inhibit(bar, [&mut potential, refractory, spikes, excess]);
                            }
                            potentials[at..][..units].copy_from_slice(&potential);
                        }
                    },
                );
            });
        [spikes, potentials, excess]
    }

    #[inline(always)]
    fn step(
        &self,
        current: &[f32],
        potential: &mut [f32],
        refractory: &mut [f32],
        spikes: &mut [f32],
        excess: &mut [f32],
    ) {
        let Self { decay, gain, offset, reset, subtract, refractory_steps, .. } = *self;
        let units = potential.len();
        let (current, thresholds) = (&current[..units], &self.thresholds[..units]);
        let (refractory, spikes, excess) =
            (&mut refractory[..units], &mut spikes[..units], &mut excess[..units]);
        for unit in 0..units {
            let (before, threshold, left) = (potential[unit], thresholds[unit], refractory[unit]);
            let charged = zero_below(FADED, before * decay + (current[unit] * gain + offset));
            let (charged, over) =
                if left > 0.0 { (before, HELD) } else { (charged, charged - threshold) };
            let lowered = if subtract { charged - (threshold - reset) } else { reset };
            let fired = over >= 0.0;
            potential[unit] = if fired { lowered } else { charged };
            refractory[unit] = if fired { refractory_steps } else { (left - 1.0).max(0.0) };
            spikes[unit] = f32::from(fired);
            excess[unit] = over;
        }
    }

    /// The least excess of a winner, if the neurons compete and one has crossed its threshold.
    #[inline(always)]
    fn bar(&self, excess: &[f32], crossed: &mut Vec<f32>) -> Option<f32> {
        let winners = self.winners?;
        crossed.clear();
        crossed.extend(excess.iter().filter(|&&over| over >= 0.0));
        let last = winners.min(crossed.len()).checked_sub(1)?;
        Some(*crossed.select_nth_unstable_by(last, |a, b| b.total_cmp(a)).1)
    }

    #[inline(always)]
    fn inhibit(&self, bar: f32, [potential, refractory, spikes, excess]: [&mut [f32]; 4]) {
        let units = potential.len();
        let (refractory, spikes, excess) =
            (&mut refractory[..units], &mut spikes[..units], &mut excess[..units]);
        for unit in 0..units {
            let has_lost = excess[unit] < bar && excess[unit] != HELD;
            potential[unit] = if has_lost { self.reset } else { potential[unit] };
            refractory[unit] = if has_lost { 0.0 } else { refractory[unit] };
            spikes[unit] = if has_lost { 0.0 } else { spikes[unit] };
            excess[unit] = if has_lost { INHIBITED } else { excess[unit] };
        }
    }

    /// The gradients of the currents, the starting potentials and the thresholds.
    pub fn backward(&self, excess: &[f32], kind: Upstream, upstream: &[f32]) -> [Vec<f32>; 3] {
        match self.slope {
            _ if kind == Upstream::Potentials => self.backward_with(excess, upstream, 1.0, |_| 0.0),
            Slope::Sigmoid(k) => self.backward_with(excess, upstream, 0.0, move |x| {
                let s = zero_below(FADED, 1.0 / (1.0 + exp2(-k * LOG2_E * x)));
                k * s * (1.0 - s)
            }),
            Slope::FastSigmoid(k) => self
                .backward_with(excess, upstream, 0.0, move |x| (1.0 + k * x.abs()).powi(2).recip()),
            Slope::Arctan(k) => self.backward_with(excess, upstream, 0.0, move |x| {
                0.5 * k / (1.0 + (FRAC_PI_2 * k * x).powi(2))
            }),
        }
    }

    /// `direct` is the share of `upstream` that reaches the potential after its reset.
    fn backward_with(
        &self,
        excess: &[f32],
        upstream: &[f32],
        direct: f32,
        slope: impl Fn(f32) -> f32 + Copy + Sync,
    ) -> [Vec<f32>; 3] {
        let units = self.thresholds.len();
        let len = self.steps * units;
        let mut currents = vec![0.0; excess.len()];
        let [mut start, mut thresholds] = [(); 2].map(|()| vec![0.0; excess.len() / self.steps]);
        let outputs = (
            currents.par_chunks_mut(len),
            start.par_chunks_mut(units),
            thresholds.par_chunks_mut(units),
        );
        (outputs, excess.par_chunks(len), upstream.par_chunks(len)).into_par_iter().for_each(
            |((currents, carried, thresholds), excess, upstream)| {
                self.isa.vectorize(
                    #[inline(always)]
                    || {
                        for at in (0..len).step_by(units).rev() {
                            let from = [&excess[at..], &upstream[at..]];
                            self.step_back(
                                from,
                                (direct, slope),
                                &mut currents[at..],
                                carried,
                                thresholds,
                            );
                        }
                    },
                );
            },
        );
        let summed =
            (0..units).map(|unit| thresholds[unit..].iter().step_by(units).sum()).collect();
        [currents, start, summed]
    }

    #[inline(always)]
    fn step_back(
        &self,
        [excess, upstream]: [&[f32]; 2],
        (direct, slope): (f32, impl Fn(f32) -> f32),
        current: &mut [f32],
        carried: &mut [f32],
        thresholds: &mut [f32],
    ) {
        let Self { decay, gain, subtract, .. } = *self;
        let units = carried.len();
        let (excess, upstream) = (&excess[..units], &upstream[..units]);
        let (current, thresholds) = (&mut current[..units], &mut thresholds[..units]);
        for unit in 0..units {
            let (over, upstream) = (excess[unit], upstream[unit]);
            let (after, by_spike) = (carried[unit] + direct * upstream, upstream * slope(over));
            let is_reset = over >= 0.0 && !subtract || over == INHIBITED;
            let charged = by_spike + if is_reset { 0.0 } else { after };
            let charged = zero_below(FADED, charged);
            thresholds[unit] -= by_spike;
            current[unit] = if over == HELD { 0.0 } else { charged * gain };
            carried[unit] = if over == HELD { charged } else { charged * decay };
        }
    }
}
