//! Numbering groups, so that each keeps its number when more rows come.

use std::collections::{BTreeMap, HashMap};

use kernels::Units;
use serde::{Deserialize, Serialize};

/// A group takes an old one's number only if it has this share of its rows.
const HEIR: f64 = 0.25;

/// A cut of the units as they were.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Numbered {
    /// Each unit's group.
    pub(super) groups: Vec<usize>,
    /// Each unit's oldest row, by which it is found again, and its count.
    units: Vec<(u64, f32)>,
    /// The numbers below this have been given out.
    next: usize,
}

impl Numbered {
    /// Numbers a `cut` of `units` that comes after this one. New groups follow by their size, and get numbers
    /// that no group has had, unless there is a `limit`.
    pub(super) fn followed_by(&self, cut: &[usize], units: &Units, limit: Option<usize>) -> Self {
        let before = HashMap::<_, _>::from_iter(
            self.units
                .iter()
                .zip(&self.groups)
                .map(|(&(row, count), &group)| (row, (group, f64::from(count)))),
        );
        let count = cut.iter().max().map_or(0, |last| last + 1);
        let (mut shared, mut old_sizes, mut sizes) =
            (BTreeMap::<_, f64>::new(), HashMap::<_, f64>::new(), vec![0.0; count]);
        for ((&group, members), &count) in cut.iter().zip(&units.members).zip(&units.counts) {
            sizes[group] += f64::from(count);
            if let Some(&(old, count)) = before.get(&members.oldest) {
                *shared.entry((group, old)).or_default() += count;
                *old_sizes.entry(old).or_default() += count;
            }
        }
        let (mut shared, mut numbers) = (Vec::from_iter(shared), vec![None; count]);
        shared.sort_by(|a, b| b.1.total_cmp(&a.1));
        for ((group, old), shared) in shared {
            if numbers[group].is_none()
                && !numbers.contains(&Some(old))
                && shared >= HEIR * old_sizes[&old]
            {
                numbers[group] = Some(old);
            }
        }
        let (mut new, taken) =
            (Vec::from_iter((0..count).filter(|&group| numbers[group].is_none())), numbers.clone());
        new.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
        let free = (if limit.is_some() { 0 } else { self.next }..)
            .filter(|&number| !taken.contains(&Some(number)));
        new.into_iter().zip(free).for_each(|(group, number)| numbers[group] = Some(number));
        let groups = Vec::from_iter(cut.iter().filter_map(|&group| numbers[group]));
        Self {
            next: groups.iter().fold(self.next, |next, group| next.max(group + 1)),
            units: units
                .members
                .iter()
                .map(|members| members.oldest)
                .zip(units.counts.iter().copied())
                .collect(),
            groups,
        }
    }

    pub(crate) fn is_for(&self, units: usize) -> bool {
        [self.groups.len(), self.units.len()] == [units; 2]
            && self.next < u32::MAX as usize
            && self.groups.iter().all(|&group| group < self.next)
    }
}
