//! A model file from `train` or from `learn`.

use std::path::Path;

use burn::tensor::Device;
use burn_plasticity::continual::Explanation;
use burn_plasticity::model::{Evaluation, Model, Schema};
use burn_plasticity::prelude::*;
use burn_plasticity::{ErrorKind, Result};

use crate::failure::{Failure, Outcome};
use crate::reading::counter;
use crate::wording::show_notice;

pub enum AnyModel {
    Trained(Box<Model>),
    Continual(Box<ContinualClassifier>),
}

pub fn load_continual(path: &Path) -> Outcome<ContinualClassifier> {
    ContinualClassifier::load(path).map_err(|error| match error.kind() {
        ErrorKind::OtherModel => Failure::Failed(format!(
            "{} is not from `learn`, and only such a model goes on learning; name another file",
            path.display()
        )),
        _ => error.into(),
    })
}

impl AnyModel {
    pub fn load(path: &Path, device: &Device) -> Outcome<Self> {
        match Model::load(path, device) {
            Err(error) if error.kind() == ErrorKind::OtherModel => {
                match ContinualClassifier::load(path) {
                    Err(other) if other.kind() == ErrorKind::OtherModel => Err(error.into()),
                    loaded => Ok(Self::Continual(loaded?.into())),
                }
            }
            loaded => Ok(Self::Trained(loaded?.into())),
        }
    }

    pub fn schema(&self) -> Result<&Schema> {
        match self {
            Self::Trained(model) => Ok(model.schema()),
            Self::Continual(model) => model.schema(),
        }
    }

    pub fn predict(&self, samples: &Samples) -> Result<Vec<usize>> {
        match self {
            Self::Trained(model) => model.predict(samples),
            Self::Continual(model) => model.predict(samples),
        }
    }

    pub fn probabilities(&self, samples: &Samples) -> Result<Samples> {
        match self {
            Self::Trained(model) => model.probabilities(samples),
            Self::Continual(model) => model.probabilities(samples),
        }
    }

    pub fn familiarity(&self, samples: &Samples) -> Result<Samples> {
        match self {
            Self::Trained(model) => model.familiarity(samples),
            Self::Continual(model) => model.familiarity(samples),
        }
    }

    pub fn threshold(&self, keep: f64) -> Result<f32> {
        match self {
            Self::Trained(model) => model.threshold(keep),
            Self::Continual(model) => model.threshold(keep),
        }
    }

    pub fn explain(&self, samples: &Samples) -> Result<Vec<Explanation>> {
        match self {
            Self::Trained(model) => model.explain(samples),
            Self::Continual(model) => model.explain(samples),
        }
    }

    pub fn evaluate(&self, samples: &Samples) -> Result<Evaluation> {
        match self {
            Self::Trained(model) => model.evaluate(samples),
            Self::Continual(model) => model.evaluate(samples),
        }
    }

    pub fn evaluate_file(&self, path: &Path, config: &ReadConfig) -> Result<Evaluation> {
        let (note, progress) = (|notice| show_notice(&notice), counter("Predicting"));
        match self {
            Self::Trained(model) => model.evaluate_file(path, config, note, progress),
            Self::Continual(model) => model.evaluate_file(path, config, note, progress),
        }
    }
}
