//! `plasticity info`.

use burn_plasticity::model::{LayerConfig, Model};
use burn_plasticity::prelude::*;
use burn_plasticity::store::Checkpoint;

use crate::failure::Outcome;
use crate::input::ModelFile;
use crate::output::emit;

#[derive(clap::Args)]
pub struct Info {
    #[command(flatten)]
    model: ModelFile,
    /// Print every setting as one JSON object
    #[arg(long)]
    json: bool,
}

impl Info {
    pub fn run(self) -> Outcome {
        let Checkpoint { model, training, format_version, .. } =
            Checkpoint::load(&self.model.path, &self.model.device()?)?;
        let (config, schema) = (model.config(), model.schema());
        let steps = training.map(|training| training.learner().steps());
        if self.json {
            let [units, inputs] = config.layer.shape();
            let info = serde_json::json!({
                "format_version": format_version, "rule": config.layer.rule().to_string(), "units": units, "inputs": inputs,
                "has_readout": model.classifier().is_some(), "checkpoint_steps": steps, "schema": schema, "config": config,
            });
            return emit(None, |out| writeln!(out, "{info}"));
        }
        let kind =
            steps.map_or("a model".into(), |steps| format!("a checkpoint after step {steps}"));
        let mut lines = vec![
            ("File", format!("{kind}, format version {format_version}, checksum verified")),
            ("Samples", format!("{:?}", schema.shape)),
        ];
        lines.extend(schema.columns.as_ref().map(|columns| ("Columns", listed(columns))));
        lines.extend((!schema.classes.is_empty()).then(|| ("Classes", listed(&schema.classes))));
        lines.extend(describe_settings(&model));
        emit(None, |out| {
            lines.iter().try_for_each(|(name, value)| writeln!(out, "{name}: {value}"))
        })
    }
}

fn listed(names: &[String]) -> String {
    match names.split_at_checked(20) {
        Some((first, rest @ [_, ..])) => format!("{}, and {} more", first.join(", "), rest.len()),
        _ => names.join(", "),
    }
}

/// The main settings, each line with its name.
pub fn describe_settings(model: &Model) -> Vec<(&'static str, String)> {
    let config = model.config();
    let step = |step: &Preprocess| match step {
        Preprocess::DivideBy(divisor) => format!("divide by {divisor}"),
        other => other.to_string(),
    };
    let steps: Vec<String> = model.preprocessing().steps().iter().map(step).collect();
    let details = match &config.layer {
        LayerConfig::Hopfield(layer) => format!(
            ", p {}, k {}, delta {}, init {}",
            layer.p, layer.k, layer.delta, layer.initializer
        ),
        LayerConfig::Bcm(layer) => format!(
            ", {}, interaction {}, init {}",
            layer.activation, layer.interaction, layer.initializer
        ),
        _ => String::new(),
    };
    let ([units, inputs], fit) = (config.layer.shape(), &config.fit);
    let labels = if config.label_inputs { " (labels included)" } else { "" };
    let readout = config.readout.as_ref().map(|readout| {
        let fit = &config.readout_fit;
        format!(
            "power {}, {} epochs, lr {}, decay {:.2e}",
            readout.power, fit.epochs, fit.learning_rate, fit.weight_decay
        )
    });
    vec![
        ("Preprocessing", if steps.is_empty() { "none".into() } else { steps.join(", ") }),
        (
            "Layer",
            format!("{}, {units} units, {inputs} inputs{labels}{details}", config.layer.rule()),
        ),
        (
            "Learning",
            format!(
                "{} epochs, batch {}, {}, lr {} ({}), seed {}",
                fit.epochs,
                fit.batch_size,
                fit.optimizer,
                fit.learning_rate,
                fit.schedule,
                fit.seed
            ),
        ),
        ("Readout", readout.unwrap_or("none".into())),
    ]
}
