//! Learning rows, and giving each a group.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use kernels::{add_scaled, dot};

use super::ClusteringConfig;
use super::choice::{Neighbours, cut_into};
use super::numbers::Numbered;
use crate::backend::fork::renew_pool_after_fork;
use crate::continual::{ContinualClassifier, Rebuilding, Scaling};
use crate::data::{Rows, Schema};
use crate::spreading::{UnitGraph, vote};
use crate::{Notice, Result};

/// An outlier lies so many spans between the quartiles beyond them, by the logarithm of its error, or else by
/// its error if no more than this share does.
const RARE: f64 = 0.005;
const FENCE: f32 = 2.5;
const LEAST_SPAN: f32 = 0.4;
/// In a table it also has this error, in squared spreads. Few columns are filled so densely that any rim would pass the fence.
const LEAST_ERROR: f32 = 0.03;
/// The vote of a group of embeddings falls with this power of the squared distance from its mean.
const PULL: i32 = 20;
/// The typical rows that a group lists.
const TYPICAL: usize = 5;
/// With fewer units, halves of them would tell nothing.
const FEWEST_CUT: usize = 10;

/// Groups of samples, found in one pass and in bounded memory. Make one with [`ClusteringConfig`].
///
/// The units are cut when groups are next asked for, which takes a second or two. A group keeps its number
/// from one cut to the next. It holds copies of some rows, so a clustering and its file can reveal those.
#[derive(Debug, Clone)]
pub struct Clustering {
    pub(crate) config: ClusteringConfig,
    pub(crate) memory: ContinualClassifier,
    /// The cut of the units as they are, and the last one before they changed.
    pub(crate) cut: OnceLock<Numbered>,
    earlier: Numbered,
}

/// One group of a [`Clustering`].
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Group {
    /// Its number.
    pub number: usize,
    /// The rows that its units stand for.
    pub rows: f64,
    /// Up to five rows at its heart, counted from 0 over all that were learned, the most typical first.
    pub typical: Vec<u64>,
}

/// What a [`Clustering`] makes of some rows.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Assignment {
    /// Each row's group, or `None` for an outlier.
    pub groups: Vec<Option<usize>>,
    /// How well the units rebuild each row. Higher is better.
    pub familiarity: Vec<f32>,
    /// Each row's [text](crate::data::Samples::text), or nothing if they have none.
    pub texts: Vec<String>,
    /// Cells that could not be read.
    pub notices: Vec<Notice>,
}

impl ClusteringConfig {
    /// Makes a clustering that knows nothing.
    pub fn try_init(&self) -> Result<Clustering> {
        self.validate()?;
        let (cut, earlier) = Default::default();
        Ok(Clustering { config: self.clone(), memory: self.memory()?, cut, earlier })
    }

    init!(() -> Clustering);
}

impl Clustering {
    /// Its settings.
    pub fn config(&self) -> &ClusteringConfig {
        &self.config
    }

    /// The form of its data so far, by which files are read. An error until it has learned a row.
    pub fn schema(&self) -> Result<&Schema> {
        self.memory.schema()
    }

    /// The number of rows that it has been given.
    pub fn rows(&self) -> u64 {
        self.memory.given
    }

    /// Learns `rows`, in their order. Any labels are ignored, and after an error it is as it was.
    /// Returns what a person should know of them.
    pub fn learn<'a>(&mut self, rows: impl Into<Rows<'a>>) -> Result<Vec<Notice>> {
        let report = self.memory.learn(rows)?;
        self.cut.take().into_iter().for_each(|cut| self.earlier = cut);
        Ok(report.notices)
    }

    /// Gives each row the group that its nearest units vote for.
    pub fn assign<'a>(&self, rows: impl Into<Rows<'a>>) -> Result<Assignment> {
        let (rows, groups, threshold) = (rows.into(), &self.numbered()?.groups, self.threshold()?);
        let (known, isa, mut notices) = (self.memory.known()?, self.memory.isa, Vec::new());
        let samples =
            self.memory.encoded(&rows, &mut notices).map_err(|error| rows.in_file(error))?;
        let (width, means) = (known.schema.width(), self.means(groups)?);
        let texts = (0..samples.len()).map_while(|row| samples.text(row)).collect();
        let mut found = Assignment { groups: Vec::new(), familiarity: Vec::new(), texts, notices };
        for samples in samples.values().chunks(4096 * width) {
            let compared = known.compared(isa, samples);
            for (own, sample) in known
                .neighbourhoods(isa, 0, &compared, Rebuilding::PerhapsLearned)
                .iter()
                .zip(compared.chunks(width))
            {
                let distance =
                    |mean: &Vec<f32>| dot(isa, mean, mean) - 2.0 * dot(isa, mean, sample) + 1.0;
                let favour = |group: usize| {
                    means
                        .get(&group)
                        .map_or(1.0, |mean| f64::from(distance(mean).max(1e-6)).powi(-PULL))
                };
                found
                    .groups
                    .push((own.familiarity >= threshold).then(|| vote(&own.units, groups, favour)));
                found.familiarity.push(own.familiarity);
            }
        }
        Ok(found)
    }

    /// The familiarity below which a sample is an outlier.
    fn threshold(&self) -> Result<f32> {
        if let Some(keep) = self.config.keep {
            return self.memory.threshold(keep);
        }
        let [rare, low, high] = [RARE, 0.25, 0.75].map(|share| self.memory.threshold(1.0 - share));
        let [rare, low, high] = [rare?, low?, high?];
        let fence = low - FENCE * (high - low).max(LEAST_SPAN);
        if self.memory.scaling() == Some(Scaling::Columns) {
            return Ok(fence.min(-libm::logf(LEAST_ERROR)));
        }
        // At length 1, that may lie beyond any error. A fence of the errors themselves would take in their long tail.
        let [larger, smaller] = [low, high].map(|familiarity| libm::expf(-familiarity));
        Ok(fence.max(rare.min(-libm::logf(larger + FENCE * (larger - smaller)))))
    }

    /// Each group's mean, for embeddings alone: only their groups are round.
    fn means(&self, groups: &[usize]) -> Result<BTreeMap<usize, Vec<f32>>> {
        let (known, mut sums) = (self.memory.known()?, BTreeMap::new());
        let (units, width) = (&known.classes[0].units, known.schema.width());
        for ((unit, &count), &group) in units
            .values
            .chunks(width)
            .zip(&units.counts)
            .zip(groups)
            .filter(|_| known.scaling == Scaling::Length)
        {
            let (sum, total) = sums.entry(group).or_insert_with(|| (vec![0.0; width], 0.0));
            add_scaled(self.memory.isa, sum, count, unit);
            *total += count;
        }
        Ok(sums
            .into_iter()
            .map(|(group, (sum, total))| (group, sum.into_iter().map(|sum| sum / total).collect()))
            .collect())
    }

    /// The groups, by their numbers.
    pub fn groups(&self) -> Result<Vec<Group>> {
        let (groups, units) = (&self.numbered()?.groups, &self.memory.known()?.classes[0].units);
        let (neighbours, graph) = self.graph()?;
        let order = neighbours.order();
        // A typical unit is one that much of its own group is linked to.
        let mut hearts = Vec::from_iter(order.iter().zip(graph.links()).map(|(&unit, links)| {
            let inside = links.iter().filter(|link| groups[order[link.0 as usize]] == groups[unit]);
            (unit, inside.map(|link| link.1).sum::<f64>())
        }));
        hearts.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut found = BTreeMap::new();
        for (unit, _) in hearts {
            let number = groups[unit];
            let group =
                found.entry(number).or_insert(Group { number, rows: 0.0, typical: Vec::new() });
            group.rows += f64::from(units.counts[unit]);
            group
                .typical
                .extend((group.typical.len() < TYPICAL).then_some(units.members[unit].typical));
        }
        Ok(found.into_values().collect())
    }

    pub(super) fn graph(&self) -> Result<(Neighbours, UnitGraph)> {
        let (known, isa) = (self.memory.known()?, self.memory.isa);
        renew_pool_after_fork();
        let neighbours = Neighbours::of(
            isa,
            (known.directions(isa), known.schema.has_only_folds()),
            &known.classes[0].units.counts,
        );
        let graph = neighbours.graph();
        Ok((neighbours, graph))
    }

    pub(crate) fn numbered(&self) -> Result<&Numbered> {
        if self.cut.get().is_none() {
            let (units, wanted) = (&self.memory.known()?.classes[0].units, self.config.groups);
            let (len, (neighbours, graph)) = (units.counts.len(), self.graph()?);
            let shuffled = match wanted {
                Some(wanted) if wanted > len => {
                    return Err(error!(
                        NoSamples,
                        "{len} sample(s) cannot make {wanted} groups; give more samples, or ask for fewer groups"
                    ));
                }
                Some(wanted) => cut_into(&graph, wanted),
                None if len < FEWEST_CUT => vec![0; len],
                None => neighbours.steadiest(&graph),
            };
            let mut cut = vec![0; len];
            neighbours.order().iter().zip(shuffled).for_each(|(&unit, group)| cut[unit] = group);
            // Rayon may hand this thread another caller's work meanwhile, so the cell is not held until now.
            let _ = self.cut.set(self.earlier.followed_by(&cut, units, wanted));
        }
        Ok(self.cut.get().expect("it was set"))
    }
}
