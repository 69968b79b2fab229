//! From samples as they were read to features and classes.

use std::mem::discriminant;
use std::ops::ControlFlow;

use burn::module::Module;
use burn::tensor::{DType, Device, Tensor};

use super::inputs::{fit_to_schema, to_inputs};
use super::{Evaluation, Layer, LayerConfig, Model, ModelConfig, Readout, Schema, State};
use crate::error::{Ending, OTHER_CLASSES};

use crate::backend::place::host_of;
use crate::backend::transfer::moved;
use crate::data::{Labels, MAX_CLASSES, Preprocessing, Samples, SparseCodes};
use crate::hebbian::{AnyRule, Plastic, RuleConfig, Stack};
use crate::learn::{FitProgress, FitReport, Learn, Training};
use crate::readout::{
    Classifier, ReadoutFitConfig, ReadoutProgress, ReadoutReport, ReadoutTraining,
};
use crate::{Error, Result};

impl ModelConfig {
    /// Makes an untrained model for data like `training`, on which its preprocessing is fitted.
    pub fn init_for(&self, training: &Samples, device: &Device) -> Result<Model> {
        Ok(self.init_with_inputs(training.clone(), device)?.0)
    }

    /// The same, and the inputs that its layer is to learn from.
    pub(super) fn init_with_inputs(
        &self,
        training: Samples,
        device: &Device,
    ) -> Result<(Model, Tensor<2>)> {
        let schema = Schema::of(&training);
        let mut config = fit_to_schema(self, &schema)?;
        let (preprocessing, prepared) = Preprocessing::fit(&config.preprocess, training)?;
        let inputs = to_inputs(prepared, &config, &schema, true, device)?;
        let layer = config.layer.init_on(&inputs, device)?;
        config.fit = config.fit.chosen_for(&layer, &inputs)?;
        Ok((Model { config, schema, preprocessing, layer, readout: None }, inputs))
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
    /// The readout is dropped, so labels that lack one of the classes that it knows are refused.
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
        let is_lost = |class: &&String| !training.classes().contains(class);
        let knows_classes = self.readout.is_some() && config.readout.is_some();
        if let Some(class) = self.schema.classes.iter().filter(|_| knows_classes).find(is_lost) {
            return Err(Error::InvalidData(format!(
                "the model knows the class `{class}`, which these samples lack, and a new readout would forget it; \
                 add samples of every old class, or train a new model"
            )));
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
    pub fn classifier(&self) -> Option<Classifier<Layer>> {
        let (config, Readout { features, head, linear }) =
            (self.config.readout.as_ref()?, self.readout.clone()?);
        Some(Classifier { features, head, linear, ..config.init(self.layer.clone()) })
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

    /// The rate in its config. A model that was made of given weights has none, and gets the one that suits `samples`.
    pub fn learning_rate_for(&self, samples: &Samples) -> Result<f64> {
        let fit = match self.config.fit.learning_rate {
            Some(rate) => return Ok(rate),
            None => self.config.fit.chosen_for(&self.layer, &self.inputs(samples, true)?)?,
        };
        Ok(fit.learning_rate.expect("it was just chosen"))
    }

    /// One pass over `samples`, as [`Training::partial_fit`] makes it. Any readout is dropped.
    pub fn partial_fit(
        &mut self,
        training: &mut Training,
        learning_rate: f64,
        samples: Samples,
        callback: impl FnMut(FitProgress<'_, Layer>) -> ControlFlow<()>,
    ) -> Result<()> {
        let inputs = self.inputs_of(samples, true)?;
        training.partial_fit(learning_rate, &mut self.layer, &inputs, callback)?;
        self.readout = None;
        Ok(())
    }

    /// Trains the readout on the layer as it is. `callback` is that of [`Classifier::fit_with`].
    ///
    /// If some samples have no label, it learns from what [`readout_labels`](Self::readout_labels) makes of them.
    pub fn fit_readout(
        &mut self,
        samples: &Samples,
        callback: impl FnMut(ReadoutProgress) -> ControlFlow<()>,
    ) -> Result<ReadoutReport> {
        let made = self.labels_if_missing(samples)?;
        let (samples, fit) =
            made.as_ref().map_or((samples, self.config.readout_fit.clone()), |made| {
                (&made.samples, made.fit.clone())
            });
        let (mut classifier, inputs, labels) = self.untrained_readout(samples)?;
        let report = classifier.fit_with(&inputs, labels.indices(), &fit, callback)?;
        if !report.losses.is_empty() {
            self.adopt(classifier, (&inputs, &labels), &fit)?;
        }
        Ok(report)
    }

    /// Runs `training` on the readout, as [`ReadoutTraining::run`] does. Until that ends, the
    /// model is as it was. If labels are missing, pass what [`readout_labels`](Self::readout_labels) makes.
    pub fn resume_readout(
        &mut self,
        training: &mut ReadoutTraining,
        samples: &Samples,
        callback: impl FnMut(&ReadoutTraining, ReadoutProgress) -> ControlFlow<()>,
    ) -> Result<Option<ReadoutReport>> {
        let (mut classifier, inputs, labels) = self.untrained_readout(samples)?;
        let report = training.run(&mut classifier, &inputs, labels.indices(), callback)?;
        if report.is_some() {
            self.adopt(classifier, (&inputs, &labels), &training.config)?;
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

    /// Takes over a trained `classifier`, with any linear model that is to stand beside its head.
    pub(super) fn adopt(
        &mut self,
        mut classifier: Classifier<Layer>,
        (inputs, labels): (&Tensor<2>, &Labels),
        fit: &ReadoutFitConfig,
    ) -> Result<()> {
        self.config.linear_share =
            Some(self.mix(&mut classifier, (inputs, labels.indices()), fit)?);
        let Classifier { layer, features, head, linear, .. } = classifier;
        (self.layer, self.readout) = (layer, Some(Readout { features, head, linear }));
        Ok(())
    }

    /// The layer's output for each sample.
    pub fn transform(&self, samples: &Samples) -> Result<Samples> {
        let alone = Self { readout: None, ..self.clone() };
        let model = alone.folded_for(samples.len()).unwrap_or(alone);
        Samples::from_tensor(model.layer.transform(&model.inputs(samples, false)?)?)
    }

    /// Each sample's `active` strongest outputs. The dense outputs are never held all at once.
    pub fn codes(&self, samples: &Samples, active: usize) -> Result<SparseCodes> {
        // A folded whitening rounds differently, and a code must not depend on the other samples.
        self.layer.codes(&self.inputs(samples, false)?, active)
    }

    /// Each sample's class, as an index into the schema's classes. Labels are never looked at.
    ///
    /// A model with label inputs and no readout lets the units vote with their label weights, each
    /// by the fourth power of its output.
    pub fn predict(&self, samples: &Samples) -> Result<Vec<usize>> {
        if let Some(folded) = self.folded_for(samples.len()) {
            return folded.predict(samples);
        }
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
            self.prepared_width(),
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

    /// Each sample's probability of each of the schema's classes, as [`Classifier::probabilities`] gives them.
    pub fn probabilities(&self, samples: &Samples) -> Result<Samples> {
        if let Some(folded) = self.folded_for(samples.len()) {
            return folded.probabilities(samples);
        }
        let missing = || {
            Error::data(
                "the model has no trained readout, so it gives no probabilities",
                Ending::TRAIN_READOUT,
            )
        };
        Samples::from_tensor(
            self.classifier().ok_or_else(missing)?.probabilities(&self.inputs(samples, false)?)?,
        )
    }

    /// Compares the predictions for `samples` with their labels. Those with no label are skipped.
    pub fn evaluate(&self, samples: &Samples) -> Result<Evaluation> {
        let Some(labels) = samples.labels() else {
            let labelled = samples.labelled()?;
            return Ok(Evaluation {
                unlabelled: samples.len() - labelled.len(),
                ..self.evaluate(&labelled)?
            });
        };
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
        Ok(Evaluation { classes, confusion, unlabelled: 0 })
    }

    pub(super) fn inputs(&self, samples: &Samples, with_labels: bool) -> Result<Tensor<2>> {
        self.inputs_of(samples.clone(), with_labels)
    }

    fn inputs_of(&self, samples: Samples, with_labels: bool) -> Result<Tensor<2>> {
        let prepared = self.preprocessing.transform(self.schema.align(samples)?)?;
        to_inputs(prepared, &self.config, &self.schema, with_labels, &self.device())
    }
}
