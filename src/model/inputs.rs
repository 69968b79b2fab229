//! Fitting a config to its data, and making that a layer's inputs.

use burn::tensor::{Device, Tensor};

use super::{LayerConfig, ModelConfig, Schema};
use crate::Result;
use crate::backend::place::host_of;
use crate::data::{MAX_CLASSES, Preprocess, Samples};
use crate::error::require;
use crate::hebbian::RuleConfig;

/// `config` with the sizes that the data dictates.
pub(super) fn fit_to_schema(config: &ModelConfig, schema: &Schema) -> Result<ModelConfig> {
    let (mut config, classes) = (config.clone(), schema.classes.len());
    if config.label_inputs || config.readout.is_some() {
        let requirement =
            format_args!("from 2 to {MAX_CLASSES}; give labels with --labels or --label-column");
        require(
            (2..=MAX_CLASSES).contains(&classes),
            "the number of classes",
            classes,
            requirement,
        )?;
    }
    let width = Preprocess::width_after(&config.preprocess, schema.width())?;
    let inputs = width.saturating_add(if config.label_inputs { classes } else { 0 });
    match &mut config.layer {
        LayerConfig::Dense(rule) => *rule = rule.clone().with_shape([rule.shape()[0], inputs]),
        LayerConfig::Stack(stack) => {
            let fits = stack.shape.iter().try_fold(1_usize, |width, &len| width.checked_mul(len));
            let whole = format_args!("a shape of the {width} values that a sample has");
            require(
                fits == Some(width),
                "the stack's shape",
                format_args!("{:?}", stack.shape),
                whole,
            )?;
        }
    }
    // A model centres its samples by its own preprocessing.
    config.layer = config.layer.map_rules(RuleConfig::with_plain_start);
    config.readout.iter_mut().for_each(|readout| readout.classes = classes);
    config.validate().map(|()| config)
}

/// Preprocessed samples as the inputs of a layer on `device`, from which they go to it in pieces.
/// Label inputs are 0 unless `with_labels`.
pub(super) fn to_inputs(
    prepared: Samples,
    config: &ModelConfig,
    schema: &Schema,
    with_labels: bool,
    device: &Device,
) -> Result<Tensor<2>> {
    let device = &host_of(device);
    if !config.label_inputs {
        return Ok(prepared.into_tensor(device));
    }
    let classes = schema.classes.len();
    let mut one_hot = vec![0.0; prepared.len() * classes];
    if with_labels {
        one_hot
            .chunks_mut(classes)
            .zip(schema.labels(&prepared)?.indices())
            .for_each(|(row, &label)| row[label] = 1.0);
    }
    Ok(Tensor::cat(
        vec![prepared.into_tensor(device), Samples::new(one_hot, &[classes])?.into_tensor(device)],
        1,
    ))
}
