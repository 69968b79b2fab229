//! Labelled samples that take turns in being held out.

use std::ops::Range;
use std::sync::Arc;

use burn::tensor::{Device, Tensor};

use super::control::{Fold, Rival};
use super::tuning::{PARTS, Watcher};
use super::{ComparisonConfig, Control};
use crate::Result;
use crate::data::sparse::SparseRows;
use crate::readout::Part;

/// Folds are added until so many samples are scored, and one holds at most `MOST_SCORED`.
const ENOUGH_SCORED: usize = 1000;
const MOST_SCORED: usize = 10_000;

pub(super) struct Folds {
    /// The number that each sample has among all, in a stratified order.
    pub(super) rows: Vec<u32>,
    pub(super) inputs: Tensor<2>,
    pub(super) sparse: Option<Arc<SparseRows>>,
    pub(super) labels: Vec<usize>,
    /// The samples after so many are never held out.
    pub(super) scorable: usize,
    /// What a control starts from, if not a fold's training samples.
    pub(super) starts: Option<Tensor<2>>,
    pub(super) device: Device,
}

/// The folds that so many samples get.
pub(super) fn folds_for(samples: usize) -> usize {
    (PARTS * ENOUGH_SCORED).div_ceil(samples.max(1)).min(PARTS)
}

impl Folds {
    /// The samples that each fold holds out. They follow each other from the first on.
    pub(super) fn held_out(&self) -> impl Iterator<Item = Range<usize>> {
        let edge = |fold: usize| (fold * self.scorable / PARTS).min(fold * MOST_SCORED);
        (0..folds_for(self.scorable)).map(move |fold| edge(fold)..edge(fold + 1))
    }

    /// The labels of all that are held out, and the number of samples that the first fold learns from.
    pub(super) fn scored(&self) -> (&[usize], usize) {
        let [first, last] =
            [self.held_out().next(), self.held_out().last()].map(Option::unwrap_or_default);
        (&self.labels[..last.end], self.labels.len() - first.len())
    }

    pub(super) fn for_each(&self, mut work: impl FnMut(Fold<'_>) -> Result<()>) -> Result<()> {
        self.held_out().try_for_each(|held_out| {
            let (scored, kept): (Vec<u32>, Vec<u32>) =
                (0..self.labels.len() as u32).partition(|&row| held_out.contains(&(row as usize)));
            let [training, scored] = [&kept, &scored].map(|rows| Part {
                inputs: &self.inputs,
                labels: &self.labels,
                rows,
            });
            work(Fold {
                training,
                scored,
                sparse: self.sparse.as_deref(),
                starts: self.starts.as_ref(),
                device: &self.device,
            })
        })
    }

    /// `controls` and the linear model, tuned on the first fold and scored on all.
    pub(super) fn rivals(
        &self,
        config: &ComparisonConfig,
        controls: &[Control],
        watcher: &mut Watcher<'_>,
    ) -> Result<Vec<Rival>> {
        let mut rivals = Vec::new();
        self.for_each(|fold| {
            if rivals.is_empty() {
                return config.tune_rivals(controls, fold, watcher).map(|tuned| rivals = tuned);
            }
            rivals.iter_mut().try_for_each(|rival| config.score_again(rival, fold, watcher))
        })?;
        Ok(rivals)
    }
}
