//! Fitting a config to its data, and making that a layer's inputs.

use std::sync::Arc;

use burn::tensor::{Device, Int, Tensor};

use super::{LayerConfig, ModelConfig, Schema};
use crate::Result;
use crate::backend::place::host_of;
use crate::data::sparse::SparseRows;
use crate::data::{MAX_CLASSES, Preprocess, SampleWhitening, Samples, whitened_fragments};
use crate::error::require;
use crate::hebbian::RuleConfig;

/// `config` with the sizes that the data dictates.
pub(super) fn fit_to_schema(config: &ModelConfig, schema: &Schema) -> Result<ModelConfig> {
    let (mut config, classes) = (config.clone(), schema.classes.len());
    if (config.label_inputs || config.readout.is_some()) && !(2..=MAX_CLASSES).contains(&classes) {
        return Err(error!(
            InvalidSetting, "the number of classes is {classes}, but it must be from 2 to {MAX_CLASSES}";
            "give labels with {} or {}", Labels, LabelColumn
        ));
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

/// Samples as a layer takes them. They are preprocessed once, for all the stages of a training.
#[derive(Clone)]
pub(crate) struct Prepared {
    /// On the host, from which they go to a device in pieces. Any label inputs are 0.
    pub(super) inputs: Tensor<2>,
    /// Each one's class, if it has one and the model has a use for it.
    pub(crate) known: Vec<Option<usize>>,
    /// What each counts in a readout.
    pub(super) weights: Option<Vec<f32>>,
    /// All that they hold, if the inputs have only a fold of it.
    pub(super) sparse: Option<Arc<SparseRows>>,
    /// The number of label inputs.
    label_inputs: usize,
    /// If the layer learns from fragments: their seed, and the whitening that the inputs went through.
    fragments: Option<(u64, Option<Arc<SampleWhitening>>)>,
}

impl Prepared {
    /// `samples` are preprocessed, and come with any whitening that they went through.
    pub(super) fn new(
        (mut samples, whitening): (Samples, Option<&SampleWhitening>),
        config: &ModelConfig,
        schema: &Schema,
        device: &Device,
    ) -> Result<Self> {
        let known = match config.label_inputs || config.readout.is_some() {
            true => schema.known_labels(&samples)?,
            false => vec![None; samples.len()],
        };
        let label_inputs = if config.label_inputs { schema.classes.len() } else { 0 };
        let weights = samples.weights().map(<[f32]>::to_vec);
        let sparse = samples.sparse.take().map(Arc::new);
        Ok(Self {
            inputs: to_inputs(samples, label_inputs, device),
            known,
            sparse,
            weights,
            label_inputs,
            fragments: (config.fragments == Some(true))
                .then(|| (config.fit.seed, whitening.cloned().map(Arc::new))),
        })
    }

    /// A copy of the samples with these numbers.
    pub(super) fn selected(&self, rows: &[u32]) -> Self {
        let places = Tensor::<1, Int>::from_data(rows, &self.inputs.device());
        let known = rows.iter().map(|&row| self.known[row as usize]).collect();
        let weights = self
            .weights
            .as_ref()
            .map(|weights| rows.iter().map(|&row| weights[row as usize]).collect());
        let sparse = self.sparse.as_ref().map(|all| all.selected(rows).into());
        Self {
            inputs: self.inputs.clone().select(0, places),
            known,
            sparse,
            weights,
            label_inputs: self.label_inputs,
            fragments: self.fragments.clone(),
        }
    }

    /// Makes the samples that came with a label count for more than those that it was spread to: together half as much.
    pub(super) fn favour_labelled(&mut self) {
        let (count, given) = (self.known.len(), self.known.iter().flatten().count().max(1));
        let favour = ((count - given) as f32 / 2.0 / given as f32).clamp(1.0, 10.0);
        for (weight, known) in
            self.weights.get_or_insert_with(|| vec![1.0; count]).iter_mut().zip(&self.known)
        {
            *weight *= if known.is_some() { favour } else { 1.0 };
        }
    }

    /// What the layer learns from: the inputs or their fragments, with each label in any label inputs.
    pub(crate) fn for_learning(&self) -> Result<Tensor<2>> {
        let ([count, width], classes) = (self.inputs.dims(), self.label_inputs);
        if let Some((seed, whitening)) = &self.fragments {
            return whitened_fragments(&self.inputs, whitening.as_deref(), *seed);
        }
        if classes == 0 {
            return Ok(self.inputs.clone());
        }
        let missing = || error!(NoLabels, "a sample has no label"; "label them all, or leave out {}", LabelInputs);
        let mut one_hot = vec![0.0; count * classes];
        for (row, label) in one_hot.chunks_mut(classes).zip(&self.known) {
            row[label.ok_or_else(missing)?] = 1.0;
        }
        let labels = Samples::new(one_hot, &[classes])?.into_tensor(&self.inputs.device());
        Ok(Tensor::cat(vec![self.inputs.clone().narrow(1, 0, width - classes), labels], 1))
    }
}

/// Preprocessed samples on the host of `device`, with so many label inputs of 0.
pub(super) fn to_inputs(samples: Samples, label_inputs: usize, device: &Device) -> Tensor<2> {
    let (count, inputs) = (samples.len(), samples.into_tensor(&host_of(device)));
    if label_inputs == 0 {
        return inputs;
    }
    let zeros = Tensor::zeros([count, label_inputs], (&inputs.device(), inputs.dtype()));
    Tensor::cat(vec![inputs, zeros], 1)
}
