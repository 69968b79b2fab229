//! An inverted index over sparse codes.

use rayon::prelude::*;
use serde::Serialize;

use super::block::{BLOCK, Block};
use crate::Result;
use crate::backend::fork::renew_pool_after_fork;
use crate::data::SparseCodes;
use crate::error::require;

/// A counter has 8 bits.
const MAX_ACTIVE: usize = 255;
/// Each block has a list for every unit.
const MAX_WIDTH: usize = 1 << 20;

/// A sample that shares units with a query.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Neighbour {
    /// Its number, counted from 0 in the order of adding.
    pub sample: usize,
    /// The number of units that both codes have.
    pub shared: usize,
    /// Its true distance from the query, if a [`SampleIndex`](crate::model::SampleIndex) holds the samples.
    pub distance: Option<f32>,
}

/// Finds the samples whose codes share most units with a query's. The result is exact, as if every
/// code were compared. A sample takes two bytes for each active unit, and four more.
#[derive(Clone, PartialEq)]
pub struct CodeIndex {
    width: usize,
    active: usize,
    blocks: Vec<Block>,
    /// Each code's mean strength, which breaks ties.
    strengths: Vec<f32>,
}

impl CodeIndex {
    /// An empty index for codes of `active` units out of `width`: at most 255 out of 2^20.
    pub fn new(width: usize, active: usize) -> Result<Self> {
        SparseCodes::empty(width, active)?;
        let most = |limit: usize| format!("at most {limit} in an index");
        require(active <= MAX_ACTIVE, "the number of active units", active, most(MAX_ACTIVE))?;
        require(width <= MAX_WIDTH, "the number of units", width, most(MAX_WIDTH))?;
        Ok(Self { width, active, blocks: Vec::new(), strengths: Vec::new() })
    }

    /// The number of samples.
    pub fn len(&self) -> usize {
        self.strengths.len()
    }

    /// Whether there is no sample.
    pub fn is_empty(&self) -> bool {
        self.strengths.is_empty()
    }

    /// The number of units in a code.
    pub fn active(&self) -> usize {
        self.active
    }

    /// The number of units that a code chooses from.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The bytes of memory that it holds.
    pub fn bytes(&self) -> usize {
        let lists = self.blocks.iter().flat_map(|block| &block.lists);
        let lists = lists.map(|list| size_of_val(list) + size_of::<u16>() * list.capacity());
        lists.sum::<usize>() + size_of::<f32>() * self.strengths.capacity()
    }

    /// Adds samples, whose numbers go on from those that it has.
    pub fn add(&mut self, codes: &SparseCodes) -> Result<()> {
        self.check(codes)?;
        self.extend((0..codes.len()).map(|at| (codes.units(at), mean_strength(codes, at))));
        Ok(())
    }

    /// Adds codes of distinct units that are in range, each with its mean strength.
    pub(crate) fn extend<'a>(&mut self, codes: impl ExactSizeIterator<Item = (&'a [u32], f32)>) {
        // Trimming the lists after every few samples would take quadratic time.
        let is_bulk = codes.len() >= self.len();
        for (units, strength) in codes {
            if self.len().is_multiple_of(BLOCK) {
                self.trim_last_block();
                self.blocks.push(Block::new(self.width));
            }
            self.blocks.last_mut().expect("there is a block with room").push(units);
            self.strengths.push(strength);
        }
        if is_bulk {
            self.trim_last_block();
            self.strengths.shrink_to_fit();
        }
    }

    fn trim_last_block(&mut self) {
        let lists = self.blocks.last_mut().into_iter().flat_map(|block| &mut block.lists);
        lists.for_each(Vec::shrink_to_fit);
    }

    /// Every code's units in rising order, one code after another, and each one's mean strength.
    pub(crate) fn codes(&self) -> (Vec<u32>, &[f32]) {
        let (mut units, mut filled) = (vec![0; self.len() * self.active], vec![0; self.len()]);
        for (number, block) in self.blocks.iter().enumerate() {
            for (unit, list) in (0..).zip(&block.lists) {
                for sample in list.iter().map(|&sample| number * BLOCK + usize::from(sample)) {
                    units[sample * self.active + filled[sample]] = unit;
                    filled[sample] += 1;
                }
            }
        }
        (units, &self.strengths)
    }

    /// For each query, the `count` samples that share most units with it, the nearest first. One
    /// that shares none is left out.
    ///
    /// In a tie, the sample whose mean strength is closer to the query's is nearer, and then the
    /// earlier one. So a sample that is in the index finds itself, or its copy, first.
    pub fn nearest(&self, queries: &SparseCodes, count: usize) -> Result<Vec<Vec<Neighbour>>> {
        self.for_each(queries, |query, counters| {
            let (strength, mut best, mut least) =
                (mean_strength(queries, query), Vec::<u128>::new(), 1);
            let shared_in = |key: u128| !((key >> 96) as u8);
            self.scan(queries.units(query), counters, 1, |sample, shared| {
                // The bits of a float that is not negative sort as it does.
                let gap = (self.strengths[sample] - strength).abs().to_bits();
                best.push(u128::from(!shared) << 96 | u128::from(gap) << 64 | sample as u128);
                // Dropping the farther ones now and then is quicker than a heap.
                if best.len() > count.saturating_mul(2) {
                    least = shared_in(*best.select_nth_unstable(count).1);
                    best.truncate(count);
                }
                least
            });
            if best.len() > count {
                best.select_nth_unstable(count);
                best.truncate(count);
            }
            best.sort_unstable();
            best.into_iter()
                .map(|key| Neighbour {
                    sample: key as u64 as usize,
                    shared: shared_in(key).into(),
                    distance: None,
                })
                .collect()
        })
    }

    /// What `judge` makes of each query's number and of the samples that share at least `least`
    /// units with it, in the order of adding. With a `least` of 0 those are all.
    pub fn sharing<T: Send>(
        &self,
        queries: &SparseCodes,
        least: usize,
        judge: impl Fn(usize, Vec<Neighbour>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let most = format_args!("at most the {} that are active", self.active);
        require(least <= self.active, "the least number of shared units", least, most)?;
        self.for_each(queries, |query, counters| {
            let mut found = Vec::new();
            self.scan(queries.units(query), counters, least as u8, |sample, shared| {
                found.push(Neighbour { sample, shared: shared.into(), distance: None });
                least as u8
            });
            judge(query, found)
        })
    }

    /// Does `work` for each query, on all threads.
    fn for_each<T: Send>(
        &self,
        queries: &SparseCodes,
        work: impl Fn(usize, &mut [u8; BLOCK]) -> T + Sync,
    ) -> Result<Vec<T>> {
        self.check(queries)?;
        renew_pool_after_fork();
        let queries = (0..queries.len()).into_par_iter();
        Ok(queries.map_init(|| Box::new([0; BLOCK]), |counters, at| work(at, counters)).collect())
    }

    /// [`Block::scan`] over all samples.
    fn scan(
        &self,
        code: &[u32],
        counters: &mut [u8; BLOCK],
        mut least: u8,
        mut visit: impl FnMut(usize, u8) -> u8,
    ) {
        for (number, block) in self.blocks.iter().enumerate() {
            least =
                block.scan(code, counters, least, |at, shared| visit(number * BLOCK + at, shared));
        }
    }

    fn check(&self, codes: &SparseCodes) -> Result<()> {
        let [found, expected] = [[codes.active(), codes.width()], [self.active, self.width]];
        require(
            found == expected,
            "a code",
            format_args!("{} units out of {}", found[0], found[1]),
            format_args!("{} out of {}, as the index's are", expected[0], expected[1]),
        )
    }
}

fn mean_strength(codes: &SparseCodes, sample: usize) -> f32 {
    let sum: f64 = codes.strengths(sample).iter().map(|&strength| f64::from(strength)).sum();
    (sum / codes.active() as f64) as f32
}

impl std::fmt::Debug for CodeIndex {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("CodeIndex");
        fields
            .field("len", &self.len())
            .field("active", &self.active)
            .field("width", &self.width)
            .finish()
    }
}
