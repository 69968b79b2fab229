//! What `train` prints when it ends, as text or as JSON.

use std::io::{self, Write};
use std::path::Path;

use burn_plasticity::learn::{FitReport, StopReason};
use burn_plasticity::model::Fallback;
use burn_plasticity::train::TrainReport;
use serde_json::json;

use crate::training::as_flags;

pub struct TrainResult<'a> {
    pub model: &'a Path,
    pub samples: usize,
    pub labelled_samples: usize,
    pub report: TrainReport,
    /// What a linear model gives of each score.
    pub linear_share: f64,
}

impl TrainResult<'_> {
    fn is_spread(&self) -> bool {
        self.report.labels.as_ref().is_some_and(|labels| labels.is_spread)
    }

    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let FitReport { path, epochs, stop, health, duration, .. } = &self.report.layer;
        let converged = if *stop == StopReason::Converged { ", and converged" } else { "" };
        let seconds = duration.as_secs_f64();
        writeln!(
            out,
            "Learned for {epochs} epochs in {seconds:.1} s on the {path} path{converged}."
        )?;
        writeln!(
            out,
            "Units: {}, of which {} dead and {} duplicate.",
            health.units, health.dead, health.duplicate
        )?;
        if let Some(comparison) = &self.report.comparison {
            let (scored, trained) = (comparison.scored_samples, comparison.training_samples);
            let method = match self.is_spread() {
                true => format!("by spreading {trained} other labels"),
                false => format!("by readouts that learned from {trained} others"),
            };
            writeln!(out, "Accuracy on {scored} held-out samples, {method}:\n{comparison}")?;
            if let Some(Fallback::Control(control)) = self.report.fallback {
                writeln!(out, "The model has {control} in place of the learned units.")?;
            }
            let labels = (self.labelled_samples < self.samples)
                .then(|| format!(" and all {} labels", self.labelled_samples));
            writeln!(
                out,
                "The saved model learned from all {} samples{}.",
                self.samples,
                labels.unwrap_or_default()
            )?;
        }
        if self.linear_share > 0.0 {
            let percent = 100.0 * self.linear_share;
            writeln!(
                out,
                "The model takes {percent:.0}% of each score from a linear model, and the rest from its units."
            )?;
        }
        writeln!(out, "Model: {}", self.model.display())
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let FitReport { path, epochs, stop, health, duration, .. } = &self.report.layer;
        let result = json!({
            "model": self.model.to_string_lossy(),
            "samples": self.samples,
            "labelled_samples": self.labelled_samples,
            "spread": self.is_spread(),
            "cross_validation": self.report.labels.as_ref().and_then(|labels| labels.cross_validation),
            "path": path,
            "epochs": epochs,
            "converged": *stop == StopReason::Converged,
            "learning_seconds": duration.as_secs_f64(),
            "units": health.units,
            "dead_units": health.dead,
            "duplicate_units": health.duplicate,
            "correlated_units": health.correlated,
            "unmoved_units": health.unmoved,
            "chosen_flags": self.report.search.as_ref().map(|search| as_flags(&search.chosen)),
            "comparison": self.report.comparison,
            "fallback": self.report.fallback,
            "linear_share": self.linear_share,
        });
        writeln!(out, "{result}")
    }
}
