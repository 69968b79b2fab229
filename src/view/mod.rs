//! Pictures of what a layer has learned, and charts.
//!
//! ```
//! use burn_plasticity::prelude::*;
//! use burn_plasticity::view::FieldsConfig;
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("fields.png");
//! let layer = HopfieldConfig::new(784, 50).init(&Backend::select(None)?.device);
//! FieldsConfig::new(vec![28, 28]).draw(&layer.weight)?.write_png(&path)?;
//! # assert!(std::fs::read(&path).unwrap().starts_with(b"\x89PNG"));
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod animation;
mod canvas;
mod chart;
mod fields;
mod panel;
mod picture;
mod samples;
mod slices;

pub use animation::Animation;
pub use chart::Chart;
pub use fields::{FieldsConfig, Palette};
pub use picture::Picture;
pub use samples::draw_samples;
pub use slices::draw_slices;
