//! What the loop needs to know of a model and its data.

use burn::module::Module;
use burn::optim::GradientsParams;
use burn::tensor::Tensor;

use super::Moments;
use crate::Result;
use crate::learn::PlannedStep;

/// Samples, with the loss and the score of a model `M` on them.
///
/// [`Classification`](super::Classification) and [`Segmentation`](super::Segmentation) are tasks, and
/// so are those two with [pruning](super::WithPruning) or [regrowth](super::WithRegrowth).
pub trait Task<M: Module> {
    /// The number of samples, once they are checked against `model`.
    fn samples(&self, model: &M) -> Result<usize>;

    /// The mean loss of the samples with these numbers, for a model under autodiff. `seed` is for
    /// anything random.
    fn loss(&self, model: &M, rows: &[u32], seed: u64) -> Result<Tensor<1>>;

    /// How good the model is on those samples. Higher is better.
    fn score(&self, model: &M, rows: &[u32]) -> Result<f64>;

    /// The gradients that the optimizer gets.
    fn gradients(&mut self, model: &M, loss: Tensor<1>) -> GradientsParams {
        GradientsParams::from_grads(loss.backward(), model)
    }

    /// Runs before the loss of each step.
    fn before_step(&mut self, _model: &mut M, _step: &PlannedStep) -> Result<()> {
        Ok(())
    }

    /// Runs after the optimizer.
    fn after_step(
        &mut self,
        _model: &mut M,
        _step: &PlannedStep,
        _moments: &mut Moments,
    ) -> Result<()> {
        Ok(())
    }
}
