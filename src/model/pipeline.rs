//! From samples as they were read to features and classes.

use std::mem::discriminant;
use std::ops::ControlFlow;

use burn::module::Module;
use burn::tensor::{DType, Device, Tensor};
use rayon::prelude::*;

use super::inputs::{Prepared, fit_to_schema, to_inputs};
use super::parts::{no_readout, only_a_fold};
use super::tuning::{interrupted, labelled};
use super::{Layer, LayerConfig, Model, ModelConfig, Readout, Schema, State};

use crate::Result;
use crate::backend::place::host_of;
use crate::backend::transfer::moved;
use crate::data::evaluation::likeliest;
use crate::data::{Preprocessing, Samples, SparseCodes};
use crate::hebbian::{AnyRule, LocalLayer, RuleConfig, Stack};
use crate::learn::{FitProgress, FitReport, LayerTraining, Learn};
use crate::readout::{Classifier, ReadoutProgress, ReadoutTraining};

impl ModelConfig {
    /// Makes an untrained model for data like `training`, on which its preprocessing is fitted.
    pub fn init_for(&self, training: &Samples, device: &Device) -> Result<Model> {
        Ok(self.init_with_inputs(training.clone(), device)?.0)
    }

    /// The same, and the samples as its layer is to learn from them.
    pub(crate) fn init_with_inputs(
        &self,
        training: Samples,
        device: &Device,
    ) -> Result<(Model, Prepared)> {
        let schema = Schema::of(&training);
        let mut config = fit_to_schema(self, &schema)?;
        let (preprocessing, samples) = Preprocessing::fit(&config.preprocess, training)?;
        let prepared =
            Prepared::new((samples, preprocessing.whitening()), &config, &schema, device)?;
        let inputs = prepared.for_learning()?;
        let layer = config.layer.init_on(&inputs, device)?;
        config.fit = config.fit.chosen_for(&layer, &inputs)?;
        Ok((Model { config, schema, preprocessing, layer, readout: None, memory: None }, prepared))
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
        Ok(Model { config, schema, preprocessing, layer, readout: None, memory: None })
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
        Ok(Self { config, schema, preprocessing, layer, readout: None, memory: None })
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
    /// The readout is dropped, so labels that lack one of the classes that it knows are refused.
    pub(crate) fn continued(mut self, config: &ModelConfig, training: &Samples) -> Result<Self> {
        let names = |layer: &LayerConfig| {
            layer.rules().into_iter().map(RuleConfig::name).collect::<Vec<_>>()
        };
        let kept = names(&config.layer) == names(&self.config.layer)
            && discriminant(&config.layer) == discriminant(&self.config.layer)
            && config.preprocess == self.config.preprocess
            && config.label_inputs == self.config.label_inputs;
        if !kept {
            return Err(error!(
                InvalidData,
                "a fitted model keeps its rules, preprocessing and label inputs; train a new one to change those"
            ));
        }
        let is_lost = |class: &&String| !training.classes().contains(class);
        let knows_classes = self.readout.is_some() && config.readout.is_some();
        if let Some(class) = self.schema.classes.iter().filter(|_| knows_classes).find(is_lost) {
            return Err(error!(
                InvalidData,
                "the model knows the class `{class}`, which these samples lack, and a new readout would forget it; \
                 add samples of every old class, or train a new model"
            ));
        }
        if training.labelled_count() > 0 && !config.label_inputs {
            (self.schema.classes, self.schema.class_type) = (training.classes().to_vec(), None);
        }
        let config = fit_to_schema(config, &self.schema)?;
        let mut layer = config.layer.init_with_weights(self.layer.weights())?;
        State::of(&mut layer).adopt(State::of(&mut self.layer));
        Ok(Self { config, layer, readout: None, ..self })
    }

    /// The same with a [`class_type`](Schema::class_type).
    pub fn with_class_type(mut self, class_type: Option<String>) -> Self {
        self.schema.class_type = class_type;
        self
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

    /// The layer with its readout as a Burn module, if one is trained. It takes prepared inputs.
    /// A linear model on texts or sparse rows is no part of it.
    pub fn classifier(&self) -> Option<Classifier<Layer>> {
        let (config, Readout { features, head, linear, .. }) =
            (self.config.readout.as_ref()?, self.readout.clone()?);
        Some(Classifier { features, head, linear, ..config.init(self.layer.clone()) })
    }

    /// Runs `training` on the layer, as [`LayerTraining::run`] does. Any readout is dropped.
    pub fn fit_layer(
        &mut self,
        training: &mut LayerTraining,
        samples: Samples,
        callback: impl FnMut(FitProgress<'_, Layer>) -> ControlFlow<()>,
    ) -> Result<FitReport> {
        let inputs = self.prepare(samples)?.for_learning()?;
        self.readout = None;
        training.run(&mut self.layer, &inputs, callback)
    }

    /// One pass over `samples`, as [`LayerTraining::partial_fit`] makes it, by default at the model's own rate.
    /// Any readout is dropped.
    pub fn partial_fit(
        &mut self,
        training: &mut LayerTraining,
        learning_rate: Option<f64>,
        samples: Samples,
        callback: impl FnMut(FitProgress<'_, Layer>) -> ControlFlow<()>,
    ) -> Result<()> {
        let inputs = self.prepare(samples)?.for_learning()?;
        let rate = match learning_rate.or(self.config.fit.learning_rate) {
            Some(rate) => rate,
            None => self.config.fit.chosen_for(&self.layer, &inputs)?.chosen_rate(),
        };
        training.partial_fit(rate, &mut self.layer, &inputs, callback)?;
        self.readout = None;
        Ok(())
    }

    /// Runs `training` on a new readout, which learns from the `labels` that there are. Until that ends, the model is as it was.
    pub(crate) fn fit_readout(
        &mut self,
        training: &mut ReadoutTraining,
        (samples, labels): (&Prepared, &[Option<usize>]),
        callback: impl FnMut(&ReadoutTraining, ReadoutProgress) -> ControlFlow<()>,
    ) -> Result<()> {
        let (rows, classes) = labelled(labels);
        let mut own =
            if rows.len() < labels.len() { samples.selected(&rows) } else { samples.clone() };
        if self.config.has_embeddings() && own.known.contains(&None) {
            own.favour_labelled();
        }
        own.known = classes.iter().copied().map(Some).collect();
        let mut classifier =
            self.config.readout.as_ref().ok_or_else(no_readout)?.try_init(self.layer.clone())?;
        training.weights.clone_from(&own.weights);
        training.run(&mut classifier, &own.inputs, &classes, callback)?.ok_or_else(interrupted)?;
        let (share, wide) = self.mix(&mut classifier, &own, &training.config)?;
        let Classifier { layer, features, head, linear, .. } = classifier;
        (self.layer, self.config.linear_share) = (layer, Some(share));
        self.readout = Some(Readout { features, head, linear, wide: wide.map(Into::into) });
        Ok(())
    }

    /// The layer's output for each sample.
    pub fn transform(&self, samples: &Samples) -> Result<Samples> {
        let alone = Self { readout: None, ..self.clone() };
        let model = alone.folded_for(samples.len()).unwrap_or(alone);
        Samples::from_tensor(model.layer.transform(&model.inputs(samples)?)?)
    }

    /// Each sample's `active` strongest outputs. The dense outputs are never held all at once.
    pub fn codes(&self, samples: &Samples, active: usize) -> Result<SparseCodes> {
        // A folded whitening rounds differently, and a code must not depend on the other samples.
        self.layer.codes(&self.inputs(samples)?, active)
    }

    /// Each sample's class, as an index into the schema's classes. Labels are never looked at.
    ///
    /// A model with label inputs and no readout lets the units vote with their label weights, each
    /// by the fourth power of its output.
    pub fn predict(&self, samples: &Samples) -> Result<Vec<usize>> {
        if self.readout.as_ref().is_some_and(|readout| readout.wide.is_some()) {
            return Ok(self.probabilities(samples)?.rows().map(likeliest).collect());
        }
        if let Some(folded) = self.folded_for(samples.len()) {
            return folded.predict(samples);
        }
        if let Some(classifier) = self.classifier() {
            return classifier.predict(&self.inputs(samples)?);
        }
        if !self.config.label_inputs {
            return Err(no_readout());
        }
        let label_weights = self.layer.form().weight().clone().narrow(
            1,
            self.prepared_width(),
            self.schema.classes.len(),
        );
        let outputs = self.layer.transform(&self.inputs(samples)?)?;
        // The votes of all samples together may be larger than a buffer of the device.
        let host = host_of(&self.device());
        let [outputs, label_weights] =
            [outputs, label_weights].map(|tensor| moved(tensor, &host, DType::F32));
        let (outputs, label_weights) = (outputs?.clamp_min(0.0), label_weights?);
        let votes = (outputs.clone() / outputs.max_dim(1).clamp_min(1e-30)).square().square();
        let classes = votes.matmul(label_weights).argmax(1).into_data();
        Ok(classes.iter::<i64>().map(|class| class as usize).collect())
    }

    /// Each sample's probability of each of the schema's classes, as [`Classifier::probabilities`] gives them.
    pub fn probabilities(&self, samples: &Samples) -> Result<Samples> {
        if let Some(folded) = self.folded_for(samples.len()) {
            return folded.probabilities(samples);
        }
        let (classifier, mut samples) =
            (self.classifier().ok_or_else(no_readout)?, self.preprocessed(samples.clone())?);
        let (sparse, classes) = (samples.sparse.take(), classifier.classes());
        let mut found = Samples::from_tensor(classifier.probabilities(&self.inputs_of(samples))?)?
            .into_values();
        if let Some(wide) = self.readout.as_ref().and_then(|readout| readout.wide.as_ref()) {
            let sparse = sparse.ok_or_else(only_a_fold)?;
            found
                .par_chunks_mut(classes)
                .enumerate()
                .with_min_len(256)
                .for_each(|(row, own)| wide.join(sparse.row(row), own));
        }
        Samples::new(found, &[classes])
    }

    /// What the layer sees of `samples`. Their labels are not looked at.
    pub(super) fn inputs(&self, samples: &Samples) -> Result<Tensor<2>> {
        Ok(self.inputs_of(self.preprocessed(samples.clone())?))
    }

    fn inputs_of(&self, preprocessed: Samples) -> Tensor<2> {
        let label_inputs = if self.config.label_inputs { self.schema.classes.len() } else { 0 };
        to_inputs(preprocessed, label_inputs, &self.device())
    }

    pub(crate) fn prepare(&self, samples: Samples) -> Result<Prepared> {
        let samples = (self.preprocessed(samples)?, self.preprocessing.whitening());
        Prepared::new(samples, &self.config, &self.schema, &self.device())
    }

    fn preprocessed(&self, samples: Samples) -> Result<Samples> {
        self.preprocessing.transform(self.schema.align(samples)?)
    }
}
