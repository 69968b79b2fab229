//! One loop that trains by gradients: for spiking and sparse networks, the U-Net, and models of your own.
//!
//! ```
//! use burn_plasticity::prelude::*;
//! use burn_plasticity::sparse::SparseNetworkConfig;
//!
//! let (device, digits) = (Backend::select(None)?.device, Mnist::sample().train);
//! let mut network = SparseNetworkConfig::new(vec![784, 100, 10]).init(&device);
//! let config = BackpropConfig::new().with_epochs(3).with_validation_share(0.1);
//! let report = network.fit(&(digits.to_tensor(&device) / 255.0), digits.label_indices()?, &config)?;
//! assert!(report.validation_scores[2] > 0.8);
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod classification;
mod config;
mod moments;
mod progress;
mod run;
mod segmentation;
mod sparsity;
mod task;
mod training;

pub use classification::{Classification, Classify};
pub use config::BackpropConfig;
pub use moments::Moments;
pub use progress::{BackpropProgress, BackpropReport};
pub use segmentation::Segmentation;
pub use sparsity::{WithPruning, WithRegrowth};
pub use task::Task;
pub use training::BackpropTraining;
pub(crate) use training::History;
