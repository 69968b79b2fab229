//! Comparing the trained model with its controls, in at most half as long again.

use std::path::Path;
use std::time::Duration;

use burn_plasticity::model::{Comparison, Model, ReadoutLabels, TrialProgress};
use burn_plasticity::prelude::*;

use crate::failure::{Failure, Outcome};
use crate::output::note;
use crate::progress::Status;
use crate::signals;

/// A comparison never uses fewer samples than this, if there are as many.
const FEWEST: usize = 3000;
/// Few enough that a run's timing seldom changes which is taken.
const SHARES: [f64; 8] = [1.0, 0.75, 0.5, 0.35, 0.25, 0.15, 0.1, 0.05];

/// How many of the samples can be compared in half the time of the `run`, of which the `readout` was a part.
pub fn affordable(samples: usize, run: Duration, readout: Duration) -> usize {
    // The learned layer's, a control's, and about as much for their settings and the linear model.
    const READOUTS: f64 = 3.0;
    let spare = 0.5 * run.as_secs_f64() / readout.as_secs_f64();
    let share = SHARES.into_iter().find(|share| READOUTS * share <= spare).unwrap_or(0.0);
    ((share * samples as f64) as usize).max(FEWEST).min(samples)
}

/// The model is `saved` by now, so a comparison that fails is no failure of the run.
pub fn compare(
    model: &Model,
    (samples, made): (&Samples, Option<&ReadoutLabels>),
    count: usize,
    saved: &Path,
) -> Outcome<Option<Comparison>> {
    if count < samples.labelled_count() && !made.is_some_and(|made| made.is_spread) {
        note(format_args!(
            "note: comparing on {count} samples, which lowers every score; --compare-samples {} takes all",
            samples.labelled_count()
        ));
    }
    let mut status = Status::new("Comparing");
    let show = |progress: TrialProgress<'_>| {
        status.show(progress.trial, || progress.to_string());
        signals::until_received()
    };
    let compared = match made {
        Some(made) => model.compare_with_labels(samples, made, Some(count), show),
        None => model.compare(samples, Some(count), show),
    };
    drop(status);
    if let Some(signal) = signals::received() {
        let message =
            format!("Interrupted while comparing. {} is saved and whole.", saved.display());
        return Err(Failure::Interrupted(message, signal));
    }
    Ok(compared.unwrap_or_else(|error| {
        note(format_args!("note: the model is not compared with a control: {error}"));
        None
    }))
}
