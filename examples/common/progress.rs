//! Callbacks that show a progress bar.

use std::ops::ControlFlow;

use burn_plasticity::backprop::BackpropProgress;
use burn_plasticity::learn::FitProgress;
use burn_plasticity::model::TrialProgress;
use burn_plasticity::readout::ReadoutProgress;

use super::{Meter, Status};

/// For a layer's `fit_with`.
pub fn learning<L>() -> impl FnMut(FitProgress<'_, L>) -> ControlFlow<()> {
    let meter = Meter::new("Learning");
    move |FitProgress { epoch, epochs, step, steps, .. }| {
        meter.show(step, steps, || format!("epoch {epoch}/{epochs}, step {step}/{steps}"));
        ControlFlow::Continue(())
    }
}

/// For a classifier's `fit_with`.
pub fn readout() -> impl FnMut(ReadoutProgress) -> ControlFlow<()> {
    let meter = Meter::new("Readout");
    move |at| {
        meter.show(at.done as u64, at.total as u64, || at.to_string());
        ControlFlow::Continue(())
    }
}

/// For a comparison's `run_with`.
pub fn comparing() -> impl FnMut(TrialProgress<'_>) -> ControlFlow<()> {
    let mut status = Status::new("Comparing");
    move |at| {
        status.show(at.trial, || at.to_string());
        ControlFlow::Continue(())
    }
}

/// For a training by gradients.
pub fn training<M>() -> impl FnMut(BackpropProgress<'_, M>) -> ControlFlow<()> {
    let meter = Meter::new("Training");
    move |at| {
        meter.show(at.step, at.steps, || at.to_string());
        ControlFlow::Continue(())
    }
}
