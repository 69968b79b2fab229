//! Choosing where to cut: for a given number of groups, or where most groups come back in halves of the units.

use std::collections::BTreeMap;

use kernels::{Distances, Isa, Near};
use rayon::prelude::*;

use crate::random::{Purpose, permutation};
use crate::spreading::{UnitGraph, renumber, vote};

/// The units that each is linked to.
const LINKS: usize = 30;
/// The nearest units that are kept for each, so that enough lie in any half.
const LISTED: usize = 64;
const HALVINGS: u64 = 3;
/// The units of a half that a unit follows.
const VOTERS: usize = 6;
/// The groups of a cut have at least so many units on average.
const FEWEST_UNITS: usize = 5;
/// A half shows fewer groups than the whole has, so their number is raised to this power.
const FINER: f64 = 1.06;
/// A cut through less than this share of the links leaves no doubt.
const CLEAN: f64 = 0.01;
/// A cut can be chosen if it has this share of the best steadiness.
const GOOD: f64 = 0.4;
/// Resolutions are tried between these powers of two, in half steps.
const OCTAVES: [i32; 2] = [-10, 7];
/// A group counts by how far its agreement with the halves lies above the first, up to the second.
const AGREEMENT: [f64; 2] = [0.78, 0.88];
/// Both rise by this over the number of columns, since in few of them any two cuts are alike.
const CHANCE: f64 = 0.4;
/// No cut of texts is very steady, so less agreement counts there, and a group counts nearly by its size.
const TEXTS: ([f64; 2], f64) = ([0.3, 0.9], 0.9);

/// Units in a shuffled order, each with its nearest.
pub(super) struct Neighbours {
    order: Vec<usize>,
    nearest: Vec<Vec<Near>>,
    counts: Vec<f32>,
    agreement: [f64; 2],
    size_power: f64,
}

impl Neighbours {
    pub(super) fn of(isa: Isa, (mut units, are_texts): (Vec<f32>, bool), counts: &[f32]) -> Self {
        let width = units.len() / counts.len();
        if are_texts {
            damp_common_words(&mut units, width);
        }
        let order = Vec::from_iter(
            permutation(counts.len(), 0, Purpose::Subset).into_iter().map(|unit| unit as usize),
        );
        let units =
            Vec::from_iter(order.iter().map(|unit| &units[unit * width..][..width])).concat();
        let nearest = Distances::of(isa, &units, width).nearest(isa, &units, &units, LISTED);

        let usual = (AGREEMENT.map(|bound| bound + CHANCE / width as f64), 0.5);
        let (agreement, size_power) = if are_texts { TEXTS } else { usual };
        Self {
            nearest,
            counts: order.iter().map(|&unit| counts[unit]).collect(),
            order,
            agreement,
            size_power,
        }
    }

    /// The unit that stands at each place.
    pub(super) fn order(&self) -> &[usize] {
        &self.order
    }

    pub(super) fn graph(&self) -> UnitGraph {
        self.graph_of(&Vec::from_iter((0..self.counts.len()).map(Some)), LINKS)
    }

    /// The graph of the units that have `numbers` in it.
    fn graph_of(&self, numbers: &[Option<usize>], links: usize) -> UnitGraph {
        let kept = Vec::from_iter((0..numbers.len()).filter(|&unit| numbers[unit].is_some()));
        let links = links.min(kept.len() / 3).max(1);
        let nearest = kept.iter().map(|&unit| {
            let others = self.nearest[unit].iter().filter(|near| near.0 != unit);
            others
                .filter_map(|&(other, distance)| Some((numbers[other]?, distance)))
                .take(links + 1)
                .collect()
        });
        UnitGraph::of_neighbours(
            &Vec::from_iter(nearest),
            &Vec::from_iter(kept.iter().map(|&unit| self.counts[unit])),
        )
    }

    /// The cut of `graph` whose groups other units would give too. If there is none, all units are one group.
    pub(super) fn steadiest(&self, graph: &UnitGraph) -> Vec<usize> {
        let resolutions = Vec::from_iter(
            (2 * OCTAVES[0]..=2 * OCTAVES[1]).map(|step| libm::exp2(f64::from(step) / 2.0)),
        );
        let halves: Vec<_> = (0..2 * HALVINGS)
            .into_par_iter()
            .map(|half| self.cuts_of_half(half, &resolutions))
            .collect();
        let scored = resolutions.par_iter().enumerate().map(|(step, &resolution)| {
            let mut groups = graph.cut(resolution);
            let count = renumber(&mut groups);
            // A half may find a group at a resolution next to this one.
            let near = Vec::from_iter(
                halves.iter().map(|cuts| &cuts[step.saturating_sub(1)..cuts.len().min(step + 2)]),
            );
            let may_be_chosen = (2..=groups.len() / FEWEST_UNITS).contains(&count);
            (
                count,
                if may_be_chosen { self.steadiness(&groups, count, &near) } else { 0.0 },
                groups,
            )
        });
        let mut cuts: Vec<_> = scored.filter(|cut| cut.1 > 0.0).collect();
        cuts.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        cuts.dedup_by_key(|cut| cut.0);
        let steadiest = cuts.iter().max_by(|a, b| a.1.total_cmp(&b.1));
        if let Some(clean) = steadiest.filter(|cut| graph.leak(&cut.2) < CLEAN) {
            return clean.2.clone();
        }

        // Many cuts may be about as steady, and the middle of those moves less with the data than the best one does.
        let size = |count: usize| libm::log(count as f64);
        let [sum, total] = [1, 0].map(|power| {
            cuts.iter().map(|cut| cut.1 * cut.1 * size(cut.0).powi(power)).sum::<f64>()
        });
        let (aim, best) = (FINER * sum / total, cuts.iter().fold(0.0, |best, cut| cut.1.max(best)));
        let good = cuts.into_iter().filter(|cut| cut.1 >= GOOD * best);
        good.min_by(|a, b| (size(a.0) - aim).abs().total_cmp(&(size(b.0) - aim).abs()))
            .map_or_else(|| vec![0; self.counts.len()], |cut| cut.2)
    }

    /// Each unit's group at each of the `resolutions`, if the units of one `half` are cut and the others follow them.
    fn cuts_of_half(&self, half: u64, resolutions: &[f64]) -> Vec<Vec<usize>> {
        let mut count = 0..;
        let shuffled = permutation(self.counts.len(), half / 2, Purpose::Probes).into_iter();
        let numbers = Vec::from_iter(
            shuffled.map(|draw| (u64::from(draw) % 2 == half % 2).then(|| count.next()).flatten()),
        );
        let graph = self.graph_of(&numbers, LINKS / 2);
        let voters = Vec::from_iter(self.nearest.iter().map(|near| {
            Vec::from_iter(
                near.iter()
                    .filter_map(|&(unit, distance)| Some((numbers[unit]?, distance)))
                    .take(VOTERS),
            )
        }));
        let extended =
            |groups: Vec<usize>| voters.iter().map(|near| vote(near, &groups, |_| 1.0)).collect();
        resolutions.iter().map(|&resolution| extended(graph.cut(resolution))).collect()
    }

    /// How well so many `groups` come back in some cuts of each of the `halves`. Each counts by a power of its size.
    fn steadiness(&self, groups: &[usize], count: usize, halves: &[&[Vec<usize>]]) -> f64 {
        let (mut agreements, mut sizes) = (vec![0.0; count], vec![0.0; count]);
        groups
            .iter()
            .zip(&self.counts)
            .for_each(|(&group, &count)| sizes[group] += f64::from(count));
        for cuts in halves {
            let mut best = vec![0.0; count];
            cuts.iter().for_each(|other| self.agree(groups, other, &mut best));
            agreements
                .iter_mut()
                .zip(best)
                .for_each(|(sum, best)| *sum += best / halves.len() as f64);
        }
        let [least, most] = self.agreement;
        agreements
            .into_iter()
            .zip(sizes)
            .map(|(own, size): (f64, f64)| {
                libm::pow(size, self.size_power) * (own.min(most) - least.min(0.97))
            })
            .sum()
    }

    /// Raises each group's entry in `best` to its agreement with any of the `other` groups: the rows in both, over their mean size.
    fn agree(&self, groups: &[usize], other: &[usize], best: &mut [f64]) {
        let (mut shared, mut sizes) = (BTreeMap::<_, f64>::new(), vec![[0.0; 2]; groups.len()]);
        for ((&own, &other), &count) in groups.iter().zip(other).zip(&self.counts) {
            *shared.entry((own, other)).or_default() += f64::from(count);
            sizes[own][0] += f64::from(count);
            sizes[other][1] += f64::from(count);
        }
        for ((own, other), shared) in shared {
            best[own] = best[own].max(2.0 * shared / (sizes[own][0] + sizes[other][1]));
        }
    }
}

/// Centres folds of texts, and divides each value by the root of its spread, which is large where a common word falls.
fn damp_common_words(units: &mut [f32], width: usize) {
    let (count, mut sums) = ((units.len() / width) as f32, vec![[0.0; 2]; width]);
    for unit in units.chunks(width) {
        sums.iter_mut().zip(unit).for_each(|([sum, squares], value)| {
            (*sum, *squares) = (*sum + value / count, *squares + value * value / count)
        });
    }
    for unit in units.chunks_mut(width) {
        for (value, [mean, square]) in unit.iter_mut().zip(&sums) {
            *value = (*value - mean) / (square - mean * mean).max(1e-8).sqrt().sqrt();
        }
        let length = unit.iter().map(|value| value * value).sum::<f32>().sqrt().max(1e-12);
        unit.iter_mut().for_each(|value| *value /= length);
    }
}

/// The cut of `graph` into so many groups, or into single units if those are fewer.
pub(super) fn cut_into(graph: &UnitGraph, wanted: usize) -> Vec<usize> {
    let (mut octaves, mut groups) = ([-24.0, 24.0], Vec::from_iter(0..graph.units()));
    for _ in 0..12 {
        let middle = (octaves[0] + octaves[1]) / 2.0;
        let mut cut = graph.cut(libm::exp2(middle));
        match renumber(&mut cut) >= wanted {
            true => (octaves[1], groups) = (middle, cut),
            false => octaves[0] = middle,
        }
    }
    // Of any that are left over, those join that are linked most for their sizes, or else the two smallest.
    while let count @ 2.. = renumber(&mut groups)
        && count > wanted
    {
        let links = graph.between(&groups, count);
        let sizes =
            Vec::from_iter(links.iter().map(|own| own.iter().map(|link| link.1).sum::<f64>()));
        let mut smallest = Vec::from_iter(0..count);
        smallest.sort_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
        let pairs = links.iter().enumerate().flat_map(|(own, links)| {
            links.iter().map(move |&(other, weight)| (own, other as usize, weight))
        });
        let pairs = pairs
            .filter(|pair| pair.0 < pair.1)
            .map(|(own, other, weight)| (weight / sizes[own] / sizes[other], [own, other]));
        let [own, other] = pairs
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map_or([smallest[0], smallest[1]], |pair| pair.1);
        groups.iter_mut().filter(|group| **group == other).for_each(|group| *group = own);
    }
    groups
}
