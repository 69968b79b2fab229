//! The stages of an example, with their progress and what is reported of them.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

use burn::tensor::{Device, Tensor};
use burn_plasticity::prelude::*;
use burn_plasticity::view::FieldsConfig;
use serde_json::{Value, json};

use super::{Fallible, Flags, Meter};

pub struct Run<'a> {
    pub device: Device,
    /// Where the data lies. It goes to a GPU in pieces.
    pub host: Device,
    flags: &'a Flags,
    start: Instant,
    pub picture: PathBuf,
    /// What `--json` prints.
    pub facts: Value,
}

impl<'a> Run<'a> {
    /// Chooses the backend, and checks that `picture` can be written. `facts` is a JSON object.
    pub fn start(flags: &'a Flags, picture: &str, mut facts: Value) -> Fallible<Self> {
        let (start, picture, backend) = (Instant::now(), flags.output(picture)?, flags.backend()?);
        facts["seed"] = json!(flags.seed);
        facts["backend"] = json!(backend.backend);
        facts["picture"] = json!(picture.to_string_lossy());
        Ok(Self { device: backend.device, host: backend.host, flags, start, picture, facts })
    }

    /// `layer.fit`: no labels are seen, and no gradient is computed.
    pub fn learn<const D: usize>(
        &mut self,
        layer: &mut impl Learn,
        images: &Tensor<D>,
        fit: FitConfig,
    ) -> Fallible {
        let (fit, meter) = (fit.with_seed(self.flags.seed), Meter::new("Learning"));
        let report = layer.fit_with(images, &fit, |at| {
            meter.show(at.step, at.steps, || {
                format!("epoch {}/{}, step {}/{}", at.epoch, at.epochs, at.step, at.steps)
            });
            ControlFlow::Continue(())
        })?;
        report.health.warning().iter().for_each(|warning| eprintln!("warning: {warning}"));
        self.facts["path"] = json!(report.path);
        self.facts["epochs"] = json!(report.epochs);
        self.facts["units"] = json!(report.health.units);
        self.facts["dead_units"] = json!(report.health.dead);
        self.facts["train_samples"] = json!(images.dims()[0]);
        self.facts["learning_seconds"] = json!(report.duration.as_secs_f64());
        Ok(())
    }

    /// Draws each unit's weights in `shape`.
    pub fn draw(&self, rule: &impl Rule, shape: Vec<usize>) -> Fallible {
        Ok(FieldsConfig::new(shape).draw(&rule.weight().val())?.write_png(&self.picture)?)
    }

    /// `classifier.fit`, which learns from the labels by backpropagation while the layer stays
    /// frozen, and then its accuracy on `test`.
    pub fn read_out<const D: usize>(
        &mut self,
        mut classifier: Classifier<impl Learn>,
        fit: ReadoutFitConfig,
        [train, test]: [(&Tensor<D>, &[usize]); 2],
    ) -> Fallible {
        let (fit, meter) = (fit.with_seed(self.flags.seed), Meter::new("Readout"));
        let report = classifier.fit_with(train.0, train.1, &fit, |at| {
            meter.show(at.done as u64, at.total as u64, || at.to_string());
            ControlFlow::Continue(())
        })?;
        drop(meter);
        let (meter, mut predicted) = (Meter::new("Scoring"), Vec::new());
        for images in test.0.clone().split(3000, 0) {
            predicted.extend(classifier.predict(&images)?);
            meter.show(predicted.len() as u64, test.1.len() as u64, || {
                format!("{} images", predicted.len())
            });
        }
        self.score(&predicted, test.1);
        self.facts["readout_seconds"] = json!(report.duration.as_secs_f64());
        Ok(())
    }

    /// Records the accuracy of `predicted`.
    pub fn score(&mut self, predicted: &[usize], labels: &[usize]) {
        self.facts[format!("{}_accuracy", self.flags.split())] = json!(accuracy(predicted, labels));
        self.facts[format!("{}_samples", self.flags.split())] = json!(labels.len());
    }

    /// Prints the result, which names the data.
    pub fn report(mut self, data: &str) {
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
        if let Some(control) = facts["untrained_accuracy"].as_f64() {
            println!("Before training: {:.2}%", 100.0 * control);
        }
        println!("Time: {seconds:.1} s on {}, {} path", text("backend"), text("path"));
        println!("Picture: {}", self.picture.display());
    }
}

pub fn accuracy(predicted: &[usize], labels: &[usize]) -> f64 {
    predicted.iter().zip(labels).filter(|(class, label)| class == label).count() as f64
        / labels.len() as f64
}
