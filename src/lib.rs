//! Learning without backpropagation, as ordinary [Burn](https://burn.dev) modules.
//!
//! A [rule](hebbian::Rule) is a module that can say how its own weights should change for a
//! batch. A [learner](learn::Learner) applies that change as an optimizer applies a gradient.
//!
//! ```
//! use burn::prelude::*;
//! use burn_plasticity::prelude::*;
//!
//! # fn main() -> burn_plasticity::Result<()> {
//! let device = Backend::select(None)?.device;
//! let mnist = Mnist::sample();
//! let images = mnist.train.to_tensor(&device) / 255.0;
//!
//! // No labels and no gradients.
//! let mut layer = HopfieldConfig::new(784, 100).init(&device);
//! layer.fit(&images, &FitConfig::new().with_epochs(20))?;
//!
//! // A linear head on the frozen layer, trained by backpropagation.
//! let mut classifier = ClassifierConfig::new(10).init(layer);
//! classifier.fit(&images, mnist.train.label_indices()?, &ReadoutFitConfig::new())?;
//! let test_images = mnist.test.to_tensor(&device) / 255.0;
//! assert!(classifier.accuracy(&test_images, mnist.test.label_indices()?)? > 0.8);
//! # Ok(())
//! # }
//! ```
//!
//! A [`Trainer`](train::Trainer) does all that for a file, with settings that it chooses itself.
//! A [`continual`] classifier learns from each row as it comes, with a [`memory`] for each class.
//! Such a memory also finds [`novelty`] and [`groups`].
//! A layer's strongest units serve for [`similarity`] search, and for [`spreading`] a few labels.
//! Beside those rules stand [`spiking`], [`htm`], [`sparse`] and the layers in [`nn`], which
//! [`backprop`] trains by gradients. The guides are
//! in the crate's `docs` folder.
//!
//! Some items need a feature: `view` and reading images need `image`, `Mnist::download` needs
//! `download`, and `data::Volume` needs `nifti`; `cli` has all three. `backend::connect`
//! and `backend::serve` need `remote`.

#![deny(unsafe_code)]
#![deny(missing_docs)]
#![warn(missing_debug_implementations)]

#[macro_use]
mod error;

pub mod backend;
pub mod backprop;
pub mod continual;
pub mod data;
pub mod groups;
pub mod hebbian;
pub mod htm;
pub mod learn;
pub mod memory;
pub mod model;
pub mod nn;
pub mod novelty;
pub mod readout;
pub mod series;
pub mod similarity;
pub mod sparse;
pub mod spiking;
pub mod spiking_model;
pub mod spreading;
pub mod store;
pub mod train;
#[cfg(feature = "image")]
pub mod view;

mod atomic_file;
mod display;
#[cfg(feature = "_gpu")]
mod gpu;
mod module_path;
mod names;
mod random;
mod relative_path;

pub use burn;
pub use error::{Error, ErrorKind, Message, Notice, NoticeKind, Result, Setting};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/models.md")]
#[doc = include_str!("../docs/continual.md")]
#[doc = include_str!("../docs/unknown.md")]
#[doc = include_str!("../docs/controls.md")]
#[doc = include_str!("../docs/convolution.md")]
#[doc = include_str!("../docs/rules.md")]
#[doc = include_str!("../docs/few-labels.md")]
#[doc = include_str!("../docs/search.md")]
#[doc = include_str!("../docs/tables.md")]
#[doc = include_str!("../docs/spiking.md")]
#[doc = include_str!("../docs/htm.md")]
#[doc = include_str!("../docs/anomalies.md")]
#[doc = include_str!("../docs/backprop.md")]
#[doc = include_str!("../docs/composing.md")]
#[doc = include_str!("../docs/sparse.md")]
#[doc = include_str!("../docs/layers.md")]
#[doc = include_str!("../docs/devices.md")]
#[doc = include_str!("../docs/gpu.md")]
#[doc = include_str!("../docs/precision.md")]
struct Guides;

/// What most programs need, for `use burn_plasticity::prelude::*`.
pub mod prelude {
    pub use crate::backend::{Backend, ComputePath};
    pub use crate::backprop::{BackpropConfig, Classify};
    pub use crate::continual::{ContinualClassifier, ContinualConfig};
    pub use crate::data::{Mnist, Preprocess, Preprocessing, ReadConfig, Samples};
    pub use crate::groups::{Clustering, ClusteringConfig};
    pub use crate::hebbian::{
        Bcm, BcmConfig, BcmThreshold, BlockActivation, BlockConfig, Conv, ConvConfig, Hopfield,
        HopfieldConfig, HopfieldOutput, Oja, OjaConfig, Padding, PaddingMode, Pooling, Rule,
        Sanger, SangerConfig, SoftHebb, SoftHebbConfig, Stack, StackConfig, Update,
    };
    pub use crate::learn::{
        DataParallel, FitConfig, Learn, Learner, LearnerConfig, Optimizer, Schedule,
    };
    pub use crate::memory::{Memory, MemoryConfig};
    pub use crate::nn::{Activation, Initializer};
    pub use crate::novelty::{NoveltyConfig, NoveltyDetector};
    pub use crate::readout::{
        Augmentation, Classifier, ClassifierConfig, ReadoutFitConfig, ReadoutLoss,
    };
    pub use crate::train::Trainer;
}
