//! The one road from samples to a model. The command and Python take it too, and write the same bytes.
//!
//! ```
//! use burn_plasticity::prelude::*;
//!
//! let table = ReadConfig::new().with_label_column(Some("species".into()));
//! let (model, report) = Trainer::new().fit(table.read("data/penguins/penguins.csv")?)?;
//! report.notices.iter().for_each(|notice| eprintln!("{notice}"));
//! assert!(report.comparison.is_some_and(|comparison| comparison.accuracy > 0.95));
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("penguins.safetensors");
//! model.save(path)?;
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod events;
mod history;
mod run;
mod trainer;

pub use events::{Event, Stage, TrainReport};
pub use history::Epoch;
pub use trainer::Trainer;
