//! What an example prints when it ends, as text or as JSON.

use std::fmt::Display;
use std::path::PathBuf;
use std::time::Instant;

use burn::tensor::{Device, Tensor};
use burn_plasticity::backend::Selection;
use burn_plasticity::learn::FitReport;
use burn_plasticity::model::{Comparison, ComparisonConfig};
use serde_json::{Value, json};

use super::{Fallible, Flags, progress};

pub struct Report<'a> {
    flags: &'a Flags,
    start: Instant,
    pub picture: PathBuf,
    /// What `--json` prints.
    pub facts: Value,
    comparison: Option<Comparison>,
    figures: Vec<String>,
}

impl<'a> Report<'a> {
    /// Starts the clock, and checks that `picture` can be written. `facts` is a JSON object.
    pub fn start(flags: &'a Flags, picture: &str, mut facts: Value) -> Fallible<Self> {
        let (start, picture) = (Instant::now(), flags.output(picture)?);
        facts["seed"] = json!(flags.seed);
        facts["picture"] = json!(picture.to_string_lossy());
        Ok(Self { flags, start, picture, facts, comparison: None, figures: Vec::new() })
    }

    /// Says which backend was chosen, and why.
    pub fn backend(&mut self, selection: Selection) -> Selection {
        eprintln!("Backend: {} on {}", selection.backend, selection.reason);
        self.facts["backend"] = json!(selection.backend);
        selection
    }

    /// Records a layer's fit on so many samples, and warns if the layer has collapsed.
    pub fn learned(&mut self, fit: &FitReport, samples: usize) {
        fit.health.warning().iter().for_each(|warning| eprintln!("warning: {warning}"));
        self.facts["path"] = json!(fit.path);
        self.facts["epochs"] = json!(fit.epochs);
        self.facts["units"] = json!(fit.health.units);
        self.facts["dead_units"] = json!(fit.health.dead);
        self.facts["train_samples"] = json!(samples);
        self.facts["learning_seconds"] = json!(fit.duration.as_secs_f64());
    }

    /// Records the accuracy of `predicted`.
    pub fn score(&mut self, predicted: &[usize], labels: &[usize]) {
        self.facts[format!("{}_accuracy", self.flags.split())] = json!(accuracy(predicted, labels));
        self.facts[format!("{}_samples", self.flags.split())] = json!(labels.len());
    }

    /// Stops the clock, and times `work` on controls apart.
    pub fn apart<T>(&mut self, work: impl FnOnce() -> Fallible<T>) -> Fallible<T> {
        let start = Instant::now();
        let result = work();
        self.facts["comparison_seconds"] = json!(start.elapsed().as_secs_f64());
        self.start += start.elapsed();
        result
    }

    /// Runs the comparison, if there is one, on the training and the test samples with their labels.
    pub fn compare(
        &mut self,
        controls: Option<ComparisonConfig>,
        [train, test]: [(&Tensor<2>, &[usize]); 2],
        predicted: &[usize],
        device: &Device,
    ) -> Fallible {
        let Some(controls) = controls else { return Ok(()) };
        self.comparison = self.apart(|| {
            Ok(controls.run_with(train, test, predicted, device, progress::comparing())?)
        })?;
        self.facts["comparison"] = json!(self.comparison);
        Ok(())
    }

    /// Records a share from 0 to 1 under `key`, and prints it after `name`.
    pub fn figure(&mut self, key: &str, name: impl Display, share: f64) {
        self.facts[key] = json!(share);
        self.figures.push(format!("  {:6.2}%  {name}", 100.0 * share));
    }

    /// Prints the result, which names the data.
    pub fn print(mut self, data: &str) {
        let (seconds, split) = (self.start.elapsed().as_secs_f64(), self.flags.split());
        (self.facts["seconds"], self.facts["data"]) = (json!(seconds), json!(data));
        let (facts, text) = (&self.facts, |key: &str| self.facts[key].as_str().unwrap_or_default());
        if self.flags.json {
            return println!("{facts}");
        }
        if let Some(accuracy) = facts[format!("{split}_accuracy")].as_f64() {
            let count = &facts[format!("{split}_samples")];
            println!("Accuracy: {:.2}% on {count} {split} images of {data}", 100.0 * accuracy);
        }
        self.comparison.iter().for_each(|comparison| println!("{comparison}"));
        self.figures.iter().for_each(|figure| println!("{figure}"));
        let apart = facts["comparison_seconds"]
            .as_f64()
            .map(|more| format!(", and {more:.1} s to compare"));
        println!(
            "Time: {seconds:.1} s on {}, {} path{}",
            text("backend"),
            text("path"),
            apart.unwrap_or_default()
        );
        if facts["picture"].is_string() {
            println!("Picture: {}", self.picture.display());
        }
    }
}

pub fn accuracy(predicted: &[usize], labels: &[usize]) -> f64 {
    predicted.iter().zip(labels).filter(|(class, label)| class == label).count() as f64
        / labels.len() as f64
}
