//! Restarts in a loop whose samples are not at hand, and whose end is not known.

use burn::tensor::{Int, Tensor};
use serde::{Deserialize, Serialize};

use super::kept_rows::KeptRows;
use crate::Result;
use crate::data::sparse::scrambled;
use crate::hebbian::{LayerRef, LocalLayer, Shapes};

/// A unit that wins none of this many samples for each unit is dead. One with an even share
/// would do so three times in 10,000.
pub(super) const TRIES_PER_UNIT: usize = 8;
/// The least samples that a dense layer is tried on, and the images of a convolution.
const TRIES: usize = 2000;

/// Which units start again.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Restart {
    /// All that are dead or duplicates.
    Lost,
    /// The same, but only if they are most of their layer.
    Collapsed,
}

/// The number of samples that the units are tried on.
pub(super) fn tries(layer: &impl LocalLayer) -> usize {
    (TRIES_PER_UNIT * layer.form().weight().dims()[0]).max(TRIES)
}

/// Keeps a draw of all samples so far, and tries the units on it each time that they have doubled.
///
/// The latest samples would not do: in a stream that is sorted by class, the units of every earlier class would seem dead.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Lookout {
    restart: Restart,
    seen: u64,
    /// Each one halves the share of the samples that is kept.
    looks: u32,
    #[serde(skip)]
    pub(super) kept: KeptRows,
}

fn selected(rows: Tensor<2>, places: &[u32]) -> Tensor<2> {
    let places = Tensor::<1, Int>::from_data(places, &rows.device());
    rows.select(0, places)
}

impl Lookout {
    /// For a `layer` that is about to take its first step, if the setting `restarts` asks for one.
    pub(super) fn new(restarts: Option<bool>, layer: &impl LocalLayer) -> Result<Option<Self>> {
        let restart = match restarts {
            Some(is_on) => is_on.then_some(Restart::Lost),
            // A layer that has learned elsewhere would lose what this loop's samples do not show.
            None => layer.form().competes_from_a_blind_start()?.then_some(Restart::Collapsed),
        };
        Ok(restart.map(|restart| Self { restart, seen: 0, looks: 0, kept: KeptRows::default() }))
    }

    /// Keeps its share of `batch`, and says whether it is time to [`look`](Self::look).
    pub(super) fn take_in(
        &mut self,
        layer: &impl LocalLayer,
        (batch, shapes): (Tensor<2>, &Shapes),
    ) -> bool {
        if !self.kept.fit(&batch) {
            self.kept = KeptRows::default();
        }
        let count = batch.dims()[0] as u32;
        let is_kept =
            |&row: &u32| scrambled(self.seen + u64::from(row)).trailing_zeros() >= self.looks;
        let places = Vec::from_iter((0..count).filter(is_kept));
        self.seen += u64::from(count);
        if !places.is_empty() {
            self.kept.push(selected(batch, &places));
        }
        let is_dense = matches!(layer.form(), LayerRef::Dense(_));
        self.kept.len() >= if is_dense { tries(layer) } else { shapes.probed() }
    }

    /// The samples to try the units on, and what to restart them by. It keeps half of them.
    pub(super) fn look(&mut self) -> Result<(Tensor<2>, (Restart, u64, u64))> {
        let rows = std::mem::take(&mut self.kept).joined()?.expect("it has enough samples");
        let is_kept = |&row: &u32| scrambled(!(self.seen + u64::from(row))).is_multiple_of(2);
        let half = Vec::from_iter((0..rows.dims()[0] as u32).filter(is_kept));
        if !half.is_empty() {
            self.kept.push(selected(rows.clone(), &half));
        }
        self.looks = self.looks.saturating_add(1);
        Ok((rows, (self.restart, 0, self.seen)))
    }
}
