//! Choosing where to cut: for a given number of groups, or where most groups come back in halves of the units.

use std::collections::BTreeMap;

use kernels::{Distances, Isa, Near};
use rayon::prelude::*;

use crate::random::{Purpose, permutation};
use crate::spreading::{UnitGraph, renumber, vote};

pub(super) fn knob(name: &str, usual: f64) -> f64 {
    std::env::var(name).map_or(usual, |value| value.parse().unwrap())
}

/// The units that each is linked to, in the whole graph and in that of a half.
const LINKS: [usize; 2] = [15, 8];
/// The nearest units that are kept for each, so that enough lie in any half.
const LISTED: usize = 64;
const HALVINGS: u64 = 3;
/// Resolutions are tried between these powers of two, in half steps.
const OCTAVES: [i32; 2] = [-10, 7];
/// A group counts by how far its agreement with the halves lies above the first, up to the second.
const AGREEMENT: [f64; 2] = [0.75, 0.9];
/// Both rise by this over the number of columns, since in few of them any two cuts are alike.
const CHANCE: f64 = 0.4;

/// Units in a shuffled order, each with its nearest.
pub(super) struct Neighbours {
    order: Vec<usize>,
    nearest: Vec<Vec<Near>>,
    counts: Vec<f32>,
    width: usize,
}

impl Neighbours {
    pub(super) fn of(isa: Isa, units: &[f32], counts: &[f32]) -> Self {
        let width = units.len() / counts.len();
        let order = Vec::from_iter(
            permutation(counts.len(), 0, Purpose::Subset).into_iter().map(|unit| unit as usize),
        );
        let units =
            Vec::from_iter(order.iter().map(|unit| &units[unit * width..][..width])).concat();
        let nearest = Distances::of(isa, &units, width).nearest(isa, &units, &units, LISTED);

        Self { nearest, counts: order.iter().map(|&unit| counts[unit]).collect(), order, width }
    }

    /// The unit that stands at each place.
    pub(super) fn order(&self) -> &[usize] {
        &self.order
    }

    pub(super) fn graph(&self) -> UnitGraph {
        self.graph_of(
            &Vec::from_iter((0..self.counts.len()).map(Some)),
            knob("L0", LINKS[0] as f64) as usize,
        )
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

    /// The finest cut of `graph` whose groups other units would give too.
    pub(super) fn steadiest(&self, graph: &UnitGraph) -> Vec<usize> {
        let len = self.counts.len();
        let resolutions = Vec::from_iter(
            (2 * OCTAVES[0]..=2 * OCTAVES[1]).map(|step| libm::exp2(f64::from(step) / 2.0)),
        );
        let halves = (0..2 * HALVINGS).into_par_iter().map(|half| {
            let mut numbers = vec![None; len];
            let (shuffled, mut count) = (permutation(len, half / 2, Purpose::Probes), 0..);
            (0..len)
                .filter(|&unit| u64::from(shuffled[unit]) % 2 == half % 2)
                .for_each(|unit| numbers[unit] = count.next());
            let graph = self.graph_of(&numbers, knob("L1", LINKS[1] as f64) as usize);
            let voters = self.nearest.iter().map(|near| {
                Vec::from_iter(
                    near.iter()
                        .filter_map(|&(unit, distance)| Some((numbers[unit]?, distance)))
                        .take(6),
                )
            });
            let voters = Vec::from_iter(voters);
            let extended =
                |groups: Vec<usize>| Vec::from_iter(voters.iter().map(|near| vote(near, &groups)));
            Vec::from_iter(resolutions.iter().map(|&resolution| extended(graph.cut(resolution))))
        });
        let halves: Vec<_> = halves.collect();
        let [least, most] = [knob("A0", AGREEMENT[0]), knob("A1", AGREEMENT[1])]
            .map(|bound| bound + CHANCE / self.width as f64);
        let scored = resolutions.par_iter().enumerate().map(|(step, &resolution)| {
            let mut groups = graph.cut(resolution);
            let mut sums = vec![0.0; renumber(&mut groups)];
            // A half may find a group at a resolution next to this one.
            let reach = knob("RE", 1.0) as usize;
            for cuts in halves
                .iter()
                .map(|cuts| &cuts[step.saturating_sub(reach)..cuts.len().min(step + reach + 1)])
            {
                let mut best = vec![0.0; sums.len()];
                cuts.iter().for_each(|other| self.agree(&groups, other, &mut best));
                sums.iter_mut()
                    .zip(best)
                    .for_each(|(sum, best)| *sum += best / halves.len() as f64);
            }
            let score: f64 =
                sums.iter().map(|agreement| agreement.min(most) - least.min(0.95)).sum();
            (if (2..=len / 5).contains(&sums.len()) { score } else { 0.0 }, groups)
        });
        let scored: Vec<_> = scored.collect();
        scored
            .into_iter()
            .fold((0.0, vec![0; len]), |best, next| if next.0 > best.0 { next } else { best })
            .1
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
