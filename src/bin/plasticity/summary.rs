//! A model's settings in a few lines, as `train` and `info` print them.

use burn_plasticity::continual::ContinualClassifier;
use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::model::{LayerConfig, Model};
use burn_plasticity::prelude::*;
use burn_plasticity::readout::ClassWeights;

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
    let source = match config.fragments {
        Some(true) => ", from fragments",
        _ if config.label_inputs => ", labels included",
        _ => "",
    };
    match &config.layer {
        LayerConfig::Stack(stack) => lines.extend(stack.blocks.iter().map(|(rule, block)| {
            ("Block", format!("{}; {}", describe_rule(rule), describe_block(block)))
        })),
        layer => lines.push(("Layer", describe_rule(layer.rules()[0]) + source)),
    }
    let FitConfig { epochs, batch_size, optimizer, learning_rate, schedule, seed, .. } = config.fit;
    let chosen = |value: Option<String>| value.unwrap_or("auto".into());
    let [epochs, learning_rate] =
        [epochs.map(|n| n.to_string()), learning_rate.map(|rate| rate.to_string())].map(chosen);
    let each = if config.fit.layer_by_layer { " a block" } else { "" };
    let restarts =
        config.fit.restarts.map(|times| format!(", {times} restarts")).unwrap_or_default();
    lines.push((
        "Learning",
        format!("{epochs} epochs{each}, batch {batch_size}, {optimizer}, lr {learning_rate} ({schedule}), seed {seed}{restarts}"),
    ));
    let ReadoutFitConfig { epochs, learning_rate, weight_decay, dropout, .. } = config.readout_fit;
    let readout = config.readout.as_ref().map(|readout| {
        let power = readout.power;
        format!("power {power}, {epochs} epochs, lr {learning_rate}, decay {weight_decay:.2e}, dropout {dropout}")
    });
    lines.push(("Readout", readout.unwrap_or("none".into())));
    if config.readout.is_some() {
        let share = config.linear_share.filter(|&share| share > 0.0);
        lines.extend(share.map(|share| {
            ("Linear model", format!("gives {:.0}% of each score, from the inputs", 100.0 * share))
        }));
        lines.extend(config.readout_fit.class_weights.as_ref().map(|weights| match weights {
            ClassWeights::Each(weights) => ("Class weights", format!("{weights:?}")),
            _ => ("Class weights", "balanced".into()),
        }));
    }
    if let LayerConfig::Stack(stack) = &config.layer {
        lines.extend(
            stack
                .output_from
                .map(|first| ("Output", format!("of the blocks from {} on", first + 1))),
        );
        let mirror = stack.mirror.filter(|&is_on| is_on);
        lines.extend(
            mirror.map(|_| ("Mirror", "an image and its mirror image give the same output".into())),
        );
    }
    lines.extend(config.readout_fit.augmentation.map(
        |Augmentation { flip, shift, copies, .. }| {
            let flipped = if flip { ", every second from the first mirrored" } else { "" };
            ("Copies", format!("{copies} of each sample, moved by up to {shift} pixels{flipped}"))
        },
    ));
    lines
}

fn describe_rule(rule: &RuleConfig) -> String {
    let details = match rule {
        RuleConfig::Hopfield(rule) => format!(", p {}, k {}, delta {}", rule.p, rule.k, rule.delta),
        RuleConfig::Bcm(BcmConfig { competitors: Some(count), activation, .. }) => {
            format!(", {activation}, {count} competitors")
        }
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
        BlockActivation::BothSigns { power } => Some(format!("both signs to the power {power}")),
        BlockActivation::Pointwise(activation) => Some(activation.to_string()),
        _ => None,
    });
    parts.extend(match pooling {
        Some(Pooling::Max { size, stride, .. }) => Some(format!("max of {size} every {stride}")),
        Some(Pooling::Average { size, stride, .. }) => {
            Some(format!("mean of {size} every {stride}"))
        }
        Some(Pooling::Grid { size }) => Some(format!("means on a grid of {size}")),
        Some(Pooling::Soft { size, stride, .. }) => {
            Some(format!("soft pooling of {size} every {stride}"))
        }
        Some(Pooling::SoftGrid { size }) => Some(format!("soft pooling on a grid of {size}")),
        _ => None,
    });
    parts.extend((*rate_factor != 1.0).then(|| format!("lr factor {rate_factor}")));
    parts.join(", ")
}

pub fn describe_classes(model: &ContinualClassifier) -> String {
    let classes = model.summary();
    let units: usize = classes.iter().map(|class| class.units).sum();
    format!(
        "{} {} in {units} units",
        classes.len(),
        if classes.len() == 1 { "class" } else { "classes" }
    )
}
