//! A linear head on a rule's features, trained with labels by backpropagation.

mod classifier;
mod dropout;
mod features;
mod fit;
mod loss;

pub use classifier::{Classifier, ClassifierConfig};
pub use features::PowerFeatures;
pub use fit::{ReadoutFitConfig, ReadoutProgress, ReadoutReport};
pub use loss::ReadoutLoss;
