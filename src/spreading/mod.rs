//! Learning from few labels, by spreading them over a graph of units.
//!
//! The units are the anchors of an anchor graph
//! (Liu, He and Chang, ICML 2010). A
//! [`Model`](crate::model::Model) does all this by itself when labels are missing, and
//! `docs/few-labels.md` has the mathematics.
//!
//! ```
//! use burn_plasticity::prelude::*;
//! use burn_plasticity::spreading::UnitGraph;
//!
//! let mnist = Mnist::sample();
//! let (images, truth) = (mnist.train.to_tensor(&Backend::cpu()?.device), mnist.train.label_indices()?);
//! let config = HopfieldConfig::new(784, 500).with_delta(0.0).with_initializer(Initializer::Samples);
//! let mut layer = config.init_for(&images)?;
//! layer.fit(&images, &FitConfig::new().with_epochs(20).with_learning_rate(0.1))?;
//! let graph = UnitGraph::new(&layer.codes(&images, UnitGraph::ACTIVE)?)?;
//!
//! // Label the 50 images that it asks for, and let it find the other 4950.
//! let mut labels = vec![None; truth.len()];
//! for sample in graph.worth_labelling(&labels, 50)? {
//!     labels[sample] = Some(truth[sample]);
//! }
//! let guesses = graph.spread(&labels)?;
//! let right = guesses.iter().zip(truth).filter(|&(guess, &class)| guess.is_some_and(|guess| guess.class == class));
//! assert!(right.count() > 4000);
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod choice;
mod cut;
mod graph;
mod means;
mod spread;
mod system;

pub(crate) use cut::renumber;
pub use graph::UnitGraph;
pub(crate) use graph::vote;
pub use spread::SpreadLabel;
