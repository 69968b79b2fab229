//! What a caller's samples go through before a layer sees them.

use burn::tensor::Tensor;

use crate::Result;
use crate::backend::MemoryLimits;
use crate::backend::fork::renew_pool_after_fork;
use crate::data::DeviceRows;
use crate::hebbian::{LocalLayer, Shapes};

/// `samples` as rows for the layer's device and precision, if the layer fits there. Nothing moves yet.
pub(super) fn rows_for<const D: usize>(
    layer: &impl LocalLayer,
    samples: &Tensor<D>,
) -> Result<(DeviceRows, Shapes)> {
    renew_pool_after_fork();
    let weight = layer.form().weight();
    let (device, dtype) = (weight.device(), weight.dtype());
    MemoryLimits::of(&device)?.check_module(layer, dtype)?;
    let (rows, shapes) = layer.form().rows(&samples.clone().without_autodiff())?;
    Ok((DeviceRows::streamed(&rows, &device, dtype)?, shapes))
}

/// Checks that the layer can learn from `samples` at once where it is.
pub(super) fn check_step(layer: &impl LocalLayer, shapes: &Shapes, samples: usize) -> Result<()> {
    let weight = layer.form().weight();
    layer.form().check_settings()?;
    shapes.check_batch(samples)?;
    MemoryLimits::of(&weight.device())?.check_batch(samples, shapes.learning_peak, weight.dtype())
}

/// One step's batch as rows on the layer's device.
pub(super) fn batch_for<const D: usize>(
    layer: &impl LocalLayer,
    batch: &Tensor<D>,
) -> Result<(Tensor<2>, Shapes)> {
    let (rows, shapes) = rows_for(layer, batch)?;
    check_step(layer, &shapes, rows.dims()[0])?;
    Ok((rows.whole()?, shapes))
}

/// Lets the layer take from `rows` what it never has, and measures the block `stale` again.
pub(super) fn calibrate(
    layer: &mut impl LocalLayer,
    (rows, shapes): (&Tensor<2>, &Shapes),
    stale: Option<usize>,
) -> Result<()> {
    let due = layer.form().due(stale)?;
    layer.form_mut().calibrate(rows, shapes, &due)
}
