//! A classifier that never stops learning: one pass, new classes at any time, and no forgetting.
//! `docs/continual.md` is the guide.
//!
//! ```
//! use burn_plasticity::prelude::*;
//!
//! let mut model = ContinualConfig::new().init();
//! model.learn_row(&[181.0, 3750.0], "Adelie")?;
//! model.learn_row(&[217.0, 5400.0], "Gentoo")?;
//! assert_eq!(model.predict_row(&[212.0, 5000.0])?.class, "Gentoo");
//!
//! model.forget("Gentoo")?;
//! assert_eq!(model.classes(), ["Adelie"]);
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod class;
mod classifier;
mod config;
mod discriminant;
mod editing;
mod explanation;
mod familiarity;
mod head;
mod knowledge;
mod learning;
mod lesson;
mod mix;
mod neighbourhood;
mod predicting;
mod readout;
mod recall;
mod run;
mod scaling;
mod summary;
mod ties;
mod trust;
mod witnesses;

pub(crate) use class::Class;
pub use classifier::{ClassSummary, ContinualClassifier};
pub use config::ContinualConfig;
pub(crate) use config::Role;
pub use explanation::{DecidingUnit, Explanation};
pub(crate) use head::Correction;
pub(crate) use knowledge::Knowledge;
pub use learning::LearnReport;
pub(crate) use mix::Mix;
pub(crate) use neighbourhood::Rebuilding;
pub(crate) use readout::Readout;
pub(crate) use scaling::Scales;
pub use scaling::Scaling;
pub(crate) use witnesses::Trials;
