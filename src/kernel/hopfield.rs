//! The Krotov-Hopfield step. Two units a sample change, so only their rows are touched.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use super::NotFinite;
use super::batch::Batch;
use super::buffer::Buffer;
use super::isa::Isa;
use super::rank::{Contest, RankScratch, RankTile, Ranker};
use super::synapses::{Descent, Synapses};
use super::team::Team;
use super::vector::{add_scaled, dot, map_into, max_abs, signed_power};

#[derive(Debug, Clone, Copy)]
pub(crate) struct HopfieldStep {
    pub(crate) p: f32,
    pub(crate) k: usize,
    pub(crate) delta: f32,
    pub(crate) descent: Descent,
}

#[derive(Debug, Default)]
pub(crate) struct HopfieldKernel {
    tiles: Vec<RankTile>,
    /// The exponent that `tiles` were made with; `None` if they do not hold the weights.
    cached_exponent: Option<f32>,
    ranker: Ranker,
    /// The non-zero entries of `g`, for each tile, by unit and then by sample.
    pulls: Vec<Vec<Pull>>,
    scratch: Vec<Scratch>,
}

#[derive(Debug, Clone, Copy)]
struct Pull {
    /// Counted within the tile.
    unit: usize,
    sample: usize,
    strength: f32,
}

#[derive(Debug, Default)]
struct Scratch {
    change: Buffer,
    powered: Buffer,
    rank: RankScratch,
}

impl HopfieldKernel {
    /// Says that the weights are no longer those that the last step left.
    pub(crate) fn forget_weights(&mut self) {
        self.cached_exponent = None;
    }

    /// Takes one step, and writes each unit's `q` to `statistic`.
    pub(crate) fn step(
        &mut self,
        isa: Isa,
        team: &mut Team,
        step: HopfieldStep,
        batch: Batch<'_>,
        mut synapses: Synapses<'_>,
        statistic: &mut [f32],
    ) -> Result<(), NotFinite> {
        let exponent = step.p - 1.0;
        team.size_for(synapses.weights.len() * batch.len(), statistic.len().div_ceil(isa.tile()));
        if self.cached_exponent.take() != Some(exponent) {
            self.cache_weights(isa, team, synapses.weights, batch.width, exponent)?;
        }
        let contest = Contest { batch, weights: synapses.weights, exponent, k: step.k };
        self.ranker.rank(isa, team, &mut self.tiles, contest)?;
        self.sort_pulls(isa.tile(), step.delta);
        let largest = self.measure_change(isa, team, contest, statistic);
        if !largest.is_finite() {
            return Err(NotFinite::Result);
        }

        let (width, scale, failed) =
            (batch.width, largest.max(1e-30).recip(), AtomicBool::new(false));
        let tiles = self.tiles.iter_mut().zip(&self.pulls).zip(statistic.chunks(isa.tile()));
        let tiles = tiles.zip(synapses.chunks(isa.tile() * width));
        team.for_each(tiles, &mut self.scratch, |(((tile, pulls), q), mut synapses), scratch| {
            let everywhere = step.descent.moves_every_weight();
            let mut pulled = pulls.chunk_by(|a, b| a.unit == b.unit).peekable();
            let mut outcome = Ok(());
            for (unit, row) in synapses.chunks(width).enumerate() {
                let pulls = pulled.next_if(|pulls| pulls[0].unit == unit).unwrap_or_default();
                if pulls.is_empty() && !everywhere {
                    continue;
                }
                // Working the change out again is cheaper than keeping it in the cache.
                let change = scratch.change.resize(width);
                sum_pulls(isa, batch, pulls, change);
                add_scaled(isa, change, -q[unit], row.weights);
                let Synapses { weights, moments } = row;
                step.descent.apply(isa, Synapses { weights, moments }, scale, change);
                if !everywhere {
                    outcome =
                        outcome.and(tile.set_unit(isa, unit, weights, exponent, &mut scratch.rank));
                }
            }
            if everywhere {
                outcome = tile.set_all(isa, synapses.weights, width, exponent, &mut scratch.rank);
            }
            if outcome.is_err() {
                failed.store(true, Ordering::Relaxed);
            }
        });
        if failed.into_inner() {
            return Err(NotFinite::Result);
        }
        self.cached_exponent = Some(exponent);
        Ok(())
    }

    fn cache_weights(
        &mut self,
        isa: Isa,
        team: &mut Team,
        weights: &[f32],
        width: usize,
        exponent: f32,
    ) -> Result<(), NotFinite> {
        let rows = weights.chunks(isa.tile() * width);
        self.tiles.resize_with(rows.len(), RankTile::default);
        let failed = AtomicBool::new(false);
        team.for_each(
            self.tiles.iter_mut().zip(rows),
            &mut self.scratch,
            |(tile, rows), scratch| {
                if tile.set_all(isa, rows, width, exponent, &mut scratch.rank).is_err() {
                    failed.store(true, Ordering::Relaxed);
                }
            },
        );
        if failed.into_inner() { Err(NotFinite::Result) } else { Ok(()) }
    }

    fn sort_pulls(&mut self, tile: usize, delta: f32) {
        self.pulls.resize_with(self.tiles.len(), Vec::new);
        self.pulls.iter_mut().for_each(Vec::clear);
        for (sample, places) in self.ranker.places.iter().enumerate() {
            for (&unit, strength) in places.iter().flatten().zip([1.0, -delta]) {
                if strength != 0.0 {
                    self.pulls[unit / tile].push(Pull { unit: unit % tile, sample, strength });
                }
            }
        }
        for pulls in &mut self.pulls {
            pulls.sort_unstable_by_key(|pull| (pull.unit, pull.sample));
        }
    }

    /// Writes `q` for every unit, and returns the largest magnitude in `dW`.
    fn measure_change(
        &mut self,
        isa: Isa,
        team: &mut Team,
        contest: Contest<'_>,
        q: &mut [f32],
    ) -> f32 {
        let (width, largest) = (contest.batch.width, AtomicU32::new(0));
        let tiles = self.pulls.iter().zip(contest.weights.chunks(isa.tile() * width));
        team.for_each(
            tiles.zip(q.chunks_mut(isa.tile())),
            &mut self.scratch,
            |((pulls, weights), q), scratch| {
                q.fill(0.0);
                let mut largest_here = 0;
                for pulls in pulls.chunk_by(|a, b| a.unit == b.unit) {
                    let unit = pulls[0].unit;
                    let (row, change) =
                        (&weights[unit * width..][..width], scratch.change.resize(width));
                    sum_pulls(isa, contest.batch, pulls, change);
                    // The sum of g * I is the current that the sum of g * x would cause.
                    let powered =
                        signed_power(isa, row, contest.exponent, scratch.powered.resize(width));
                    q[unit] = dot(isa, powered, change);
                    add_scaled(isa, change, -q[unit], row);
                    largest_here = largest_here.max(max_abs(isa, change).to_bits());
                }
                largest.fetch_max(largest_here, Ordering::Relaxed);
            },
        );
        f32::from_bits(largest.into_inner())
    }
}

/// One row of `g^T X`.
fn sum_pulls(isa: Isa, batch: Batch<'_>, pulls: &[Pull], sum: &mut [f32]) {
    let Some((first, others)) = pulls.split_first() else {
        return sum.fill(0.0);
    };
    let strength = first.strength;
    map_into(isa, batch.sample(first.sample), sum, move |x| strength * x);
    for pull in others {
        add_scaled(isa, sum, pull.strength, batch.sample(pull.sample));
    }
}
