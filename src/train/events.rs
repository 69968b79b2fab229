//! What a trainer tells its caller, while it runs and afterwards.

use super::Epoch;
use crate::Notice;
use crate::learn::{FitProgress, FitReport};
use crate::model::{
    Comparison, Fallback, Layer, Model, ReadoutLabels, SettingsSearch, TrialProgress,
};
use crate::readout::ReadoutProgress;

/// Work whose length is not known beforehand. It displays as its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::IntoStaticStr)]
#[non_exhaustive]
pub enum Stage {
    /// Settings that were not given are tried.
    Trying,
    /// Labels are spread to the samples that have none.
    Spreading,
    /// The model is compared with its controls.
    Comparing,
    /// A clearly better model learns.
    Replacing,
}

/// What a [`Trainer`](super::Trainer) is doing, or has to say.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Something that a person should know.
    Notice(&'a Notice),
    /// A stage goes on.
    Trial(Stage, TrialProgress<'a>),
    /// The search has ended.
    Searched(&'a SettingsSearch),
    /// The model is made, and its layer is about to learn.
    Started(&'a Model),
    /// The layer took a step.
    Layer(FitProgress<'a, Layer>),
    /// The layer ended an epoch.
    Epoch(&'a Epoch),
    /// Some samples have no label, and this is what the readout learns from.
    Labelled(&'a ReadoutLabels),
    /// The readout took a step.
    Readout(ReadoutProgress),
}

/// What a trainer did.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TrainReport {
    /// What the search chose, if there was one.
    pub search: Option<SettingsSearch>,
    /// How the layer learned.
    pub layer: FitReport,
    /// What it did in each epoch of this run.
    pub history: Vec<Epoch>,
    /// What the readout learned from, if there is one.
    pub labels: Option<ReadoutLabels>,
    /// The learned model's score beside its controls'.
    pub comparison: Option<Comparison>,
    /// What took the place of the learned units, if something was clearly better.
    pub fallback: Option<Fallback>,
    /// Every notice: those that the samples came with, and then the training's own.
    pub notices: Vec<Notice>,
}
