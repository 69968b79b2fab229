//! From samples as they were read to features and classes.

use std::mem::discriminant;
use std::ops::ControlFlow;

use burn::module::Module;
use burn::nn::Linear;
use burn::tensor::{DType, Device, Tensor};

use super::{Evaluation, Layer, LayerConfig, ModelConfig, Schema, State};
use crate::error::{Ending, OTHER_CLASSES};

use crate::backend::place::host_of;
use crate::backend::transfer::moved;
use crate::data::{Labels, MAX_CLASSES, Preprocessing, Samples};
use crate::error::require;
use crate::hebbian::{AnyRule, Plastic, RuleConfig, Stack};
use crate::learn::{FitProgress, FitReport, Learn, Training};
use crate::readout::{Classifier, PowerFeatures, ReadoutProgress, ReadoutReport, ReadoutTraining};
use crate::{Error, Result};

/// A rule's layer or a stack, with its preprocessing and optionally a readout. Its methods take samples as
/// they were read. Make one with [`ModelConfig`].
///
/// ```
/// use burn_plasticity::model::{Model, ModelConfig};
/// use burn_plasticity::hebbian::RuleName;
/// use burn_plasticity::prelude::*;
///
/// let (mnist, device) = (Mnist::sample(), Backend::select(None)?.device);
/// let config = ModelConfig::suggest(RuleName::Hopfield, &mnist.train, Some(200));
/// let mut model = config.init_for(&mnist.train, &device)?;
/// model.fit(&mnist.train)?;
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("digits.safetensors");
/// model.save(&path)?;
/// assert!(Model::load(&path, &device)?.evaluate(&mnist.test)?.accuracy() > 0.9);
/// # Ok::<(), burn_plasticity::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) config: ModelConfig,
    pub(crate) schema: Schema,
    pub(crate) preprocessing: Preprocessing,
    pub(crate) layer: Layer,
    /// `None` until it is trained on the layer as it now is.
    pub(crate) readout: Option<Readout>,
}

#[derive(Debug, Clone)]
pub(crate) struct Readout {
    pub(crate) features: PowerFeatures,
    pub(crate) head: Linear,
}

impl ModelConfig {
    /// Makes an untrained model for data like `training`, on which its preprocessing is fitted.
    pub fn init_for(&self, training: &Samples, device: &Device) -> Result<Model> {
        let schema = Schema::of(training);
        let config = fit_to_schema(self, &schema)?;
        let (preprocessing, prepared) = Preprocessing::fit(&config.preprocess, training.clone())?;
        let layer =
            config.layer.init_on(&to_inputs(prepared, &config, &schema, true, device)?, device)?;
        Ok(Model { config, schema, preprocessing, layer, readout: None })
    }

    /// Makes a model of weights that were learned elsewhere, `[units, inputs]`, for samples of `shape`.
    ///
    /// With no data at hand, it can have no readout, and only preprocessing that measures nothing.
    pub fn init_with_weights(&self, shape: &[usize], weights: Tensor<2>) -> Result<Model> {
        let schema = Schema::of_shape(shape);
        let config = fit_to_schema(self, &schema)?;
        let (preprocessing, layer) = (
            Preprocessing::without_data(&config.preprocess)?,
            config.layer.init_with_weights(vec![weights])?,
        );
        Ok(Model { config, schema, preprocessing, layer, readout: None })
    }
}

impl Model {
    /// A model of a stack that was trained by itself, so that it can be saved as a model file.
    /// Any adapter, such as LoRA, is merged into its weights.
    pub fn from_stack(stack: Stack<AnyRule>) -> Result<Self> {
        let stack = stack.materialize();
        let (schema, config) =
            (Schema::of_shape(stack.shape()), ModelConfig::new(stack.config().into()));
        config.validate()?;
        let (preprocessing, layer) = (Preprocessing::default(), Layer::Stack(stack));
        Ok(Self { config, schema, preprocessing, layer, readout: None })
    }

    /// Replaces the weights, `[units, inputs]`; in a stack, the first block's. The readout is dropped.
    pub fn with_weights(self, weights: Tensor<2>) -> Result<Self> {
        let (weights, mut layer) = (weights.to_device(&self.device()), self.layer);
        let rule = self.config.layer.rules()[0].init_with_weights(weights)?;
        match &mut layer {
            Layer::Dense(old) => *old = rule,
            Layer::Stack(stack) => stack.blocks[0].conv.rule = rule,
        }
        Ok(Self { layer, readout: None, ..self })
    }

    /// The same layer and preprocessing, to go on learning from `training` with other settings.
    /// The readout is dropped.
    pub fn continued(mut self, config: &ModelConfig, training: &Samples) -> Result<Self> {
        let names = |layer: &LayerConfig| {
            layer.rules().into_iter().map(RuleConfig::name).collect::<Vec<_>>()
        };
        let kept = names(&config.layer) == names(&self.config.layer)
            && discriminant(&config.layer) == discriminant(&self.config.layer)
            && config.preprocess == self.config.preprocess
            && config.label_inputs == self.config.label_inputs;
        if !kept {
            let problem = "a fitted model keeps its rules, preprocessing and label inputs; train a new one to change those";
            return Err(Error::InvalidData(problem.into()));
        }
        if let Some(labels) = training.labels().filter(|_| !config.label_inputs) {
            self.schema.classes = labels.classes().to_vec();
        }
        let config = fit_to_schema(config, &self.schema)?;
        let mut layer = config.layer.init_with_weights(self.layer.weights())?;
        State::of(&mut layer).adopt(State::of(&mut self.layer));
        Ok(Self { config, layer, readout: None, ..self })
    }

    /// Its settings.
    pub fn config(&self) -> &ModelConfig {
        &self.config
    }

    /// The form of its data.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// What it does to samples before the layer sees them.
    pub fn preprocessing(&self) -> &Preprocessing {
        &self.preprocessing
    }

    /// The layer.
    pub fn layer(&self) -> &Layer {
        &self.layer
    }

    /// The receptive fields of `layer`, this model's at any stage: its first rule's weights without
    /// those of the label inputs, and the shape of a row of them.
    pub fn fields_of(&self, layer: &Layer) -> (Tensor<2>, Vec<usize>) {
        let shape = match layer {
            Layer::Dense(_) => self.schema.shape.clone(),
            // A signal's channels are drawn as the rows of a picture.
            Layer::Stack(stack) => stack.blocks[0].conv.filter_shape(),
        };
        let weights = layer.form().weight().clone();
        let width = weights.dims()[1].min(shape.iter().product());
        (weights.narrow(1, 0, width), shape)
    }

    /// The layer with its readout as a Burn module, if one is trained. It takes prepared inputs.
    pub fn classifier(&self) -> Option<Classifier<Layer>> {
        let (config, Readout { features, head }) =
            (self.config.readout.as_ref()?, self.readout.clone()?);
        Some(Classifier { features, head, ..config.init(self.layer.clone()) })
    }

    /// Trains the layer, going on from its weights, and then the readout if there is to be one.
    pub fn fit(&mut self, samples: &Samples) -> Result<FitReport> {
        let report = self.fit_layer(&mut Training::new(&self.config.fit)?, samples, |_| {
            ControlFlow::Continue(())
        })?;
        if self.config.readout.is_some() {
            self.fit_readout(samples, |_| ControlFlow::Continue(()))?;
        }
        Ok(report)
    }

    /// [`fit`](Self::fit), and then [`transform`](Self::transform) on the same samples.
    pub fn fit_transform(&mut self, samples: &Samples) -> Result<(Samples, FitReport)> {
        let report = self.fit(samples)?;
        Ok((self.transform(samples)?, report))
    }

    /// Runs `training` on the layer, as [`Training::run`] does. Any readout is dropped.
    pub fn fit_layer(
        &mut self,
        training: &mut Training,
        samples: &Samples,
        callback: impl FnMut(FitProgress<'_, Layer>) -> ControlFlow<()>,
    ) -> Result<FitReport> {
        let inputs = self.inputs(samples, true)?;
        let report = training.run(&mut self.layer, &inputs, callback);
        self.readout = None;
        report
    }

    /// Trains the readout on the layer as it is. `callback` is that of [`Classifier::fit_with`].
    pub fn fit_readout(
        &mut self,
        samples: &Samples,
        callback: impl FnMut(ReadoutProgress) -> ControlFlow<()>,
    ) -> Result<ReadoutReport> {
        let (mut classifier, inputs, labels) = self.untrained_readout(samples)?;
        let report =
            classifier.fit_with(&inputs, labels.indices(), &self.config.readout_fit, callback)?;
        if !report.losses.is_empty() {
            self.adopt(classifier);
        }
        Ok(report)
    }

    /// Runs `training` on the readout, as [`ReadoutTraining::run`] does. Until that ends, the
    /// model is as it was.
    pub fn resume_readout(
        &mut self,
        training: &mut ReadoutTraining,
        samples: &Samples,
        callback: impl FnMut(&ReadoutTraining, ReadoutProgress) -> ControlFlow<()>,
    ) -> Result<Option<ReadoutReport>> {
        let (mut classifier, inputs, labels) = self.untrained_readout(samples)?;
        let report = training.run(&mut classifier, &inputs, labels.indices(), callback)?;
        if report.is_some() {
            self.adopt(classifier);
        }
        Ok(report)
    }

    /// A new readout on the layer, with the inputs and labels that it is to learn from.
    fn untrained_readout(
        &self,
        samples: &Samples,
    ) -> Result<(Classifier<Layer>, Tensor<2>, Labels)> {
        let missing = || {
            Error::InvalidData(
                "this model's config has no readout; set one with `with_readout`".into(),
            )
        };
        let classifier =
            self.config.readout.as_ref().ok_or_else(missing)?.try_init(self.layer.clone())?;
        let labels = self.schema.labels(samples)?;
        Ok((classifier, self.inputs(samples, false)?, labels))
    }

    fn adopt(&mut self, Classifier { layer, features, head, .. }: Classifier<Layer>) {
        (self.layer, self.readout) = (layer, Some(Readout { features, head }));
    }

    /// The layer's output for each sample.
    pub fn transform(&self, samples: &Samples) -> Result<Samples> {
        Samples::from_tensor(self.layer.transform(&self.inputs(samples, false)?)?)
    }

    /// Each sample's class, as an index into the schema's classes. Labels are never looked at.
    ///
    /// A model with label inputs and no readout lets the units vote with their label weights, each
    /// by the fourth power of its output.
    pub fn predict(&self, samples: &Samples) -> Result<Vec<usize>> {
        if let Some(classifier) = self.classifier() {
            return classifier.predict(&self.inputs(samples, false)?);
        }
        if !self.config.label_inputs {
            return Err(Error::data(
                "the model has no trained readout, so it cannot classify",
                Ending::TRAIN_READOUT,
            ));
        }
        let label_weights = self.layer.form().weight().clone().narrow(
            1,
            self.schema.width(),
            self.schema.classes.len(),
        );
        let outputs = self.layer.transform(&self.inputs(samples, false)?)?;
        // The votes of all samples together may be larger than a buffer of the device.
        let host = host_of(&self.device());
        let [outputs, label_weights] =
            [outputs, label_weights].map(|tensor| moved(tensor, &host, DType::F32));
        let (outputs, label_weights) = (outputs?.clamp_min(0.0), label_weights?);
        let votes = (outputs.clone() / outputs.max_dim(1).clamp_min(1e-30)).square().square();
        let classes = votes.matmul(label_weights).argmax(1).into_data();
        Ok(classes.iter::<i64>().map(|class| class as usize).collect())
    }

    /// Compares the predictions for `samples` with their labels.
    pub fn evaluate(&self, samples: &Samples) -> Result<Evaluation> {
        samples.label_indices()?;
        let labels = samples.labels().expect("they were just checked");
        let (predicted, mut classes) = (self.predict(samples)?, self.schema.classes.clone());
        let unknown: Vec<String> = labels
            .classes()
            .iter()
            .take(MAX_CLASSES)
            .filter(|class| !classes.contains(class))
            .cloned()
            .collect();
        if unknown.len() == labels.classes().len() || labels.classes().len() > MAX_CLASSES {
            let problem = format!(
                "{OTHER_CLASSES}: it has `{}`, and they have `{}`",
                classes[0],
                labels.classes()[0]
            );
            return Err(Error::InvalidData(problem));
        }
        classes.extend(unknown);
        let mut confusion = vec![vec![0; classes.len()]; classes.len()];
        for (&label, predicted) in labels
            .renumbered(&classes)
            .expect("every class was added")
            .indices()
            .iter()
            .zip(predicted)
        {
            confusion[label][predicted] += 1;
        }
        Ok(Evaluation { classes, confusion })
    }

    fn device(&self) -> Device {
        self.layer.form().weight().device()
    }

    fn inputs(&self, samples: &Samples, with_labels: bool) -> Result<Tensor<2>> {
        let prepared = self.preprocessing.transform(self.schema.align(samples.clone())?)?;
        to_inputs(prepared, &self.config, &self.schema, with_labels, &self.device())
    }
}

/// `config` with the sizes that the data dictates.
fn fit_to_schema(config: &ModelConfig, schema: &Schema) -> Result<ModelConfig> {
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
    let inputs = schema.width().saturating_add(if config.label_inputs { classes } else { 0 });
    match &mut config.layer {
        LayerConfig::Dense(rule) => *rule = rule.clone().with_shape([rule.shape()[0], inputs]),
        LayerConfig::Stack(stack) => {
            let fits = stack.shape.iter().try_fold(1_usize, |width, &len| width.checked_mul(len));
            let whole = format_args!("a shape of the {} values that a sample has", schema.width());
            require(
                fits == Some(schema.width()),
                "the stack's shape",
                format_args!("{:?}", stack.shape),
                whole,
            )?;
        }
    }
    config.readout.iter_mut().for_each(|readout| readout.classes = classes);
    config.validate().map(|()| config)
}

/// Preprocessed samples as the inputs of a layer on `device`, from which they go to it in pieces.
/// Label inputs are 0 unless `with_labels`.
fn to_inputs(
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
