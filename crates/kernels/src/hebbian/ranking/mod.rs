//! The step of a rule under which only a sample's strongest units change, so that only their rows are touched.

mod rank;
mod rank_tile;
mod rules;

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use self::rank::{RankInput, RankScratch, Ranker};
use self::rank_tile::{RankTile, TileScratch};
pub use self::rules::{CompetingBcmStep, HopfieldStep};
use super::optimizer_step::{OptimizerStep, Synapses};
use crate::matmul::batch::Batch;
use crate::matmul::quantize::Quantizer;
use crate::support::buffer::Buffer;
use crate::support::isa::Isa;
use crate::support::not_finite::NotFinite;
use crate::support::power::signed_power;
use crate::support::prefetch::Prefetch;
use crate::support::team::Team;
use crate::support::vector::{add_scaled, combine_rows, dot, max_abs};

/// From this many inputs and units on, bytes save more in the product than their close calls cost.
const BYTES_FROM: [usize; 2] = [256, 256];
/// That ends where units crowd so that a sample has more close calls than 2 and one for so many units.
const UNITS_PER_CLOSE_CALL: usize = 128;
/// Bytes are then tried again after this many steps. No result depends on any of this.
const STEPS_WITHOUT_BYTES: u32 = 512;

/// How the units that were pulled move.
#[derive(Clone, Copy)]
struct Descent {
    exponent: f32,
    /// Whether a row that is pushed more than it is pulled tends to length 1 too.
    restores_length: bool,
    /// The least that the change is divided by.
    precision: f32,
    optimizer_step: OptimizerStep,
}

#[derive(Debug, Default)]
pub struct RankingKernel {
    tiles: Vec<RankTile>,
    /// The units in each tile but the last: about as many in all, so that threads have equal work.
    tile_units: usize,
    /// The exponent that `tiles` were made with; `None` if they do not hold the weights.
    cached_exponent: Option<f32>,
    quantizer: Quantizer,
    steps_without_bytes: u32,
    ranker: Ranker,
    changes: Vec<TileChange>,
    scratch: Vec<Scratch>,
}

/// The non-zero rows of a tile's `dW`.
#[derive(Debug, Default)]
#[repr(align(128))] // Threads fill neighbouring tiles.
struct TileChange {
    /// The non-zero entries of `g`, by unit and then by sample.
    pulls: Vec<Pull>,
    /// One row for each unit in `pulls`.
    rows: Buffer,
}

#[derive(Debug, Clone, Copy)]
struct Pull {
    /// Counted within the tile.
    unit: usize,
    sample: usize,
    strength: f32,
}

impl TileChange {
    fn by_unit(pulls: &[Pull]) -> impl Iterator<Item = &[Pull]> {
        pulls.chunk_by(|a, b| a.unit == b.unit)
    }
}

#[derive(Debug, Default)]
#[repr(align(128))]
struct Scratch {
    row: Buffer,
    terms: Vec<(f32, usize)>,
    tile: TileScratch,
}

impl RankingKernel {
    /// Says that the weights are no longer those that the last step left.
    pub fn forget_weights(&mut self) {
        self.cached_exponent = None;
    }

    /// What `choose` makes of each sample's shortlist of the `k` strongest units.
    fn rank<T: Default + Send>(
        &mut self,
        (isa, team): (Isa, &mut Team),
        (batch, weights): (Batch<'_>, &[f32]),
        (exponent, k): (f32, usize),
        choose: impl Fn(&mut RankScratch, RankInput<'_>, usize) -> T + Sync,
    ) -> Result<Vec<T>, NotFinite> {
        let units = weights.len() / batch.width;
        let tiles = units.div_ceil(isa.tile());
        team.size_for(weights.len() * batch.len(), tiles);
        self.tile_units = units.div_ceil(tiles);
        self.steps_without_bytes = self.steps_without_bytes.saturating_sub(1);
        let is_large = batch.width >= BYTES_FROM[0] && units >= BYTES_FROM[1];
        let in_bytes = isa.vnni.is_some() && is_large && self.steps_without_bytes == 0;
        if self.cached_exponent.take() != Some(exponent) || in_bytes != self.quantizer.in_bytes() {
            self.quantizer = Quantizer::new(batch.width, in_bytes);
            self.cache_weights(isa, team, weights, exponent)?;
        }
        let input = RankInput { batch, weights, exponent, quantizer: &self.quantizer, k };
        let choose = |shortlist: &mut RankScratch, sample| choose(shortlist, input, sample);
        let chosen = self.ranker.rank(isa, team, &mut self.tiles, input, choose);
        let affordable = batch.len() * (2 + units / UNITS_PER_CLOSE_CALL);
        if self.ranker.take_rescored() > affordable && in_bytes {
            self.steps_without_bytes = STEPS_WITHOUT_BYTES;
        }
        chosen
    }

    /// Moves the units by the pulls that were dealt, and writes each one's `q`.
    fn descend(
        &mut self,
        (isa, team): (Isa, &mut Team),
        step: Descent,
        (batch, mut synapses): (Batch<'_>, Synapses<'_>),
        q: &mut [f32],
    ) -> Result<(), NotFinite> {
        let exponent = step.exponent;
        let largest = self.measure_change(isa, team, (batch, synapses.weights, step), q);
        if !largest.is_finite() {
            return Err(NotFinite::Result);
        }

        let (width, scale, failed) =
            (batch.width, largest.max(step.precision).recip(), AtomicBool::new(false));
        let rounding = (exponent, &self.quantizer);
        let tiles =
            self.tiles.iter_mut().zip(&self.changes).zip(synapses.chunks(self.tile_units * width));
        team.for_each(tiles, &mut self.scratch, |((tile, change), mut synapses), scratch| {
            let everywhere = step.optimizer_step.moves_every_weight();
            let units = TileChange::by_unit(&change.pulls).map(|pulls| pulls[0].unit);
            let mut changed = units.zip(change.rows.chunks(width)).peekable();
            let zeros = scratch.row.resize(if everywhere { width } else { 0 });
            zeros.fill(0.0);
            let mut outcome = Ok(());
            for (unit, Synapses { weights, moments }) in synapses.chunks(width).enumerate() {
                let change = changed.next_if(|&(changed, _)| changed == unit).map(|(_, row)| row);
                if everywhere {
                    step.optimizer_step.apply(
                        isa,
                        Synapses { weights, moments },
                        scale,
                        change.unwrap_or(zeros),
                    );
                } else if let Some(change) = change {
                    step.optimizer_step.apply(isa, Synapses { weights, moments }, scale, change);
                    outcome =
                        outcome.and(tile.set_unit(isa, unit, weights, rounding, &mut scratch.tile));
                }
            }
            if everywhere {
                outcome = tile.set_all(isa, synapses.weights, rounding, &mut scratch.tile);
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
        exponent: f32,
    ) -> Result<(), NotFinite> {
        let rows = weights.chunks(self.tile_units * self.quantizer.width());
        self.tiles.resize_with(rows.len(), RankTile::default);
        let failed = AtomicBool::new(false);
        team.for_each(
            self.tiles.iter_mut().zip(rows),
            &mut self.scratch,
            |(tile, rows), scratch| {
                if tile.set_all(isa, rows, (exponent, &self.quantizer), &mut scratch.tile).is_err()
                {
                    failed.store(true, Ordering::Relaxed);
                }
            },
        );
        if failed.into_inner() { Err(NotFinite::Result) } else { Ok(()) }
    }

    /// Hands each entry of `g`, as its sample, unit and strength, to the unit's tile.
    fn deal_pulls(&mut self, pulls: impl Iterator<Item = (usize, usize, f32)>) {
        let tile = self.tile_units;
        self.changes.resize_with(self.tiles.len(), TileChange::default);
        self.changes.iter_mut().for_each(|change| change.pulls.clear());
        for (sample, unit, strength) in pulls.filter(|&(.., strength)| strength != 0.0) {
            self.changes[unit / tile].pulls.push(Pull { unit: unit % tile, sample, strength });
        }
    }

    /// Works out `dW` and `q`, and returns the largest magnitude in `dW`.
    fn measure_change(
        &mut self,
        isa: Isa,
        team: &mut Team,
        (batch, weights, Descent { exponent, restores_length, .. }): (Batch<'_>, &[f32], Descent),
        q: &mut [f32],
    ) -> f32 {
        let (width, largest) = (batch.width, AtomicU32::new(0));
        let tiles = self.changes.iter_mut().zip(weights.chunks(self.tile_units * width));
        team.for_each(
            tiles.zip(q.chunks_mut(self.tile_units)),
            &mut self.scratch,
            |((change, weights), q), scratch| {
                q.fill(0.0);
                change.pulls.sort_unstable_by_key(|pull| (pull.unit, pull.sample));
                let rows = change.rows.resize(TileChange::by_unit(&change.pulls).count() * width);
                // Summing the samples for all units first gives their weights time to arrive.
                for (pulls, sum) in TileChange::by_unit(&change.pulls).zip(rows.chunks_mut(width)) {
                    scratch.terms.clear();
                    scratch
                        .terms
                        .extend(pulls.iter().map(|pull| (pull.strength, batch.start(pull.sample))));
                    let mut ahead = Prefetch::of(&weights[pulls[0].unit * width..][..width]);
                    combine_rows(isa, batch.values, &scratch.terms, sum, &mut ahead);
                }
                let mut largest_here = 0;
                for (pulls, change) in
                    TileChange::by_unit(&change.pulls).zip(rows.chunks_mut(width))
                {
                    let unit = pulls[0].unit;
                    let row = &weights[unit * width..][..width];
                    // The sum of g * I is the current that the sum of g * x would cause.
                    q[unit] = dot(
                        isa,
                        signed_power(isa, row, exponent, scratch.row.resize(width)),
                        change,
                    );
                    let along = match restores_length && q[unit] < 0.0 {
                        true => q[unit] * (2.0 / dot(isa, row, row).max(1e-30) - 1.0),
                        false => q[unit],
                    };
                    add_scaled(isa, change, -along, row);
                    largest_here = largest_here.max(max_abs(isa, change).to_bits());
                }
                largest.fetch_max(largest_here, Ordering::Relaxed);
            },
        );
        f32::from_bits(largest.into_inner())
    }
}
