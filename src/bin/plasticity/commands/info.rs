//! `plasticity info`.

use burn_plasticity::continual::ContinualClassifier;
use burn_plasticity::store::{Checkpoint, Contents};

use crate::failure::Outcome;
use crate::flags::input::ModelFile;
use crate::output::emit;
use crate::summary::{describe_classes, describe_settings};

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
        let loaded = Checkpoint::load(&self.model.path, &self.model.device()?);
        if loaded.is_err()
            && let Ok(contents) = Contents::read(&self.model.path)
            && contents.kind != "Model"
        {
            return match contents.kind.as_str() {
                "ContinualClassifier" => {
                    self.describe(&ContinualClassifier::load(&self.model.path)?, contents)
                }
                _ => self.list(contents),
            };
        }
        let Checkpoint { model, training, readout, format_version, .. } = loaded?;
        let (config, schema) = (model.config(), model.schema());
        let steps = training.map(|training| training.learner().steps());
        let readout_steps = readout.map(|readout| readout.steps());
        if self.json {
            let (first, [_, outputs]) = (config.layer.rules()[0], config.layer.widths()?);
            // Those of the exported weights, whatever a whitening cuts them to.
            let inputs =
                schema.width() + if config.label_inputs { schema.classes.len() } else { 0 };
            let info = serde_json::json!({
                "kind": "Model", "format_version": format_version, "rule": first.name(), "units": first.shape()[0], "inputs": inputs, "outputs": outputs,
                "has_readout": model.classifier().is_some(), "checkpoint_steps": steps, "checkpoint_readout_steps": readout_steps, "schema": schema, "config": config,
            });
            return emit(None, |out| writeln!(out, "{info}"));
        }
        let kind = match (steps, readout_steps) {
            (_, Some(steps)) => format!("a checkpoint after step {steps} of the readout"),
            (Some(steps), None) => format!("a checkpoint after step {steps}"),
            (None, None) => "a model".into(),
        };
        let mut lines = vec![
            ("File", format!("{kind}, format version {format_version}, checksum verified")),
            ("Samples", format!("{:?}", schema.shape)),
        ];
        lines.extend(
            schema
                .columns
                .as_ref()
                .filter(|_| !schema.has_text())
                .map(|columns| ("Columns", listed(columns))),
        );
        lines.extend(
            schema.encoding.as_ref().map(|encoding| {
                ("Table", format!("{} columns\n{encoding}", encoding.columns.len()))
            }),
        );
        lines.extend((!schema.classes.is_empty()).then(|| ("Classes", listed(&schema.classes))));
        lines.extend(describe_settings(&model));
        emit(None, |out| {
            lines.iter().try_for_each(|(name, value)| writeln!(out, "{name}: {value}"))
        })
    }

    fn describe(
        &self,
        model: &ContinualClassifier,
        Contents { kind, format_version, .. }: Contents,
    ) -> Outcome {
        let (config, schema, scaling, classes) =
            (model.config(), model.schema().ok(), model.scaling(), model.summary());
        emit(None, |out| {
            if self.json {
                let info = serde_json::json!({ "kind": kind, "format_version": format_version, "config": config, "scaling": scaling, "schema": schema, "classes": classes });
                return writeln!(out, "{info}");
            }
            writeln!(
                out,
                "File: a model that goes on learning, format version {format_version}, checksum verified"
            )?;
            schema.iter().try_for_each(|schema| writeln!(out, "Samples: {:?}", schema.shape))?;
            schema.iter().flat_map(|schema| &schema.encoding).try_for_each(|encoding| {
                writeln!(out, "Table: {} columns\n{encoding}", encoding.columns.len())
            })?;
            scaling.iter().try_for_each(|scaling| writeln!(out, "Scaling: {scaling}"))?;
            config.half_life.iter().try_for_each(|rows| writeln!(out, "Half-life: {rows} rows"))?;
            writeln!(
                out,
                "Holds: {}, of at most {} a class",
                describe_classes(model),
                config.units
            )?;
            classes.iter().try_for_each(|class| {
                writeln!(out, "  {}: {} units for {} rows", class.name, class.units, class.rows)
            })
        })
    }

    /// For the kinds of model that only a program or `anomaly` can use.
    fn list(&self, Contents { kind, format_version, config, tensors, .. }: Contents) -> Outcome {
        let config: Option<serde_json::Value> = config.and_then(|text| text.parse().ok());
        emit(None, |out| {
            if self.json {
                let info = serde_json::json!({ "kind": kind, "format_version": format_version, "config": config, "tensors": tensors });
                return writeln!(out, "{info}");
            }
            writeln!(out, "File: {kind}, format version {format_version}, checksum verified")?;
            config.iter().try_for_each(|config| writeln!(out, "Settings: {config}"))?;
            tensors.iter().try_for_each(|(name, shape)| writeln!(out, "Tensor: {name} {shape:?}"))
        })
    }
}

fn listed(names: &[String]) -> String {
    match names.split_at_checked(20) {
        Some((first, rest @ [_, ..])) => format!("{}, and {} more", first.join(", "), rest.len()),
        _ => names.join(", "),
    }
}
