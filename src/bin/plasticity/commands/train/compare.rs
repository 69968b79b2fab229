//! Comparing the trained model with its controls, and training a clearly better one if there is any.

use std::path::Path;

use burn_plasticity::model::{
    Comparison, Fallback, Model, ReadoutLabels, SettingsSearchConfig, TrialProgress,
};
use burn_plasticity::prelude::*;

use crate::failure::{Failure, Outcome};
use crate::output::note;
use crate::progress::Status;
use crate::signals;

/// The model is `saved` by now, so a comparison that fails is no failure of the run.
pub fn compare(
    model: &Model,
    (samples, made): (&Samples, Option<&ReadoutLabels>),
    at_most: Option<usize>,
    saved: &Path,
) -> Outcome<Option<Comparison>> {
    let mut status = Status::new("Comparing");
    let show = |progress: TrialProgress<'_>| {
        status.show(progress.trial, || progress.to_string());
        signals::until_received()
    };
    let compared = match made {
        Some(made) => model.compare_with_labels(samples, made, at_most, show),
        None => model.compare(samples, at_most, show),
    };
    drop(status);
    check_signal(saved)?;
    let comparison = compared.unwrap_or_else(|error| {
        note(format_args!("note: the model is not compared with a control: {error}"));
        None
    });
    let all = samples.labelled_count();
    if let Some(Comparison { training_samples, .. }) = comparison
        && 4 * training_samples < 3 * all
        && !made.is_some_and(|made| made.is_spread)
    {
        note(format_args!(
            "note: compared on a part of the samples, which lowers every score; --compare-samples {all} takes all"
        ));
    }
    Ok(comparison)
}

/// Replaces the `saved` model if `comparison` found a clearly better one.
pub fn fall_back(
    model: &mut Model,
    (comparison, open): (&Comparison, &SettingsSearchConfig),
    samples: &Samples,
    saved: &Path,
) -> Outcome<Option<Fallback>> {
    let (fallback, mut status) = (model.fallback(comparison, open), Status::new("Replacing"));
    let better = model.train_fallback(comparison, open, samples, |_| {
        status.show("a new readout", || "a new readout".into());
        signals::until_received()
    })?;
    drop(status);
    check_signal(saved)?;
    if let Some(better) = better {
        better.save(saved)?;
        *model = better;
    }
    Ok(fallback)
}

fn check_signal(saved: &Path) -> Outcome {
    let message =
        || format!("Interrupted while comparing. {} is saved and whole.", saved.display());
    signals::received().map_or(Ok(()), |signal| Err(Failure::Interrupted(message(), signal)))
}
