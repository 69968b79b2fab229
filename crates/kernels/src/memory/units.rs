//! Units that grow up to a budget, and then join each other.

use super::distances::Distances;
use crate::support::isa::Isa;

/// How a budget is divided. The first units are settled, and the newest wait behind them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Budget {
    pub units: usize,
    pub settled: usize,
    /// The places that a round frees.
    pub freed: usize,
    /// Whether a newcomer may also join a unit that waits.
    pub is_open: bool,
}

impl Budget {
    /// With fewer, no settled unit would be left for the others to join.
    pub const FEWEST: usize = 4;

    pub fn new(units: usize) -> Self {
        Self {
            units,
            settled: units - (units / 5).max(1),
            freed: (units / 10).clamp(1, 64),
            is_open: false,
        }
    }

    /// For rows of many kinds. A new kind may come all at once, and its rows must be able to join each other.
    pub fn open(units: usize) -> Self {
        Self { is_open: true, ..Self::new(units) }
    }

    /// The units that may lose their place in a round: the oldest that wait, and a few settled ones in turn.
    pub fn candidates(self, round: u64) -> Vec<usize> {
        // Half of the newcomers may choose each other, and as many joins must then be found elsewhere.
        let rivals = self.freed.div_ceil(if self.is_open { 2 } else { 4 });
        let first = (round % self.settled as u64) as usize * rivals;
        let settled = (first..first + rivals).map(|unit| unit % self.settled);
        (self.settled..self.settled + self.freed).chain(settled).collect()
    }
}

/// Two of the samples that a unit stands for, by the numbers that they came with.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Members {
    pub oldest: u64,
    /// The one that is likely nearest to the unit, and an estimate of its squared distance.
    pub typical: u64,
    pub distance: f32,
}

impl Members {
    /// Of a unit whose samples were not numbered. Any that joins it is more typical.
    pub const UNKNOWN: Self = Self { oldest: 0, typical: 0, distance: f32::INFINITY };

    pub fn only(sample: u64) -> Self {
        Self { oldest: sample, typical: sample, distance: 0.0 }
    }

    /// After a unit has moved by `rate` towards `other`, which lay at a squared `distance`.
    fn joined(self, other: Self, rate: f32, distance: f32) -> Self {
        // In many dimensions, the move is about square to where each sample lay.
        let moved = |members: Self, share: f32| Self {
            oldest: self.oldest.min(other.oldest),
            distance: members.distance + share * share * distance,
            ..members
        };
        let [own, theirs] = [moved(self, rate), moved(other, 1.0 - rate)];
        if theirs.distance < own.distance { theirs } else { own }
    }
}

/// A unit that joins another, at a squared distance.
type Join = (usize, usize, f32);

/// Each unit is the mean of the samples that it stands for. NaN is a value that none of them had.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Units {
    /// `[unit][input]`.
    pub values: Vec<f32>,
    /// What those samples weigh together.
    pub counts: Vec<f32>,
    pub members: Vec<Members>,
    /// How often room was made. Until then every unit is a sample.
    pub rounds: u64,
}

/// The values by which units are compared, where those are not their own.
pub type Compared<'a> = Option<&'a (dyn Fn(&[f32]) -> Vec<f32> + Sync)>;

impl Units {
    /// Adds a sample as a unit, after making room if there is none.
    pub fn push(
        &mut self,
        isa: Isa,
        budget: Budget,
        (row, count, members): (&[f32], f32, Members),
        compare: Compared<'_>,
    ) {
        if self.counts.len() >= budget.units {
            let compared = compare.map(|compare| compare(&self.values));
            let joins = self.joins(isa, budget, compared.as_deref().unwrap_or(&self.values));
            self.make_room(isa, budget, joins);
        }
        if self.values.capacity() < self.values.len() + row.len() {
            let units = self.counts.len().clamp(1, budget.units - self.counts.len());
            self.values.reserve_exact(units * row.len());
        }
        self.values.extend(row);
        self.counts.push(count);
        self.members.push(members);
    }

    /// Keeps the units whose numbers pass.
    pub fn retain(&mut self, passes: impl Fn(usize) -> bool) {
        let width = self.values.len() / self.counts.len().max(1);
        let kept = Vec::from_iter((0..self.counts.len()).filter(|&unit| passes(unit)));
        self.values =
            Vec::from_iter(kept.iter().map(|unit| &self.values[unit * width..][..width])).concat();
        (self.counts, self.members) =
            kept.iter().map(|&unit| (self.counts[unit], self.members[unit])).unzip();
    }

    /// Joins each unit that counts less than `least` to another, while there is one. `compared` has a row for each.
    pub fn join_light(&mut self, isa: Isa, compared: &[f32], least: f32) {
        let (len, width, mut between) =
            (self.counts.len(), compared.len() / self.counts.len(), Vec::<f32>::new());
        Distances::of(isa, compared, width)
            .each(isa, compared, compared, |_, own| between.extend(&*own));
        let mut is_left = vec![true; len];
        for from in 0..len {
            let cost = |&to: &usize| {
                between[from * len + to] / (1.0 / self.counts[from] + 1.0 / self.counts[to])
            };
            let others =
                (0..len).filter(|&to| self.counts[from] < least && to != from && is_left[to]);
            if let Some(to) = others.min_by(|a, b| cost(a).total_cmp(&cost(b))) {
                self.join(isa, (from, to, between[from * len + to]));
                is_left[from] = false;
            }
        }
        self.retain(|unit| is_left[unit]);
    }

    /// Each candidate with the unit that it would best join, the cheapest first.
    ///
    /// The cost is Ward's: what the join adds to the squared distances of samples from their units.
    fn joins(&self, isa: Isa, budget: Budget, compared: &[f32]) -> Vec<Join> {
        let (width, candidates) = (compared.len() / budget.units, budget.candidates(self.rounds));
        let row = |unit: usize| &compared[unit * width..][..width];
        let rows = Vec::from_iter(candidates.iter().map(|&unit| row(unit))).concat();
        let targets = if budget.is_open { budget.units } else { budget.settled };
        let (settled, rivals) = (&compared[..targets * width], &candidates[budget.freed..]);
        let lightness = Vec::from_iter(self.counts[..targets].iter().map(|count| 1.0 / count));
        let (mut costs, mut winners) = (Vec::new(), Vec::new());
        Distances::of(isa, settled, width).each(isa, settled, &rows, |_, own| {
            let from = candidates[costs.len()];
            let light = 1.0 / self.counts[from];
            let least = isa.vectorize(
                #[inline(always)]
                || {
                    own.iter_mut()
                        .zip(&lightness)
                        .for_each(|(cost, other)| *cost = (*cost / (light + other)).min(f32::MAX));
                    rivals.iter().for_each(|&rival| own[rival] = f32::INFINITY);
                    // A heavy unit that chose a single row would draw it away from its own kind.
                    for to in (budget.settled..targets).filter(|&to| {
                        to == from || from < budget.settled || self.counts[to] < self.counts[from]
                    }) {
                        own[to] = f32::INFINITY;
                    }

                    // Costs are not negative, so they order as their bits do.
                    own.iter().fold(u32::MAX, |least, cost| least.min(cost.to_bits()))
                },
            );
            costs.push(least);
            winners.push(
                own.iter().position(|cost| cost.to_bits() == least).expect("one is the least"),
            );
        });
        let mut order = Vec::from_iter(0..candidates.len());
        order.sort_by_key(|&at| costs[at]);
        let join = |at: usize| {
            let (from, to) = (candidates[at], winners[at]);
            (
                from,
                to,
                (f32::from_bits(costs[at]) * (1.0 / self.counts[from] + lightness[to]))
                    .min(f32::MAX),
            )
        };
        order.into_iter().map(join).collect()
    }

    fn join(&mut self, isa: Isa, (from, to, distance): Join) {
        let width = self.values.len() / self.counts.len();
        self.counts[to] += self.counts[from];
        let rate = self.counts[from] / self.counts[to];
        self.members[to] = self.members[to].joined(self.members[from], rate, distance);
        let [from, to] = self
            .values
            .get_disjoint_mut([from, to].map(|unit| unit * width..(unit + 1) * width))
            .expect("no unit joins itself");
        isa.vectorize(
            #[inline(always)]
            move || {
                for (weight, &value) in to.iter_mut().zip(&*from) {
                    let moved =
                        (*weight + (rate * value - rate * *weight)).clamp(f32::MIN, f32::MAX);
                    *weight = if moved.is_nan() { weight.max(value) } else { moved };
                }
            },
        );
    }

    fn make_room(&mut self, isa: Isa, budget: Budget, joins: Vec<Join>) {
        let width = self.values.len() / budget.units;
        let (mut joined, mut kept) = (Vec::<Join>::new(), joins);
        kept.retain(|&(from, mut to, distance)| {
            while let Some(join) = joined.iter().find(|join| join.0 == to) {
                to = join.1;
            }
            let stays = joined.len() == budget.freed || to == from;
            joined.extend((!stays).then_some((from, to, distance)));
            stays
        });
        joined.iter().for_each(|&join| self.join(isa, join));
        let is_settled = |unit: &usize| *unit < budget.settled;
        let vacant = joined.iter().map(|join| join.0).filter(is_settled);
        for (to, from) in
            vacant.zip(kept.iter().map(|join| join.0).filter(|unit| !is_settled(unit)))
        {
            self.values.copy_within(from * width..(from + 1) * width, to * width);
            (self.counts[to], self.members[to]) = (self.counts[from], self.members[from]);
        }
        let left = budget.settled..budget.settled + budget.freed;
        self.values.drain(left.start * width..left.end * width);
        self.counts.drain(left.clone());
        self.members.drain(left);
        self.rounds = self.rounds.saturating_add(1);
    }
}
