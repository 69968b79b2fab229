//! A trainer's events on stderr.

use std::ops::ControlFlow;
use std::time::Instant;

use burn_plasticity::model::{CrossValidation, ModelSettings, ReadoutLabels, SettingsSearch};
use burn_plasticity::prelude::*;
use burn_plasticity::train::{Event, Stage};

use crate::output::note;
use crate::progress::{Meter, Status};
use crate::signals;
use crate::wording::show_notice;

pub struct Printer {
    start: Instant,
    meter: Option<(&'static str, Meter)>,
    status: Option<(Stage, Status)>,
}

impl Printer {
    pub fn new() -> Self {
        Self { start: Instant::now(), meter: None, status: None }
    }

    /// It breaks once a signal has come.
    pub fn show(&mut self, event: Event<'_>) -> ControlFlow<()> {
        self.status
            .take_if(|(shown, _)| !matches!(event, Event::Trial(stage, _) if stage == *shown));
        self.meter.take_if(|_| !matches!(event, Event::Layer(_) | Event::Readout(_)));
        match event {
            Event::Notice(notice) => show_notice(notice),
            Event::Trial(stage, at) => {
                let (_, status) =
                    self.status.get_or_insert_with(|| (stage, Status::new(stage.into())));
                status.show(at.trial, || at.to_string());
            }
            Event::Searched(SettingsSearch { chosen, trials, samples, .. }) => note(format_args!(
                "Chosen in {trials} trials on {samples} samples, in {:.1} s: {}",
                self.start.elapsed().as_secs_f64(),
                as_flags(chosen)
            )),
            Event::Layer(at) => self.meter("Learning").show(at.step, at.steps, || at.to_string()),
            Event::Labelled(labels) => describe(labels),
            Event::Readout(at) => {
                self.meter("Readout").show(at.done as u64, at.total as u64, || at.to_string())
            }
            _ => {}
        }
        signals::until_received()
    }

    fn meter(&mut self, label: &'static str) -> &Meter {
        self.meter.take_if(|(shown, _)| *shown != label);
        &self.meter.get_or_insert_with(|| (label, Meter::new(label))).1
    }
}

/// The flags that give what a search has `chosen`.
pub fn as_flags(chosen: &ModelSettings) -> String {
    let steps =
        |steps: &Vec<Preprocess>| Vec::from_iter(steps.iter().map(ToString::to_string)).join(",");
    let flags = [
        ("preprocess", chosen.preprocess.as_ref().map(steps)),
        ("fragments", chosen.fragments.map(|cut| cut.to_string())),
        ("delta", chosen.delta.map(|delta| delta.to_string())),
        ("k", chosen.k.map(|k| k.to_string())),
        ("lr", chosen.learning_rate.map(|rate| rate.to_string())),
        ("restarts", chosen.restarts.map(|times| times.to_string())),
        ("readout-power", chosen.readout_power.map(|power| power.to_string())),
        ("readout-lr", chosen.readout_learning_rate.map(|rate| rate.to_string())),
        ("readout-decay", chosen.readout_weight_decay.map(|decay| decay.to_string())),
    ];
    Vec::from_iter(
        flags.into_iter().filter_map(|(flag, value)| Some(format!("--{flag} {}", value?))),
    )
    .join(" ")
}

fn describe(
    ReadoutLabels { classes, given, fit, is_spread, cross_validation, .. }: &ReadoutLabels,
) {
    if let Some(CrossValidation { scored_samples, spread_accuracy, unspread_accuracy, .. }) =
        cross_validation
    {
        note(format_args!(
            "Cross-validation on {scored_samples} labels: {:.1}% by spreading, and {:.1}% by a readout on the labelled samples alone",
            100.0 * spread_accuracy,
            100.0 * unspread_accuracy
        ));
    }
    let (more, ReadoutFitConfig { epochs, weight_decay, .. }) =
        (classes.iter().flatten().count() - given, fit);
    note(match is_spread {
        true => format!("Labels: {given} are spread to {more} more samples, with fixed settings"),
        false => format!(
            "Labels: the readout learns from the {given} labelled samples alone, for {epochs} epochs at decay {weight_decay:.2e}"
        ),
    });
}
