//! `plasticity info`.

use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::model::{LayerConfig, Model};
use burn_plasticity::prelude::*;
use burn_plasticity::store::{Checkpoint, Contents};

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
        let loaded = Checkpoint::load(&self.model.path, &self.model.device()?);
        if loaded.is_err()
            && let Ok(contents) = Contents::read(&self.model.path)
            && contents.kind != "Model"
        {
            return self.list(contents);
        }
        let Checkpoint { model, training, readout, format_version, .. } = loaded?;
        let (config, schema) = (model.config(), model.schema());
        let steps = training.map(|training| training.learner().steps());
        let readout_steps = readout.map(|readout| readout.steps());
        if self.json {
            let (first, [inputs, outputs]) = (config.layer.rules()[0], config.layer.widths()?);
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
        lines.extend(schema.columns.as_ref().map(|columns| ("Columns", listed(columns))));
        lines.extend((!schema.classes.is_empty()).then(|| ("Classes", listed(&schema.classes))));
        lines.extend(describe_settings(&model));
        emit(None, |out| {
            lines.iter().try_for_each(|(name, value)| writeln!(out, "{name}: {value}"))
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

/// The main settings, each line with its name.
pub fn describe_settings(model: &Model) -> Vec<(&'static str, String)> {
    let config = model.config();
    let step = |step: &Preprocess| match step {
        Preprocess::DivideBy(divisor) => format!("divide by {divisor}"),
        other => other.to_string(),
    };
    let steps: Vec<String> = model.preprocessing().steps().iter().map(step).collect();
    let mut lines =
        vec![("Preprocessing", if steps.is_empty() { "none".into() } else { steps.join(", ") })];
    let labels = if config.label_inputs { ", labels included" } else { "" };
    match &config.layer {
        LayerConfig::Stack(stack) => lines.extend(stack.blocks.iter().map(|(rule, block)| {
            ("Block", format!("{}; {}", describe_rule(rule), describe_block(block)))
        })),
        layer => lines.push(("Layer", describe_rule(layer.rules()[0]) + labels)),
    }
    let FitConfig { epochs, batch_size, optimizer, learning_rate, schedule, seed, .. } = config.fit;
    let each = if config.fit.layer_by_layer { " a block" } else { "" };
    lines.push((
        "Learning",
        format!("{epochs} epochs{each}, batch {batch_size}, {optimizer}, lr {learning_rate} ({schedule}), seed {seed}"),
    ));
    let ReadoutFitConfig { epochs, learning_rate, weight_decay, dropout, .. } = config.readout_fit;
    let readout = config.readout.as_ref().map(|readout| {
        let power = readout.power;
        format!("power {power}, {epochs} epochs, lr {learning_rate}, decay {weight_decay:.2e}, dropout {dropout}")
    });
    lines.push(("Readout", readout.unwrap_or("none".into())));
    lines
}

fn describe_rule(rule: &RuleConfig) -> String {
    let details = match rule {
        RuleConfig::Hopfield(rule) => format!(", p {}, k {}, delta {}", rule.p, rule.k, rule.delta),
        RuleConfig::Bcm(rule) => format!(", {}, interaction {}", rule.activation, rule.interaction),
        RuleConfig::SoftHebb(rule) => format!(", t {}", rule.inverse_temperature),
        _ => String::new(),
    };
    let [units, inputs] = rule.shape();
    format!("{}, {units} units, {inputs} inputs{details}, init {}", rule.name(), rule.initializer())
}

fn describe_block(
    BlockConfig { conv, activation, pooling, rate_factor, .. }: &BlockConfig,
) -> String {
    let mut parts = vec![format!("kernel {:?}", conv.kernel_size)];
    parts.extend((conv.stride != [1]).then(|| format!("stride {:?}", conv.stride)));
    parts.extend(conv.patches_per_image.map(|count| format!("{count} patches an image")));
    let steps =
        [(conv.centre, "centred"), (conv.normalize, "normalized"), (conv.whiten, "whitened")];
    parts.extend(steps.iter().filter(|(on, _)| *on).map(|&(_, step)| step.into()));
    parts.extend(match activation {
        BlockActivation::Triangle { power } => Some(format!("triangle to the power {power}")),
        BlockActivation::Pointwise(activation) => Some(activation.to_string()),
        _ => None,
    });
    parts.extend(match pooling {
        Some(Pooling::Max { size, stride, .. }) => Some(format!("max of {size} every {stride}")),
        Some(Pooling::Average { size, stride, .. }) => {
            Some(format!("mean of {size} every {stride}"))
        }
        Some(Pooling::Grid { size }) => Some(format!("means on a grid of {size}")),
        _ => None,
    });
    parts.extend((*rate_factor != 1.0).then(|| format!("lr factor {rate_factor}")));
    parts.join(", ")
}
