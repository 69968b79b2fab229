//! Learning from more data than fits in memory.

use std::fmt::Display;
use std::time::Instant;

use burn::tensor::Tensor;

use super::input::{batch_for, calibrate};
use super::{FitConfig, FitReport, Health, LayerTraining, Learn, StopReason};
use crate::backend::host::check_finite;
use crate::error::require;
use crate::{Error, Result};

/// Steps between checks for divergence, since an epoch of a stream may be very long.
const CHECK_EVERY: u64 = 256;

pub(super) fn fit<
    const D: usize,
    R: Learn,
    E: Display,
    I: IntoIterator<Item = Result<Tensor<D>, E>>,
>(
    layer: &mut R,
    config: &FitConfig,
    mut epoch_of: impl FnMut(usize) -> I,
) -> Result<FitReport> {
    let times = config.restarts.unwrap_or(0);
    require(times == 0, "restarts", times, "none for a stream, whose samples are not at hand")?;
    config.validate()?;
    let (start, mut first) = (Instant::now(), epoch_of(0).into_iter().peekable());
    let known = first.size_hint().1.unwrap_or(usize::MAX);
    // A stream that has no batch, or a bad one first, is refused below.
    let batch = first.peek().and_then(|batch| batch.as_ref().ok());
    let batch = batch.and_then(|batch| batch_for(layer, batch).ok());
    let config = &match batch.filter(|(rows, _)| check_finite(rows).is_ok()) {
        Some((rows, shapes)) => {
            let mut calibrated = layer.clone();
            calibrate(&mut calibrated, (&rows, &shapes), None)?;
            config.chosen(&calibrated, (&rows, &shapes), known)?
        }
        None => config.clone().with_epochs(config.epochs.unwrap_or(1)).with_learning_rate(0.0),
    };
    let (mut training, mut first) = (LayerTraining::new(config)?, Some(first));
    let (mut last_finite, mut probe) = (layer.clone(), None::<Tensor<D>>);
    let (started, mut epochs, mut batches_before) = (layer.clone(), 0, None);
    let (each, all_epochs) =
        (config.chosen_epochs(), config.all_epochs(layer.form().rules().len()));
    while epochs < all_epochs && !training.has_converged() {
        let only = config.block_in(epochs);
        let stream = first.take().unwrap_or_else(|| epoch_of(epochs).into_iter().peekable());
        let expected = stream.size_hint().1.or(batches_before).unwrap_or(usize::MAX);
        let mut batches = 0;
        for batch in stream {
            let refused = |problem: &dyn Display| {
                error!(InvalidData, "batch {} of the stream: {problem}", batches + 1)
            };
            let batch = batch.map_err(|error| refused(&error))?;
            let (rows, shapes) = batch_for(layer, &batch)
                .and_then(|(rows, shapes)| check_finite(&rows).map(|()| (rows, shapes)))
                .map_err(|error| match error {
                    Error::TooLarge { .. } | Error::DeviceFailed { .. } => error,
                    other => refused(&other),
                })?;
            let done = ((epochs % each) as f64 + (batches as f64 / expected as f64).min(1.0))
                / each as f64;
            let rate = training.next_rate(done, only);
            let stepped = training
                .learner
                .step_on_tensor(rate, layer, (rows, None), &shapes, only)
                .and_then(|()| {
                    if training.learner.steps().is_multiple_of(CHECK_EVERY) {
                        training.learner.check(layer)?;
                        last_finite = layer.clone();
                    }
                    training.end_step(only)
                });
            stepped.inspect_err(|_| *layer = last_finite.clone())?;
            // The last batch may be a short one.
            probe = probe.filter(|kept| kept.dims()[0] >= batch.dims()[0]).or(Some(batch));
            batches += 1;
        }
        training.learner().check(layer).inspect_err(|_| *layer = last_finite.clone())?;
        if batches == 0 {
            return Err(error!(
                InvalidData,
                "the stream of epoch {} has no batch; start it again for each epoch",
                epochs + 1
            ));
        }
        training.end_epoch(batches as u64);
        (epochs, batches_before, last_finite) = (epochs + 1, Some(batches), layer.clone());
    }
    let probe = probe.ok_or_else(|| error!(InvalidData, "a stream needs at least one epoch"))?;
    let (rows, shapes) = batch_for(layer, &probe)?;
    Ok(FitReport {
        path: training.learner().route_for(layer)?.path(),
        epochs,
        steps: training.learner().steps(),
        stop: if epochs < all_epochs { StopReason::Converged } else { StopReason::Finished },
        health: Health::since(Some(&started), layer, (&rows, &shapes))?,
        duration: start.elapsed(),
    })
}
