//! Learning rows, and giving each a group.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::ClusteringConfig;
use super::choice::{Neighbours, cut_into, knob};
use super::numbers::Numbered;
use crate::backend::fork::renew_pool_after_fork;
use crate::continual::{ContinualClassifier, Rebuilding};
use crate::data::{Rows, Schema};
use crate::spreading::{UnitGraph, vote};
use crate::{Notice, Result};

/// An outlier lies so many spans between the quartiles below the lower one.
const FENCE: f32 = 2.5;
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
        let (rows, groups, trials) = (rows.into(), &self.numbered()?.groups, self.memory.trials()?);
        let [low, high] = [0.25, 0.75].map(|share| trials.quantile(share));
        let threshold = self
            .config
            .keep
            .map_or(low - knob("FE", FENCE.into()) as f32 * (high - low).max(0.4), |keep| {
                trials.quantile(1.0 - keep)
            });
        let (known, isa, mut notices) = (self.memory.known()?, self.memory.isa, Vec::new());
        let samples =
            self.memory.encoded(&rows, &mut notices).map_err(|error| rows.in_file(error))?;
        let found = samples.values().chunks(4096 * known.schema.width()).flat_map(|samples| {
            known.neighbourhoods(isa, 0, &known.compared(isa, samples), Rebuilding::PerhapsLearned)
        });
        let (groups, familiarity) = found
            .map(|found| {
                (
                    (found.familiarity >= threshold).then(|| vote(&found.units, groups)),
                    found.familiarity,
                )
            })
            .unzip();
        Ok(Assignment { groups, familiarity, notices })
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
        let neighbours =
            Neighbours::of(isa, &known.directions(isa), &known.classes[0].units.counts);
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
