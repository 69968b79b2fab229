//! A linear head on a rule's features, trained with labels by backpropagation.

mod adam;
mod augmentation;
mod class_weights;
mod classifier;
mod dropout;
mod features;
mod fit_config;
mod linear;
mod loss;
mod outputs;
mod report;
mod scores;
mod step;
mod training;
mod trial;
mod wide;

pub(crate) use adam::{AdamStep, EPSILON, Moved, Parameters};
pub use augmentation::Augmentation;
pub use class_weights::ClassWeights;
pub(crate) use classifier::check_labels;
pub use classifier::{Classifier, ClassifierConfig};
pub use features::PowerFeatures;
pub use fit_config::ReadoutFitConfig;
pub(crate) use linear::linear_model;
pub use loss::ReadoutLoss;
pub(crate) use outputs::Dealt;
pub use report::{ReadoutProgress, ReadoutReport};
pub(crate) use scores::Scores;
pub use training::ReadoutTraining;
pub(crate) use trial::{Part, Trial};
pub(crate) use wide::{WideFit, WideLinear, WidePart};
