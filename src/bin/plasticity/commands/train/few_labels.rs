//! Making the readout's labels when some are missing, and saying how.

use burn_plasticity::model::{CrossValidation, Model, ReadoutLabels};
use burn_plasticity::prelude::*;

use crate::failure::Outcome;
use crate::output::note;
use crate::progress::Status;
use crate::signals;

/// `None` if a signal came.
pub fn make(model: &Model, samples: &Samples) -> Outcome<Option<ReadoutLabels>> {
    let mut status = Status::new("Spreading");
    let made = model.readout_labels(samples, |progress| {
        status.show(progress.trial, || progress.to_string());
        signals::until_received()
    })?;
    drop(status);
    made.iter().for_each(|made| describe(made, samples));
    Ok(made)
}

fn describe(made: &ReadoutLabels, samples: &Samples) {
    if let Some(CrossValidation { scored_samples, spread_accuracy, unspread_accuracy, .. }) =
        made.cross_validation
    {
        note(format_args!(
            "Cross-validation on {scored_samples} labels: {:.1}% by spreading, and {:.1}% by a readout on the labelled samples alone",
            100.0 * spread_accuracy,
            100.0 * unspread_accuracy
        ));
    }
    let (labelled, reached) = (samples.labelled_count(), made.samples.len());
    if !made.is_spread {
        let ReadoutFitConfig { epochs, weight_decay, .. } = made.fit;
        return note(format_args!(
            "Labels: the readout learns from the {labelled} labelled samples alone, for {epochs} epochs at decay {weight_decay:.2e}"
        ));
    }
    note(format_args!(
        "Labels: {labelled} are spread to {} more samples, with fixed settings",
        reached - labelled
    ));
    if reached < samples.len() {
        note(format_args!(
            "note: {} samples have no link to any label, and may be of a class that has none; `plasticity next-labels` finds them",
            samples.len() - reached
        ));
    }
}
