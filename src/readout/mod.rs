//! A linear head on a rule's features, trained with labels by backpropagation.

mod classifier;
mod descent;
mod dropout;
mod features;
mod fit;
mod fit_config;
mod loss;
mod report;

pub use classifier::{Classifier, ClassifierConfig};
pub use features::PowerFeatures;
pub use fit_config::ReadoutFitConfig;
pub use loss::ReadoutLoss;
pub use report::{ReadoutProgress, ReadoutReport};
