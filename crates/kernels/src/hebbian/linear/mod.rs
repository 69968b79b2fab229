//! The step of the rules whose output is `u = X W^T`, and whose change is `g^T X` less a decay.

mod compete;

use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};

use self::compete::{Pulls, compete};
use super::optimizer_step::{OptimizerStep, Synapses};
use crate::conv::winograd::{FilterScratch, Squares};
use crate::matmul::batch::Batch;
use crate::matmul::dense::{DenseProduct, Right};
use crate::support::buffer::Buffer;
use crate::support::denormals::FADED;
use crate::support::isa::Isa;
use crate::support::not_finite::NotFinite;
use crate::support::team::{SHARE, Team};
use crate::support::transpose::{Strided, transpose};
use crate::support::vector::{add_scaled, dot, map_in_place, max_abs};

/// Softmax shares below this times the winner's are left out. Rounding `u` to `f32` changes the
/// winner's own share by as much.
const NEGLIGIBLE: f32 = 1e-5;
/// Where at most one entry of `g` in this many is left, adding up samples beats a product.
const SPARSE: usize = 3;

#[derive(Debug, Clone, Copy)]
pub enum LinearRule {
    Oja,
    Sanger,
    SoftHebb { inverse_temperature: f32, unit_rates: bool },
}

#[derive(Debug, Default)]
pub struct LinearKernel {
    gathered: Buffer,
    /// `u`, `[sample][unit]`.
    drive: Buffer,
    g: Buffer,
    g_transposed: Buffer,
    overlaps: Buffer,
    explained: Buffer,
    change: Buffer,
    product: DenseProduct,
    filters: Vec<FilterScratch>,
    pulls: Vec<Pulls>,
}

impl LinearKernel {
    /// The last batch's outputs, `[sample][unit]`, from the weights as they were before the step.
    pub fn outputs(&self) -> &[f32] {
        &self.drive
    }

    /// Takes one step, and writes each unit's sum of `g * u` to `q`.
    pub fn step(
        &mut self,
        isa: Isa,
        team: &mut Team,
        (rule, optimizer_step): (LinearRule, OptimizerStep),
        (batch, squares): (Batch<'_>, Option<&Squares>),
        mut synapses: Synapses<'_>,
        q: &mut [f32],
    ) -> Result<(), NotFinite> {
        let (width, mut gathered) = (batch.width, std::mem::take(&mut self.gathered));
        let samples = batch.contiguous(&mut gathered);
        let drive = match squares {
            Some(squares) => {
                squares.multiply(isa, team, synapses.weights, &mut self.filters, &mut self.drive)
            }
            None => self.product.multiply(
                isa,
                team,
                (samples, width),
                Right::Transposed(synapses.weights),
                &mut self.drive,
            ),
        };
        if !max_abs(isa, drive).is_finite() {
            return Err(if max_abs(isa, samples).is_finite() {
                NotFinite::Result
            } else {
                NotFinite::Input
            });
        }
        // Optimizers that divide by the change's size would notice its smallest parts.
        let negligible = if optimizer_step.is_proportional() { NEGLIGIBLE } else { FADED };
        let sparse = self.find_g(isa, team, rule, negligible, q.len()) * SPARSE <= self.g.len();
        if !sparse {
            self.multiply_out(isa, team, rule, samples, synapses.weights, q);
        }

        let (units, largest) = (q.len(), AtomicU32::new(0));
        let threads = team.size_for(synapses.weights.len() * (batch.len() / 4 + 32), units);
        let at_once = units.div_ceil(2 * threads).next_multiple_of(16).min(256);
        let (change, g) = (self.change.resize(units * width), &*self.g);
        let shares =
            change.chunks_mut(at_once * width).zip(synapses.weights.chunks(at_once * width));
        let shares = shares.zip(q.chunks_mut(at_once)).enumerate();
        team.for_each(shares, &mut self.pulls, |(index, ((change, weights), q)), pulls| {
            if sparse {
                pulls.find(isa, g, [units, width], index * at_once..index * at_once + q.len());
                pulls.add_up(isa, samples, width, change);
            }
            for ((change, row), q) in change.chunks_mut(width).zip(weights.chunks(width)).zip(q) {
                if sparse {
                    // The sum of g * u is the output that the sum of g * x would cause.
                    *q = dot(isa, row, change);
                }
                add_scaled(isa, change, -*q, row);
                largest.fetch_max(max_abs(isa, change).to_bits(), Ordering::Relaxed);
            }
        });
        self.gathered = gathered;
        let largest = f32::from_bits(largest.into_inner());
        if !largest.is_finite() {
            return Err(NotFinite::Result);
        }

        let (scale, unit_rates) = match rule {
            LinearRule::SoftHebb { unit_rates, .. } => (largest.max(1e-30).recip(), unit_rates),
            LinearRule::Oja | LinearRule::Sanger => (1.0, false),
        };
        let shares = synapses.chunks(at_once * width).zip(change.chunks(at_once * width));
        team.for_each(shares, &mut self.pulls, |(mut synapses, change), _| {
            for (row, change) in synapses.chunks(width).zip(change.chunks(width)) {
                let length = || dot(isa, row.weights, row.weights).sqrt();
                let factor = if unit_rates { (length() - 1.0).abs().sqrt() } else { 1.0 };
                optimizer_step.with_rate_factor(factor).apply(isa, row, scale, change);
            }
        });
        Ok(())
    }

    /// Works out `g` from the drive, and counts its entries that are not zero.
    fn find_g(
        &mut self,
        isa: Isa,
        team: &mut Team,
        rule: LinearRule,
        negligible: f32,
        units: usize,
    ) -> usize {
        let g = self.g.resize(self.drive.len());
        let LinearRule::SoftHebb { inverse_temperature, .. } = rule else {
            let per_sample = units as f32 / g.len() as f32;
            g.copy_from_slice(&self.drive);
            map_in_place(isa, g, move |u| u * per_sample);
            return g.len();
        };
        let (share, kept) = (SHARE.next_multiple_of(units), AtomicUsize::new(0));
        team.for_each(
            g.chunks_mut(share).zip(self.drive.chunks(share)),
            &mut self.pulls,
            |(g, drive), _| {
                let samples = g.chunks_mut(units).zip(drive.chunks(units));
                let counts = samples
                    .map(|(g, drive)| compete(isa, drive, inverse_temperature, negligible, g));
                kept.fetch_add(counts.sum(), Ordering::Relaxed);
            },
        );
        kept.into_inner()
    }

    /// Writes `q`, and the change but for `- q W`, by dense products.
    fn multiply_out(
        &mut self,
        isa: Isa,
        team: &mut Team,
        rule: LinearRule,
        samples: &[f32],
        weights: &[f32],
        q: &mut [f32],
    ) {
        let (units, count) = (q.len(), self.g.len() / q.len());
        q.fill(0.0);
        for (g, drive) in self.g.chunks(units).zip(self.drive.chunks(units)) {
            q.iter_mut().zip(g).zip(drive).for_each(|((q, g), u)| *q += g * u);
        }
        let from = Strided { values: &*self.g, stride: units };
        let to = Strided { values: self.g_transposed.resize(count * units), stride: count };
        transpose(isa, [count, units], from, to);
        let g = (&*self.g_transposed, count);
        let change = self.product.multiply(isa, team, g, Right::Plain(samples), &mut self.change);
        if let LinearRule::Sanger = rule {
            let overlaps =
                self.product.multiply(isa, team, g, Right::Plain(&self.drive), &mut self.overlaps);
            // The diagonal is `q`.
            overlaps.chunks_mut(units).enumerate().for_each(|(unit, row)| row[unit..].fill(0.0));
            let explained = self.product.multiply(
                isa,
                team,
                (overlaps, units),
                Right::Plain(weights),
                &mut self.explained,
            );
            add_scaled(isa, change, -1.0, explained);
        }
    }
}
