//! The first steps of a loop, on a layer whose whitening or start is yet to be taken from samples.

use burn::tensor::Tensor;

use serde::{Deserialize, Serialize};

use super::kept_rows::KeptRows;
use crate::Result;
use crate::backend::place::host_of;
use crate::backend::transfer::carry;
use crate::hebbian::{Due, LayerRef, LocalLayer, Rule, Shapes, fingerprint};

/// One batch may be one blank sample. So the batches are kept until there are as many samples as
/// `fit` would use, and the layer is calibrated again each time that they have doubled.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct WarmUp {
    due: Vec<Due>,
    #[serde(skip)]
    pub(super) kept: KeptRows,
    calibrated_on: usize,
    /// The weights as the last step left them.
    left: Vec<u64>,
}

/// The samples that a warm-up waits for.
pub(super) fn enough(layer: &impl LocalLayer, shapes: &Shapes) -> usize {
    match layer.form() {
        LayerRef::Dense(_) => shapes.outputs(),
        _ => shapes.probed(),
    }
}

impl WarmUp {
    pub(super) fn new(layer: &impl LocalLayer, stale: Option<usize>) -> Result<Self> {
        let (due, left) = (layer.form().due(stale)?, Vec::new());
        Ok(Self { due, kept: KeptRows::default(), calibrated_on: 0, left })
    }

    /// Takes in the batch of the next step. It is `None` once it is over.
    pub(super) fn before_step(
        mut self,
        layer: &mut impl LocalLayer,
        (batch, shapes): (&Tensor<2>, &Shapes),
    ) -> Result<Option<Self>> {
        // Weights that something else has set must stay, and images of another size cannot be joined.
        let is_changed = self.kept.len() > 0 && self.left != fingerprints(layer)?;
        if is_changed || !self.kept.fit(batch) || self.due.len() != layer.form().rules().len() {
            return Ok(None);
        }
        self.kept.push(carry(batch.clone(), &host_of(&batch.device()))?);
        let is_over = self.kept.len() >= enough(layer, shapes)
            || !self.due.iter().any(Due::needs_many_samples);
        if is_over || self.kept.len() >= 2 * self.calibrated_on {
            layer.form_mut().calibrate(
                &self.kept.joined()?.expect("it has this batch"),
                shapes,
                &self.due,
            )?;
            self.calibrated_on = self.kept.len();
        }
        Ok((!is_over).then_some(self))
    }

    pub(super) fn after_step(self, layer: &impl LocalLayer) -> Result<Self> {
        Ok(Self { left: fingerprints(layer)?, ..self })
    }
}

fn fingerprints(layer: &impl LocalLayer) -> Result<Vec<u64>> {
    layer.form().rules().into_iter().map(|rule| fingerprint(&rule.weight().val())).collect()
}
