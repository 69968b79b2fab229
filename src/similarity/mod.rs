//! Similarity search on [sparse codes](crate::data::SparseCodes), after BioHash
//! ([Ryali, Hopfield, Grinberg and Krotov, 2020](https://arxiv.org/abs/2001.04907)).
//!
//! [`SampleIndex`](crate::model::SampleIndex) keeps an index together with its model.
//!
//! ```
//! use burn_plasticity::prelude::*;
//! use burn_plasticity::similarity::CodeIndex;
//!
//! let (mnist, device) = (Mnist::sample(), Backend::cpu()?.device);
//! let (images, queries) = (mnist.train.to_tensor(&device), mnist.test.to_tensor(&device));
//! let config = HopfieldConfig::new(784, 320).with_delta(0.0).with_initializer(Initializer::Samples);
//! let mut layer = config.init_for(&images)?;
//! layer.fit(&images, &FitConfig::new())?;
//!
//! let mut index = CodeIndex::new(320, 16)?;
//! index.add(&layer.codes(&images, 16)?)?;
//! let nearest = index.nearest(&layer.codes(&queries, 16)?, 5)?;
//! assert_eq!(mnist.train.label_indices()?[nearest[0][0].sample], mnist.test.label_indices()?[0]);
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod block;
mod index;
mod vectors;

pub use index::{CodeIndex, Neighbour};
pub(crate) use vectors::Vectors;
