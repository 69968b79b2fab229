//! Groups of samples that have no labels, by cutting the graph of a memory's units. `docs/groups.md` is the guide.
//!
//! ```
//! use burn_plasticity::groups::ClusteringConfig;
//! use burn_plasticity::prelude::*;
//!
//! let table = ReadConfig::new().with_label_column(Some("species".into()));
//! let penguins = table.read("data/penguins/penguins.csv")?;
//! let mut clustering = ClusteringConfig::new().with_groups(Some(3)).init();
//! clustering.learn(&penguins)?;
//!
//! assert_eq!(clustering.groups()?.len(), 3);
//! assert_eq!(clustering.assign(&penguins)?.groups.len(), 344);
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod choice;
mod clustering;
mod config;
mod map;
mod numbers;

pub use clustering::{Assignment, Clustering, Group};
pub use config::ClusteringConfig;
pub use map::MapPoint;
pub(crate) use numbers::Numbered;
