//! How each rule turns a sample's strongest units into pulls.

use super::{Descent, RankingKernel};
use crate::hebbian::optimizer_step::{OptimizerStep, Synapses};
use crate::matmul::batch::Batch;
use crate::support::denormals::zero_below;
use crate::support::isa::Isa;
use crate::support::not_finite::NotFinite;
use crate::support::team::Team;

#[derive(Debug, Clone, Copy)]
pub struct HopfieldStep {
    pub p: f32,
    pub k: usize,
    pub delta: f32,
    /// The least that the change is divided by.
    pub precision: f32,
    pub optimizer_step: OptimizerStep,
}

#[derive(Debug, Clone, Copy)]
pub struct CompetingBcmStep {
    pub competitors: usize,
    /// What the responses to a sample add up to.
    pub total: f32,
    pub memory_factor: f32,
    pub use_moving_threshold: bool,
    /// Added to the threshold, and the least that the change is divided by.
    pub precision: f32,
    pub optimizer_step: OptimizerStep,
}

impl RankingKernel {
    /// Takes a step of Krotov and Hopfield's rule, and writes each unit's `q` to `statistic`.
    pub fn hopfield_step(
        &mut self,
        isa: Isa,
        team: &mut Team,
        HopfieldStep { p, k, delta, precision, optimizer_step }: HopfieldStep,
        batch: Batch<'_>,
        synapses: Synapses<'_>,
        statistic: &mut [f32],
    ) -> Result<(), NotFinite> {
        let places = self.rank(
            (isa, team),
            (batch, synapses.weights),
            (p - 1.0, k),
            |shortlist, input, sample| {
                Some([1, k].map(|rank| shortlist.settle(isa, input, sample, rank)))
            },
        )?;
        self.deal_pulls(places.iter().enumerate().flat_map(|(sample, units)| {
            units.iter().flatten().zip([1.0, -delta]).map(move |(&unit, pull)| (sample, unit, pull))
        }));
        let descent =
            Descent { exponent: p - 1.0, restores_length: false, precision, optimizer_step };
        self.descend((isa, team), descent, (batch, synapses), statistic)
    }

    /// Takes a step of BCM among competing units, and updates each one's `moving_threshold`.
    pub fn bcm_step(
        &mut self,
        isa: Isa,
        team: &mut Team,
        step: CompetingBcmStep,
        batch: Batch<'_>,
        synapses: Synapses<'_>,
        moving_threshold: &mut [f32],
    ) -> Result<(), NotFinite> {
        let CompetingBcmStep { competitors, memory_factor, precision, optimizer_step, .. } = step;
        let responses = self.rank(
            (isa, team),
            (batch, synapses.weights),
            (1.0, competitors),
            |shortlist, input, sample| {
                let mut leaders = shortlist.leaders(isa, input, sample);
                let (last, _) = leaders.pop().expect("there are competitors");
                let leads: f32 = leaders.iter().map(|(drive, _)| drive - last).sum();
                for (drive, _) in &mut leaders {
                    *drive = (*drive - last) / leads.max(1e-30) * step.total;
                }
                leaders
            },
        )?;
        let (mut thresholds, per_sample) =
            (vec![0.0; moving_threshold.len()], (batch.len() as f32).recip());
        responses.iter().flatten().for_each(|&(y, unit)| thresholds[unit] += y * y * per_sample);
        for (threshold, moving) in thresholds.iter_mut().zip(moving_threshold) {
            *moving =
                zero_below(1e-36, memory_factor * *moving + (1.0 - memory_factor) * *threshold);
            *threshold = if step.use_moving_threshold { *moving } else { *threshold };
        }
        let pull =
            |y: f32, threshold: f32| y * (y - threshold) / (threshold + precision) * per_sample;
        self.deal_pulls(responses.iter().enumerate().flat_map(|(sample, leaders)| {
            let thresholds = &thresholds;
            leaders.iter().map(move |&(y, unit)| (sample, unit, pull(y, thresholds[unit])))
        }));
        let descent = Descent { exponent: 1.0, restores_length: true, precision, optimizer_step };
        self.descend((isa, team), descent, (batch, synapses), &mut thresholds)
    }
}
