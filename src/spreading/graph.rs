//! The graph that samples make of the units.

use std::collections::BTreeMap;

use kernels::Near;

use crate::Result;
use crate::data::{MAX_CLASSES, SparseCodes};
use crate::error::{require, require_some};

/// The power of a unit's lead over the weakest in the code, which gives its share of the sample.
const SHARPNESS: f64 = 1.5;

/// Units, linked by the samples that excite them together. Its time and memory grow linearly with the samples.
#[derive(Clone, PartialEq)]
pub struct UnitGraph {
    /// Each sample's units, with their shares of it, which add up to 1.
    members: Vec<(u32, f32)>,
    per_sample: usize,
    /// The shares that each unit has, summed.
    pub(super) masses: Vec<f64>,
    /// Each unit's neighbours and the weights of its links. In a graph of codes, they add up to 1 on average.
    pub(super) links: Vec<Vec<(u32, f64)>>,
    /// For embeddings, among which labels spread in another way.
    pub(super) points: Option<Points>,
}

/// The samples of a graph, each moved halfway to the mean of those that share its units.
#[derive(Clone, PartialEq)]
pub(super) struct Points {
    pub(super) values: Vec<f32>,
    pub(super) width: usize,
}

impl UnitGraph {
    /// The number of active units that suits a graph.
    pub const ACTIVE: usize = 5;

    /// The graph of `codes`, which should come from competing units, as Hopfield's are.
    ///
    /// A sample belongs to all its units but the weakest, by how far each leads that one.
    pub fn new(codes: &SparseCodes) -> Result<Self> {
        Self::sharp(codes, SHARPNESS)
    }

    /// The same with another power of that lead.
    pub(crate) fn sharp(codes: &SparseCodes, sharpness: f64) -> Result<Self> {
        require_some("the number of samples", codes.len())?;
        let per_sample = (codes.active() - 1).max(1);
        let mut members = Vec::with_capacity(codes.len() * per_sample);
        let mut masses = vec![0.0; codes.width()];
        let mut together = vec![BTreeMap::<u32, f64>::new(); codes.width()];
        for sample in 0..codes.len() {
            let shares = shares_of(codes.strengths(sample), per_sample, sharpness);
            let own = Vec::from_iter(codes.units(sample).iter().copied().zip(shares));
            for &(unit, share) in &own {
                masses[unit as usize] += share;
                for &(other, theirs) in own.iter().filter(|&&(other, _)| other != unit) {
                    *together[unit as usize].entry(other).or_default() += share * theirs;
                }
            }
            members.extend(own.into_iter().map(|(unit, share)| (unit, share as f32)));
        }
        // Squared, the few samples that lie between two classes link them only weakly.
        let squares: f64 = together.iter().flat_map(BTreeMap::values).map(|sum| sum * sum).sum();
        let used = masses.iter().filter(|&&mass| mass > 0.0).count();
        let factor = used as f64 / squares.max(1e-100);
        let links = together
            .into_iter()
            .map(|sums| sums.into_iter().map(|(other, sum)| (other, factor * sum * sum)).collect());
        Ok(Self { members, per_sample, masses, links: links.collect(), points: None })
    }

    /// The graph in which each unit is linked to its `nearest` but the last, by their counts and by how far each leads that one.
    /// Its samples are the units themselves.
    pub(crate) fn of_neighbours(nearest: &[Vec<Near>], counts: &[f32]) -> Self {
        let mut together = vec![BTreeMap::<u32, f64>::new(); counts.len()];
        for (unit, (near, &count)) in nearest.iter().zip(counts).enumerate() {
            let shares = Vec::from_iter(
                shares_among(near).map(|(other, share)| (other, share * f64::from(counts[other]))),
            );
            let total: f64 = shares.iter().map(|(_, share)| share).sum();
            for (other, share) in shares.into_iter().map(|(other, share)| (other, share / total)) {
                *together[unit].entry(other as u32).or_default() += f64::from(count) * share;
                *together[other].entry(unit as u32).or_default() += f64::from(count) * share;
            }
        }
        Self {
            members: (0..counts.len()).map(|unit| (unit as u32, 1.0)).collect(),
            per_sample: 1,
            points: None,
            masses: counts.iter().copied().map(f64::from).collect(),
            links: together.into_iter().map(Vec::from_iter).collect(),
        }
    }

    pub(crate) fn links(&self) -> &[Vec<(u32, f64)>] {
        &self.links
    }

    /// The number of samples.
    pub fn samples(&self) -> usize {
        self.members.len() / self.per_sample
    }

    /// The number of units.
    pub fn units(&self) -> usize {
        self.masses.len()
    }

    /// A sample's units, the strongest first, with their shares of it.
    pub(super) fn units_of(&self, sample: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let own = &self.members[sample * self.per_sample..][..self.per_sample];
        own.iter().map(|&(unit, share)| (unit as usize, f64::from(share)))
    }

    /// The samples that have a label, each with it, and the number of classes.
    pub(super) fn known(&self, labels: &[Option<usize>]) -> Result<(Vec<[usize; 2]>, usize)> {
        let one_each =
            format_args!("{}, one for each sample, with `None` for no label", self.samples());
        require(labels.len() == self.samples(), "the number of labels", labels.len(), one_each)?;
        let last = labels.iter().flatten().max().copied();
        let below = format_args!("below {MAX_CLASSES}; number the classes from 0");
        require(last < Some(MAX_CLASSES), "a label", last.unwrap_or(0), below)?;
        let known = labels.iter().enumerate().filter_map(|(sample, &label)| Some([sample, label?]));
        Ok((known.collect(), last.map_or(0, |last| last + 1)))
    }
}

/// Each of a sample's `nearest` units but the last, with its share of the sample.
fn shares_among(nearest: &[Near]) -> impl Iterator<Item = (usize, f64)> {
    let strengths = Vec::from_iter(nearest.iter().map(|near| -near.1));
    let shares =
        (!nearest.is_empty()).then(|| shares_of(&strengths, (nearest.len() - 1).max(1), SHARPNESS));
    nearest.iter().map(|near| near.0).zip(shares.unwrap_or_default())
}

/// The one of the units' `groups` that has most of a sample with these `nearest` units, if each counts by its `favour`.
pub(crate) fn vote(nearest: &[Near], groups: &[usize], favour: impl Fn(usize) -> f64) -> usize {
    let first = nearest.first().map_or(0, |near| groups[near.0]);
    if nearest.iter().all(|near| groups[near.0] == first) {
        return first;
    }
    let mut votes = BTreeMap::<usize, f64>::new();
    shares_among(nearest)
        .for_each(|(unit, share)| *votes.entry(groups[unit]).or_default() += share);
    let votes = votes.into_iter().map(|(group, share)| (group, share * favour(group)));
    votes.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(first, |vote| vote.0)
}

/// The shares of the first `count` units. If none leads, as on a blank sample, they are equal.
fn shares_of(strengths: &[f32], count: usize, sharpness: f64) -> Vec<f64> {
    let weakest = f64::from(strengths[strengths.len() - 1]);
    let lead = |&strength: &f32| (f64::from(strength) - weakest).powf(sharpness) + 1e-200;
    let sum: f64 = strengths[..count].iter().map(lead).sum();
    strengths[..count].iter().map(|strength| lead(strength) / sum).collect()
}

impl std::fmt::Debug for UnitGraph {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("UnitGraph");
        fields.field("samples", &self.samples()).field("units", &self.units()).finish()
    }
}
