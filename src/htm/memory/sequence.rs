//! A step of the temporal memory: which cells become active, and what learns.

use std::cmp::Reverse;

use burn::tensor::Tensor;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::TemporalMemoryConfig;
use super::segments::{Segments, Tally, fixed};
use crate::Error;
use crate::htm::Sdr;
use crate::random::{Purpose, generator};

/// A segment with enough synapses on the active cells to learn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Match {
    cell: u32,
    segment: u32,
    synapses: u8,
    predicts: bool,
}

/// Cells that learn sequences of active columns, and tell their contexts apart.
///
/// In an active column, the cells that were predicted fire; if there is none, all do, and one of
/// them learns the context. Unlike in the paper, only the best of a cell's predicting segments learns.
///
/// The work is irregular, so this is no Burn module: it lives in host
/// memory, and [`learn_tensor`](Self::learn_tensor) converts at its edge. It also keeps the cells of
/// the last step, until [`reset`](Self::reset). Make one with [`TemporalMemoryConfig`].
#[derive(Debug, Clone)]
pub struct TemporalMemory {
    pub(super) config: TemporalMemoryConfig,
    pub(super) segments: Segments,
    pub(super) active: Vec<u32>,
    /// The active cells that new synapses may listen to.
    pub(super) winners: Vec<u32>,
    /// With the seed, the whole state of the generator.
    pub(super) steps: u64,
    // The rest follows from the above.
    is_active: Vec<bool>,
    matches: Vec<Match>,
    tallies: Vec<Tally>,
}

impl TemporalMemoryConfig {
    init!(() -> TemporalMemory);

    /// Makes an empty memory.
    pub fn try_init(&self) -> Result<TemporalMemory, Error> {
        self.validate()?;
        Ok(TemporalMemory::new(self.clone()))
    }
}

impl TemporalMemory {
    pub(super) fn new(config: TemporalMemoryConfig) -> Self {
        let (segments, is_active) = (Segments::new(&config), vec![false; config.cells()]);
        let (active, winners, matches, tallies) = Default::default();
        Self { config, segments, active, winners, steps: 0, is_active, matches, tallies }
    }

    /// What it was made from.
    pub fn config(&self) -> &TemporalMemoryConfig {
        &self.config
    }

    /// Takes the next active columns of a sequence, and learns from them.
    ///
    /// Returns its surprise: the share of the columns that were not predicted, or 0 for none.
    ///
    /// # Panics
    /// If `columns` has another size.
    pub fn learn(&mut self, columns: &Sdr) -> f64 {
        self.step(columns, true)
    }

    /// As [`learn`](Self::learn), but it learns nothing.
    pub fn predict(&mut self, columns: &Sdr) -> f64 {
        self.step(columns, false)
    }

    /// [`learn`](Self::learn) from a tensor, `[columns]`. Also returns the active cells, on its device.
    pub fn learn_tensor(&mut self, columns: &Tensor<1>) -> (Tensor<1>, f64) {
        self.step_tensor(columns, true)
    }

    pub(in crate::htm) fn step(&mut self, columns: &Sdr, learning: bool) -> f64 {
        let (found, expected) = (columns.size(), self.config.columns);
        assert!(found == expected, "the memory has {expected} columns, but the input has {found}");
        let (random, size) = (
            &mut generator(self.config.seed, Purpose::Cells(self.steps)),
            self.config.cells_per_column as u32,
        );
        self.steps += u64::from(learning);
        let (matches, mut bursts) = (std::mem::take(&mut self.matches), 0);
        let (mut active, mut winners, mut newcomers) = (Vec::new(), Vec::new(), Vec::new());
        let mut rest = &matches[..];
        for &column in columns.active() {
            let cells = column * size..(column + 1) * size;
            let wrong = rest
                .split_off(..rest.partition_point(|found| found.cell < cells.start))
                .unwrap_or_default();
            let here = rest
                .split_off(..rest.partition_point(|found| found.cell < cells.end))
                .unwrap_or_default();
            // Only a cell's best segment learns. If all did, they would grow alike, and a long noisy
            // stream would fill the memory with copies.
            let best_of_each = here.chunk_by(|a, b| a.cell == b.cell).filter_map(|on_cell| {
                on_cell
                    .iter()
                    .filter(|found| found.predicts)
                    .min_by_key(|found| Reverse(found.synapses))
            });
            let mut learners: Vec<&Match> = best_of_each.collect();
            if learners.is_empty() {
                bursts += 1;
                active.extend(cells.clone());
                learners.extend(here.iter().min_by_key(|found| Reverse(found.synapses)));
            } else {
                active.extend(learners.iter().map(|found| found.cell));
            }
            winners.extend(learners.iter().map(|found| found.cell));
            if learners.is_empty() {
                newcomers.push(self.least_used(cells, random));
            }
            if learning {
                self.punish(wrong);
                learners.into_iter().for_each(|found| self.reinforce(found, random));
            }
        }
        if learning {
            self.punish(rest);
        }
        // New segments come last, since one may take the place of a match.
        if learning && !self.winners.is_empty() {
            for &cell in &newcomers {
                let segment = self.segments.create(cell, &self.config);
                self.grow(segment, self.config.sample_size, random);
            }
        }
        winners.extend(newcomers);
        winners.sort_unstable();
        self.activate(active, winners);
        f64::from(bursts) / columns.active().len().max(1) as f64
    }

    fn step_tensor(&mut self, columns: &Tensor<1>, learning: bool) -> (Tensor<1>, f64) {
        let surprise = self.step(&Sdr::from_tensor(columns), learning);
        (self.active_cells().to_tensor(&columns.device()), surprise)
    }

    /// Ends a sequence, so that the next input does not follow from the last.
    pub fn reset(&mut self) {
        self.activate(Vec::new(), Vec::new());
    }

    /// The cells that fired in the last step. A column's cells are neighbours.
    pub fn active_cells(&self) -> Sdr {
        Sdr::of(self.config.cells(), self.active.clone())
    }

    /// The columns that it expects in the next step.
    pub fn predicted_columns(&self) -> Sdr {
        let predicted = self.matches.iter().filter(|found| found.predicts);
        Sdr::of(
            self.config.columns,
            predicted.map(|found| found.cell / self.config.cells_per_column as u32).collect(),
        )
    }

    /// The number of segments.
    pub fn segments(&self) -> usize {
        self.segments.all.len()
    }

    /// The number of synapses.
    pub fn synapses(&self) -> usize {
        (0..self.segments() as u32).map(|segment| self.segments.synapses(segment).len()).sum()
    }

    /// Makes these the cells of the last step, and finds the segments that they excite.
    pub(super) fn activate(&mut self, active: Vec<u32>, winners: Vec<u32>) {
        self.active.iter().for_each(|&cell| self.is_active[cell as usize] = false);
        active.iter().for_each(|&cell| self.is_active[cell as usize] = true);
        (self.active, self.winners) = (active, winners);
        self.segments.tally(&self.active, &mut self.tallies);
        let (matching, predicting) =
            (self.config.matching_threshold as u8, self.config.activation_threshold as u8);
        self.matches.clear();
        // Most stretches have no match, which a vectorized maximum shows.
        for (first, stretch) in (0..).step_by(64).zip(self.tallies.chunks(64)) {
            if stretch.iter().fold(0, |most, &tally| most.max((tally & 0xff) as i16))
                < matching.into()
            {
                continue;
            }
            for (segment, &tally) in
                (first..).zip(stretch).filter(|&(_, &tally)| tally as u8 >= matching)
            {
                let ([synapses, connected], cell) =
                    (tally.to_le_bytes(), self.segments.all[segment as usize].cell);
                self.matches.push(Match {
                    cell,
                    segment,
                    synapses,
                    predicts: connected >= predicting,
                });
            }
        }
        self.matches
            .sort_unstable_by_key(|found| u64::from(found.cell) << 32 | u64::from(found.segment));
    }

    /// One of the cells with the fewest segments.
    fn least_used(&self, cells: std::ops::Range<u32>, random: &mut ChaCha8Rng) -> u32 {
        let fewest = cells.clone().map(|cell| self.segments.count_on(cell)).min();
        let mut tied = cells.filter(|&cell| Some(self.segments.count_on(cell)) == fewest);
        tied.nth(random.random_range(0..tied.clone().count() as u32) as usize)
            .expect("a column has a cell")
    }

    fn punish(&mut self, wrong: &[Match]) {
        let punishment = fixed(self.config.punishment);
        for found in wrong.iter().take_while(|_| punishment > 0) {
            self.segments.adapt(found.segment, &self.is_active, [0, -punishment]);
        }
    }

    fn reinforce(&mut self, found: &Match, random: &mut ChaCha8Rng) {
        let changes = [-fixed(self.config.decrement), fixed(self.config.increment)];
        self.segments.adapt(found.segment, &self.is_active, changes);
        self.segments.all[found.segment as usize].used = true;
        self.grow(
            found.segment,
            self.config.sample_size.saturating_sub(found.synapses.into()),
            random,
        );
    }

    /// Adds up to `wanted` synapses on winners of the last step.
    fn grow(&mut self, segment: u32, wanted: usize, random: &mut ChaCha8Rng) {
        if wanted == 0 {
            return;
        }
        let synapses = self.segments.synapses(segment);
        let is_new = |&cell: &u32| synapses.iter().all(|synapse| synapse.source != cell);
        let mut candidates: Vec<u32> = self.winners.iter().copied().filter(is_new).collect();
        for _ in 0..wanted.min(candidates.len()) {
            let synapses = self.segments.synapses(segment);
            if synapses.len() == self.config.max_synapses_per_segment {
                let worth = |&index: &usize| {
                    (self.is_active[synapses[index].source as usize], synapses[index].permanence)
                };
                self.segments
                    .remove(segment, (0..synapses.len()).min_by_key(worth).expect("it is full"));
            }
            let source =
                candidates.swap_remove(random.random_range(0..candidates.len() as u32) as usize);
            self.segments.connect(
                segment,
                source,
                fixed(self.config.initial_permanence).max(1) as u16,
            );
        }
    }
}
