//! Finding each sample's strongest and k-th strongest unit.
//!
//! Currents are computed in 16-bit integers, which gives an interval for each. Only where the
//! intervals leave a rank in doubt are the few units concerned scored again in `f32`. So the
//! winners are those of an `f32` product, for half its arithmetic and memory traffic.

use std::sync::atomic::{AtomicBool, Ordering};

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

use super::NotFinite;
use super::batch::{Background, Batch};
use super::buffer::Buffer;
use super::isa::{Floats, Isa, MAX_TILE, Vectors, dispatch};
use super::product::{Group, ROWS};
use super::quantize::{Quantized, quantize};
use super::team::Team;
use super::transpose::lay_out_tile;
use super::vector::{dot, signed_power};

/// The powered weights of a tile of units, quantized, and their currents for the last batch.
#[derive(Debug, Default)]
#[repr(align(128))] // Threads fill neighbouring tiles.
pub(super) struct RankTile {
    /// `[pair of inputs][unit]`.
    pairs: Buffer,
    /// The integer step of each unit.
    steps: Vec<f32>,
    /// 0 for a unit, and minus infinity where the last tile has none.
    absent: Vec<f32>,
    /// Upper bounds of the currents, `[row][unit]`.
    uppers: Buffer,
    /// For each row, the highest lower bound and the highest upper bound.
    peaks: Vec<[f32; 2]>,
}

/// One thread's working memory.
#[derive(Debug, Default)]
#[repr(align(128))]
pub(super) struct RankScratch {
    row: Buffer,
    pairs: Buffer,
    bounds: Vec<f32>,
    candidates: Vec<Candidate>,
    doubtful: Vec<(f32, usize)>,
}

#[derive(Debug, Clone, Copy)]
struct Candidate {
    unit: usize,
    lower: f32,
    upper: f32,
}

impl RankScratch {
    /// Quantizes the powered `weights` of one unit into the `slot`-th row of `self.pairs`.
    fn quantize_unit(
        &mut self,
        isa: Isa,
        weights: &[f32],
        exponent: f32,
        slot: usize,
    ) -> Result<f32, NotFinite> {
        let (row, words) = (self.row.resize(weights.len()), weights.len().div_ceil(2));
        if exponent == 1.0 {
            row.copy_from_slice(weights);
        } else {
            signed_power(isa, weights, exponent, row);
        }
        let quantized = quantize(isa, row, &mut self.pairs[slot * words..][..words]);
        quantized.map(|quantized| quantized.step).ok_or(NotFinite::Result)
    }
}

impl RankTile {
    /// Takes in the weights of all the tile's units.
    pub(super) fn set_all(
        &mut self,
        isa: Isa,
        weights: &[f32],
        width: usize,
        exponent: f32,
        scratch: &mut RankScratch,
    ) -> Result<(), NotFinite> {
        let (units, words) = (weights.len() / width, width.div_ceil(2));
        self.steps = vec![0.0; isa.tile()];
        self.absent = vec![0.0; units];
        self.absent.resize(isa.tile(), f32::NEG_INFINITY);
        scratch.pairs.resize(units * words);
        for (unit, row) in weights.chunks(width).enumerate() {
            self.steps[unit] = scratch.quantize_unit(isa, row, exponent, unit)?;
        }
        lay_out_tile(isa, &scratch.pairs, words, self.pairs.resize(words * isa.tile()));
        Ok(())
    }

    /// Takes in the new weights of one unit.
    pub(super) fn set_unit(
        &mut self,
        isa: Isa,
        unit: usize,
        weights: &[f32],
        exponent: f32,
        scratch: &mut RankScratch,
    ) -> Result<(), NotFinite> {
        scratch.pairs.resize(weights.len().div_ceil(2));
        self.steps[unit] = scratch.quantize_unit(isa, weights, exponent, 0)?;
        let column = self.pairs[unit..].iter_mut().step_by(self.steps.len());
        column.zip(&*scratch.pairs).for_each(|(slot, &word)| *slot = word);
        Ok(())
    }

    fn bound_currents(&mut self, isa: Isa, groups: &[QuantizedGroup], has_background: bool) {
        let units = self.steps.len();
        self.uppers.resize(groups.len() * ROWS * units);
        self.peaks.resize(groups.len() * ROWS, [0.0; 2]);
        let mut background = [0.0; MAX_TILE];
        for (index, group) in groups.iter().enumerate() {
            let sums = &mut self.uppers[index * ROWS * units..][..ROWS * units];
            group.words.multiply_pairs(isa, &self.pairs, sums);
            if has_background && index == 0 {
                for (background, sum) in background.iter_mut().zip(&sums[..units]) {
                    *background = sum * group.rows[0].step;
                }
            }
            dispatch!(isa, |vectors| self.bound_group(vectors, index, &group.rows, &background));
        }
    }

    /// Turns a group's integer sums into upper bounds, and notes their peaks.
    #[inline(always)]
    fn bound_group<V: Vectors>(
        &mut self,
        vectors: V,
        group: usize,
        rows: &[Quantized; ROWS],
        background: &[f32],
    ) {
        let simd = vectors.simd();
        let steps: &[Floats<V>] = cast_slice(&self.steps[..V::TILE]);
        let absent: &[Floats<V>] = cast_slice(&self.absent[..V::TILE]);
        let background: &[Floats<V>] = cast_slice(&background[..V::TILE]);
        for (row, how) in (group * ROWS..).zip(rows) {
            let sums: &mut [Floats<V>] =
                cast_slice_mut(&mut self.uppers[row * V::TILE..][..V::TILE]);
            let (step, error) = (simd.splat_f32s(how.step), simd.splat_f32s(how.error));
            let mut highest = [simd.splat_f32s(f32::NEG_INFINITY); 2];
            for at in 0..V::SPAN {
                let middle = vectors.mul_add(sums[at], step, background[at]);
                let lower = vectors.mul_add(simd.sub_f32s(middle, error), steps[at], absent[at]);
                let upper = vectors.mul_add(simd.add_f32s(middle, error), steps[at], absent[at]);
                highest = [simd.max_f32s(highest[0], lower), simd.max_f32s(highest[1], upper)];
                sums[at] = upper;
            }
            self.peaks[row] = [simd.reduce_max_f32s(highest[0]), simd.reduce_max_f32s(highest[1])];
        }
    }
}

#[derive(Debug, Default)]
struct QuantizedGroup {
    words: Group,
    rows: [Quantized; ROWS],
}

/// What is ranked: `sign(W) |W|^exponent` on each sample of the batch.
#[derive(Clone, Copy)]
pub(super) struct Contest<'a> {
    pub(super) batch: Batch<'a>,
    pub(super) weights: &'a [f32],
    pub(super) exponent: f32,
    pub(super) k: usize,
}

#[derive(Debug, Default)]
pub(super) struct Ranker {
    background: Background,
    groups: Vec<QuantizedGroup>,
    scratch: Vec<RankScratch>,
    /// The strongest and the k-th strongest unit of each sample; `None` for a sample of zeros.
    pub(super) places: Vec<Option<[usize; 2]>>,
}

impl Ranker {
    pub(super) fn rank(
        &mut self,
        isa: Isa,
        team: &mut Team,
        tiles: &mut [RankTile],
        contest: Contest<'_>,
    ) -> Result<(), NotFinite> {
        self.quantize_batch(isa, team, contest.batch)?;
        let (groups, first_sample) = (&self.groups, self.background.first_sample());
        team.for_each(tiles.iter_mut(), &mut self.scratch, |tile, _| {
            tile.bound_currents(isa, groups, first_sample == 1);
        });

        const AT_ONCE: usize = 8;
        let (tiles, failed) = (&*tiles, AtomicBool::new(false));
        self.places.resize(contest.batch.len(), None);
        let shares = self.places.chunks_mut(AT_ONCE).enumerate();
        team.for_each(shares, &mut self.scratch, |(share, places), scratch| {
            for (sample, places) in (share * AT_ONCE..).zip(places) {
                let row = first_sample + sample;
                let error = groups[row / ROWS].rows[row % ROWS].error;
                *places = None;
                if error == 0.0 {
                    continue;
                }
                if scratch.shortlist(tiles, row, error, contest.k) {
                    *places =
                        Some([1, contest.k].map(|rank| scratch.settle(isa, contest, sample, rank)));
                } else {
                    failed.store(true, Ordering::Relaxed);
                }
            }
        });
        if failed.into_inner() { Err(NotFinite::Result) } else { Ok(()) }
    }

    fn quantize_batch(
        &mut self,
        isa: Isa,
        team: &mut Team,
        batch: Batch<'_>,
    ) -> Result<(), NotFinite> {
        self.background.find(isa, batch);
        self.groups.resize_with(self.background.groups(batch), QuantizedGroup::default);
        let (background, failed) = (&self.background, AtomicBool::new(false));
        let words = batch.width.div_ceil(2);
        team.for_each(
            self.groups.iter_mut().enumerate(),
            &mut self.scratch,
            |(index, group), scratch| {
                let (values, pairs) =
                    (scratch.row.resize(batch.width), scratch.pairs.resize(ROWS * words));
                for (row, pairs) in pairs.chunks_mut(words).enumerate() {
                    background.write_row(isa, batch, index * ROWS + row, values);
                    match quantize(isa, values, pairs) {
                        Some(quantized) => group.rows[row] = quantized,
                        None => failed.store(true, Ordering::Relaxed),
                    }
                }
                group.words.pack_rows(pairs);
            },
        );
        if background.first_sample() == 1 {
            let shared_error = self.groups[0].rows[0].error;
            let samples = self.groups.iter_mut().flat_map(|group| &mut group.rows).skip(1);
            samples.for_each(|row| row.error += shared_error);
        }
        if failed.into_inner() { Err(NotFinite::Input) } else { Ok(()) }
    }
}

impl RankScratch {
    /// Collects every unit that may be among the `k` strongest. False if the currents overflowed.
    fn shortlist(&mut self, tiles: &[RankTile], row: usize, error: f32, k: usize) -> bool {
        // k tiles each hold a unit that is surely at least this strong.
        let floor = nth_highest(&mut self.bounds, tiles.iter().map(|tile| tile.peaks[row][0]), k);
        let floor = floor.max(f32::MIN);
        self.candidates.clear();
        for (index, tile) in
            tiles.iter().enumerate().filter(|(_, tile)| tile.peaks[row][1] >= floor)
        {
            let units = tile.steps.len();
            let uppers = &tile.uppers[row * units..][..units];
            for (eight, uppers) in uppers.as_chunks::<8>().0.iter().enumerate() {
                if !uppers.iter().fold(false, |any, &upper| any | (upper >= floor)) {
                    continue;
                }
                for (unit, &upper) in
                    (8 * eight..).zip(uppers).filter(|&(_, &upper)| upper >= floor)
                {
                    let lower = upper - 2.0 * error * tile.steps[unit];
                    self.candidates.push(Candidate { unit: index * units + unit, lower, upper });
                }
            }
        }
        self.candidates.len() >= k && self.candidates.iter().all(|unit| unit.lower.is_finite())
    }

    /// The unit in place `rank`, counted from 1, with ties going to the lower index.
    fn settle(&mut self, isa: Isa, contest: Contest<'_>, sample: usize, rank: usize) -> usize {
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
            let (width, input) = (contest.batch.width, contest.batch.sample(sample));
            for (current, unit) in &mut self.doubtful {
                let weights = &contest.weights[*unit * width..][..width];
                let powered = signed_power(isa, weights, contest.exponent, self.row.resize(width));
                // Adding zero makes -0 tie with +0.
                *current = dot(isa, powered, input) + 0.0;
            }
        }
        let stronger_first =
            |a: &(f32, usize), b: &(f32, usize)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
        self.doubtful.select_nth_unstable_by(rank - 1 - surely_stronger, stronger_first).1.1
    }
}

/// The `rank`-th highest of `values`, counted from 1; minus infinity if there are too few.
fn nth_highest(scratch: &mut Vec<f32>, values: impl Iterator<Item = f32>, rank: usize) -> f32 {
    scratch.clear();
    scratch.extend(values);
    if rank > scratch.len() {
        return f32::NEG_INFINITY;
    }
    *scratch.select_nth_unstable_by(rank - 1, |a, b| b.total_cmp(a)).1
}
