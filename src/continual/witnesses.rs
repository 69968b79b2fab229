//! A fair draw of a class's rows, which later tell how familiar a real sample is.
//!
//! Each row gets a priority, and those with the highest stay (Efraimidis and Spirakis, 2006). They are
//! held as [`Units`] whose counts are their priorities.

use std::borrow::Cow;

use kernels::{Budget, Members, Units};
use serde::{Deserialize, Serialize};

use super::class::Class;

/// A class keeps a witness for every fourth unit, or as many as have so many values, up to one a unit.
const VALUES: usize = 1 << 16;
/// The share of the trials from which the tail below them is estimated.
const TAIL: f64 = 0.1;

/// `members` in a model that numbers so many `rows` before them.
pub(super) fn later(members: Members, rows: u64) -> Members {
    Members { oldest: members.oldest + rows, typical: members.typical + rows, ..members }
}

/// It depends on nothing but the class, so that the order of classes cannot matter.
fn priority(row_of_class: u64, weight: f32) -> f32 {
    // The mixer of SplitMix64.
    let mixed = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb)]
        .into_iter()
        .fold((row_of_class + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15), |bits, (shift, factor)| {
            (bits ^ bits >> shift).wrapping_mul(factor)
        });
    (f64::from(weight) / -libm::log(((mixed >> 12) as f64 + 0.5) / (1_u64 << 52) as f64)) as f32
}

fn offer(witnesses: &mut Units, budget: Budget, (row, priority, members): (&[f32], f32, Members)) {
    let most = (VALUES / row.len()).clamp(budget.units / 4, budget.units);
    if witnesses.counts.len() < most {
        witnesses.values.extend(row);
        witnesses.counts.push(priority);
        witnesses.members.push(members);
        return;
    }
    // Priorities are positive, so they order as their bits do.
    let least = witnesses.counts.iter().fold(u32::MAX, |least, own| least.min(own.to_bits()));
    if priority.to_bits() > least {
        let place = witnesses
            .counts
            .iter()
            .position(|own| own.to_bits() == least)
            .expect("one is the least");
        witnesses.values[place * row.len()..][..row.len()].copy_from_slice(row);
        (witnesses.counts[place], witnesses.members[place]) = (priority, members);
    }
}

impl Class {
    /// Its witnesses. While it has kept none, every unit is a row, and they are drawn from those.
    pub(super) fn drawn(&self, budget: Budget) -> Cow<'_, Units> {
        if !self.witnesses.counts.is_empty() {
            return Cow::Borrowed(&self.witnesses);
        }
        let mut drawn = Units::default();
        for ((unit, row), &members) in self.rows().enumerate().zip(&self.units.members) {
            offer(
                &mut drawn,
                budget,
                (row, priority(unit as u64, self.units.counts[unit]), members),
            );
        }
        Cow::Owned(drawn)
    }

    /// Whether it keeps witnesses when so many `more` units come. It starts to if they will not fit.
    fn keeps_witnesses(&mut self, more: usize, budget: Budget) -> bool {
        let has_none = self.witnesses.counts.is_empty();
        if has_none && self.len() + more > budget.units {
            self.witnesses = self.drawn(budget).into_owned();
            return true;
        }
        !has_none
    }

    /// To be called with each row before it becomes a unit.
    pub(super) fn witness(
        &mut self,
        budget: Budget,
        (row, weight, members): (&[f32], f32, Members),
    ) {
        if self.keeps_witnesses(1, budget) {
            offer(&mut self.witnesses, budget, (row, priority(self.rows, weight), members));
        }
    }

    /// The same before the units of `other` come, whose rows are numbered after so many.
    pub(super) fn adopt_witnesses(&mut self, other: &Self, budget: Budget, rows: u64) {
        let more = if other.witnesses.counts.is_empty() { other.len() } else { budget.units + 1 };
        if self.keeps_witnesses(more, budget) {
            let Units { values, counts, members, .. } = &*other.drawn(budget);
            for ((row, &priority), &members) in
                values.chunks(values.len() / counts.len()).zip(counts).zip(members)
            {
                offer(&mut self.witnesses, budget, (row, priority, later(members, rows)));
            }
        }
    }
}

/// How familiar real samples are to a model that has not learned them, from the least on, and the share that each stands for.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trials(Vec<[f32; 2]>);

impl Trials {
    pub(super) fn new(mut trials: Vec<[f32; 2]>) -> Self {
        trials.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let total: f64 = trials.iter().map(|trial| f64::from(trial[1])).sum();
        trials.iter_mut().for_each(|trial| trial[1] = (f64::from(trial[1]) / total) as f32);
        Self(trials)
    }

    pub(crate) fn is_sound(&self) -> bool {
        self.0.is_sorted_by(|a, b| a[0] <= b[0])
            && self.0.iter().all(|&[familiarity, share]| {
                familiarity.is_finite() && (0.0..=1.0).contains(&share)
            })
    }

    /// The familiarity that the `share` of new samples falls short of, if the trials tell no more than so many `independent` ones.
    pub(super) fn quantile(&self, share: f64, independent: f64) -> f32 {
        // A new sample is as likely to fall below all the trials as between any two.
        let (count, mut sum) = (independent.min(self.0.len() as f64), 0.0);
        let points = Vec::from_iter(self.0.iter().map(|&[familiarity, own]| {
            sum += f64::from(own);
            [((sum - f64::from(own) / 2.0) * count + 0.5) / (count + 1.0), familiarity.into()]
        }));
        let above = points.partition_point(|point| point[0] < share);
        let found = match (above.checked_sub(1).map(|below| points[below]), points.get(above)) {
            (Some(low), Some(high)) => {
                low[1] + (high[1] - low[1]) * (share - low[0]) / (high[0] - low[0])
            }
            (Some(highest), None) => highest[1],
            (None, Some(lowest)) if share > 0.0 && points.len() > 1 => {
                // Below them all, the tail is taken to fall off exponentially.
                let (tail, rest) = points.split_at((TAIL * points.len() as f64).ceil() as usize);
                let depth =
                    tail.iter().map(|point| rest[0][1] - point[1]).sum::<f64>() / tail.len() as f64;
                lowest[1] - depth * libm::log(lowest[0] / share)
            }
            _ => f64::NEG_INFINITY,
        };
        found as f32
    }
}
