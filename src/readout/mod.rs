//! A linear head on a rule's features, trained with labels by backpropagation.

mod adam;
mod classifier;
mod dropout;
mod features;
mod fit_config;
mod loss;
mod report;
mod training;

pub use classifier::{Classifier, ClassifierConfig};
pub use features::PowerFeatures;
pub use fit_config::ReadoutFitConfig;
pub use loss::ReadoutLoss;
pub use report::{ReadoutProgress, ReadoutReport};
pub use training::ReadoutTraining;
