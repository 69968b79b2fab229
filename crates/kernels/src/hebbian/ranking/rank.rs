//! Finding each sample's strongest units.
//!
//! Currents are computed in integers, which gives an interval for each. Only where the
//! intervals leave a rank in doubt are the few units concerned scored again in `f32`. So the
//! winners are those of an `f32` product, for a half or a quarter of its arithmetic and memory traffic.

use std::sync::atomic::{AtomicBool, Ordering};

use bytemuck::cast_slice;
use pulp::Simd;

use super::rank_tile::RankTile;
use crate::matmul::batch::Batch;
use crate::matmul::lookahead::Lookahead;
use crate::matmul::quantize::{Doubt, Quantizer};
use crate::matmul::quantized_batch::QuantizedBatch;
use crate::support::buffer::Buffer;
use crate::support::isa::{Isa, Vectors, dispatch};
use crate::support::not_finite::NotFinite;
use crate::support::power::signed_power;
use crate::support::prefetch::Prefetch;
use crate::support::team::Team;
use crate::support::vector::{dot, set_bits};

const FEW: usize = 8;

/// One thread's working memory.
#[derive(Debug, Default)]
#[repr(align(128))]
pub(super) struct RankScratch {
    row: Buffer,
    bounds: Vec<f32>,
    contenders: Vec<usize>,
    candidates: Vec<Candidate>,
    doubtful: Vec<(f32, usize)>,
    /// How many units it has scored again.
    rescored: usize,
}

#[derive(Debug, Clone, Copy)]
struct Candidate {
    unit: usize,
    lower: f32,
    upper: f32,
}

/// What is ranked: `sign(W) |W|^exponent` on each sample of the batch.
#[derive(Clone, Copy)]
pub(super) struct RankInput<'a> {
    pub(super) batch: Batch<'a>,
    pub(super) weights: &'a [f32],
    pub(super) exponent: f32,
    pub(super) quantizer: &'a Quantizer,
    pub(super) k: usize,
}

#[derive(Debug, Default)]
pub(super) struct Ranker {
    batch: QuantizedBatch,
    scratch: Vec<RankScratch>,
}

impl Ranker {
    /// How many units were scored again since this was last asked.
    pub(super) fn take_rescored(&mut self) -> usize {
        self.scratch.iter_mut().map(|scratch| std::mem::take(&mut scratch.rescored)).sum()
    }

    /// What `choose` makes of each sample's shortlist. A sample of zeros gets the default.
    pub(super) fn rank<T: Default + Send>(
        &mut self,
        isa: Isa,
        team: &mut Team,
        tiles: &mut [RankTile],
        input: RankInput<'_>,
        choose: impl Fn(&mut RankScratch, usize) -> T + Sync,
    ) -> Result<Vec<T>, NotFinite> {
        self.batch.pack(isa, team, (input.batch, input.quantizer))?;
        let batch = &self.batch;
        let coming = Lookahead::plan(team, tiles.iter().map(|tile| &*tile.words), input.batch);
        team.for_each(tiles.iter_mut().zip(coming), &mut self.scratch, |(tile, ahead), _| {
            tile.bound_currents(isa, batch, ahead);
        });

        const AT_ONCE: usize = 8;
        let (tiles, failed) = (&*tiles, AtomicBool::new(false));
        let mut chosen = Vec::from_iter((0..input.batch.len()).map(|_| T::default()));
        let shares = chosen.chunks_mut(AT_ONCE).enumerate();
        team.for_each(shares, &mut self.scratch, |(share, places), scratch| {
            for (sample, places) in (share * AT_ONCE..).zip(places) {
                let row = batch.first_sample() + sample;
                let (_, doubt) = batch.rows[row];
                if doubt.is_of_zeros() {
                    continue;
                }
                if dispatch!(isa, |vectors| scratch.shortlist(vectors, tiles, row, doubt, input.k))
                {
                    *places = choose(scratch, sample);
                } else {
                    failed.store(true, Ordering::Relaxed);
                }
            }
        });
        if failed.into_inner() { Err(NotFinite::Result) } else { Ok(chosen) }
    }
}

impl RankScratch {
    /// Collects every unit that may be among the `k` strongest. False if the currents overflowed.
    #[inline(always)]
    fn shortlist<V: Vectors>(
        &mut self,
        vectors: V,
        tiles: &[RankTile],
        row: usize,
        doubt: Doubt,
        k: usize,
    ) -> bool {
        // k tiles each hold a unit that is surely at least this strong.
        let floor = nth_highest(&mut self.bounds, tiles.iter().map(|tile| tile.peaks[row][0]), k)
            .max(f32::MIN);
        self.contenders.resize(tiles.len(), 0);
        let mut len = 0;
        for (index, tile) in tiles.iter().enumerate() {
            self.contenders[len] = index;
            len += usize::from(tile.peaks[row][1] >= floor);
        }
        // Other threads wrote most of these, so ask for all before waiting for any.
        for &index in &self.contenders[..len] {
            Prefetch::of(&tiles[index].uppers[row * V::TILE..][..V::TILE]).all_lines();
        }

        let simd = vectors.simd();
        self.candidates.clear();
        for &index in &self.contenders[..len] {
            let (tile, mut reaching) = (&tiles[index], 0_u64);
            let uppers = &tile.uppers[row * V::TILE..][..V::TILE];
            for (at, &uppers) in cast_slice(uppers).iter().enumerate() {
                let reaches = simd.greater_than_or_equal_f32s(uppers, simd.splat_f32s(floor));
                let ones = simd.select_f32s(reaches, simd.splat_f32s(1.0), simd.splat_f32s(0.0));
                reaching |= u64::from(vectors.nonzero_lanes(ones)) << (at * V::LANES);
            }
            let error = doubt.error(tile.coarseness);
            for unit in set_bits(reaching) {
                let (lower, upper) =
                    (uppers[unit] - 2.0 * error * tile.lengths[unit], uppers[unit]);
                self.candidates.push(Candidate {
                    unit: index * tiles[0].units + unit,
                    lower,
                    upper,
                });
            }
        }
        self.candidates.len() >= k && self.candidates.iter().all(|unit| unit.lower.is_finite())
    }

    /// The unit in place `rank`, counted from 1, with ties going to the lower index.
    pub(super) fn settle(
        &mut self,
        isa: Isa,
        input: RankInput<'_>,
        sample: usize,
        rank: usize,
    ) -> usize {
        let lowest =
            nth_highest(&mut self.bounds, self.candidates.iter().map(|unit| unit.lower), rank);
        let highest =
            nth_highest(&mut self.bounds, self.candidates.iter().map(|unit| unit.upper), rank);
        let surely_stronger = self.candidates.iter().filter(|unit| unit.lower > highest).count();
        let doubtful =
            self.candidates.iter().filter(|unit| unit.lower <= highest && unit.upper >= lowest);
        self.doubtful.clear();
        self.doubtful.extend(doubtful.map(|candidate| (0.0, candidate.unit)));

        if self.doubtful.len() > 1 {
            self.rescored += self.doubtful.len();
            self.rescore(isa, input, sample);
        }
        self.doubtful.select_nth_unstable_by(rank - 1 - surely_stronger, stronger_first).1.1
    }

    /// The currents of the `k` strongest units, each with its unit, from the strongest on.
    pub(super) fn leaders(
        &mut self,
        isa: Isa,
        input: RankInput<'_>,
        sample: usize,
    ) -> Vec<(f32, usize)> {
        let lowest =
            nth_highest(&mut self.bounds, self.candidates.iter().map(|unit| unit.lower), input.k);
        let reaching = self.candidates.iter().filter(|unit| unit.upper >= lowest);
        self.doubtful.clear();
        self.doubtful.extend(reaching.map(|candidate| (0.0, candidate.unit)));
        self.rescored += self.doubtful.len() - input.k;
        self.rescore(isa, input, sample);
        self.doubtful.sort_unstable_by(stronger_first);
        self.doubtful[..input.k].to_vec()
    }

    /// Gives each doubtful unit its current in `f32`.
    fn rescore(&mut self, isa: Isa, input: RankInput<'_>, sample: usize) {
        let (width, values) = (input.batch.width, input.batch.sample(sample));
        let row = |unit: usize| &input.weights[unit * width..][..width];
        // Most of these rows lie in another core's cache, so ask for all before waiting for any.
        self.doubtful.iter().take(FEW).for_each(|&(_, unit)| Prefetch::of(row(unit)).all_lines());
        for (current, unit) in &mut self.doubtful {
            let powered = signed_power(isa, row(*unit), input.exponent, self.row.resize(width));
            // Adding zero makes -0 tie with +0.
            *current = dot(isa, powered, values) + 0.0;
        }
    }
}

fn stronger_first(a: &(f32, usize), b: &(f32, usize)) -> std::cmp::Ordering {
    b.0.total_cmp(&a.0).then(a.1.cmp(&b.1))
}

/// The `rank`-th highest of `values`, counted from 1; minus infinity if there are too few.
fn nth_highest(scratch: &mut Vec<f32>, values: impl Iterator<Item = f32>, rank: usize) -> f32 {
    if rank <= FEW {
        // Each value sinks to its place without a branch, which would be unpredictable.
        let mut highest = [f32::NEG_INFINITY; FEW];
        for mut value in values {
            for place in &mut highest {
                (*place, value) = (
                    if value > *place { value } else { *place },
                    if value < *place { value } else { *place },
                );
            }
        }
        return highest[rank - 1];
    }
    scratch.clear();
    scratch.extend(values);
    if rank > scratch.len() {
        return f32::NEG_INFINITY;
    }
    *scratch.select_nth_unstable_by(rank - 1, |a, b| b.total_cmp(a)).1
}
