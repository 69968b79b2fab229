//! Cutting the graph into groups, by the Louvain method (Blondel, Guillaume, Lambiotte and Lefebvre, 2008).
//!
//! It raises the links inside groups, minus `resolution` times those that chance would put there.

use super::UnitGraph;

type Links = Vec<Vec<(u32, f64)>>;

const MOST_SWEEPS: usize = 50;
/// Single units move again after groups have joined, so many times.
const ROUNDS: usize = 3;

/// Numbers `groups` from 0 by their first members, and returns how many there are.
pub(crate) fn renumber(groups: &mut [usize]) -> usize {
    let (mut numbers, mut count) = (vec![None; groups.iter().max().map_or(0, |last| last + 1)], 0);
    for group in groups {
        *group = *numbers[*group].get_or_insert_with(|| {
            count += 1;
            count - 1
        });
    }
    count
}

/// Moves each node to the group that gains most, until none does. Returns the number of groups.
fn settle(links: &Links, groups: &mut [usize], resolution: f64) -> usize {
    let degrees =
        Vec::from_iter(links.iter().map(|own| own.iter().map(|link| link.1).sum::<f64>()));
    let (cost, mut totals, mut ties) =
        (resolution / degrees.iter().sum::<f64>(), vec![0.0; links.len()], vec![0.0; links.len()]);
    groups.iter().zip(&degrees).for_each(|(&group, degree)| totals[group] += degree);
    for _ in 0..MOST_SWEEPS {
        let mut has_moved = false;
        for (node, own) in links.iter().enumerate() {
            let others = own
                .iter()
                .filter(|link| link.0 as usize != node)
                .map(|&(other, weight)| (groups[other as usize], weight));
            others.clone().for_each(|(group, weight)| ties[group] += weight);
            totals[groups[node]] -= degrees[node];
            let gain = |group: usize| ties[group] - cost * degrees[node] * totals[group];
            let best = others.clone().fold(groups[node], |best, (group, _)| {
                if gain(group) > gain(best) + 1e-9 * degrees[node] { group } else { best }
            });
            others.for_each(|(group, _)| ties[group] = 0.0);
            totals[best] += degrees[node];
            has_moved |= std::mem::replace(&mut groups[node], best) != best;
        }
        if !has_moved {
            break;
        }
    }
    renumber(groups)
}

impl UnitGraph {
    /// The links between so many `groups` of units, and inside each.
    pub(crate) fn between(&self, groups: &[usize], count: usize) -> Links {
        let (mut members, mut ties) = (vec![Vec::new(); count], vec![0.0; count]);
        groups.iter().zip(&self.links).for_each(|(&group, own)| members[group].push(own));
        let of_group = |members: Vec<&Vec<(u32, f64)>>| {
            let links = members
                .into_iter()
                .flatten()
                .map(|&(unit, weight)| (groups[unit as usize], weight));
            links.clone().for_each(|(group, weight)| ties[group] += weight);
            let sums = links.map(|(group, _)| (group as u32, std::mem::take(&mut ties[group])));
            sums.filter(|link| link.1 > 0.0).collect()
        };
        members.into_iter().map(of_group).collect()
    }

    /// The share of the links that run between `groups`.
    pub(crate) fn leak(&self, groups: &[usize]) -> f64 {
        let links = self.links.iter().zip(groups).flat_map(|(own, &group)| {
            own.iter().map(move |&(other, weight)| (weight, groups[other as usize] != group))
        });
        links.clone().filter(|link| link.1).map(|link| link.0).sum::<f64>()
            / links.map(|link| link.0).sum::<f64>()
    }

    /// Each unit's group, numbered from 0. A higher `resolution` gives more groups.
    pub(crate) fn cut(&self, resolution: f64) -> Vec<usize> {
        let mut groups = Vec::from_iter(0..self.units());
        for _ in 0..ROUNDS {
            let mut count = settle(&self.links, &mut groups, resolution);
            loop {
                let mut joined = Vec::from_iter(0..count);
                let fewer = settle(&self.between(&groups, count), &mut joined, resolution);
                if std::mem::replace(&mut count, fewer) == fewer {
                    break;
                }
                groups.iter_mut().for_each(|group| *group = joined[*group]);
            }
        }
        groups
    }
}
