//! Pictures of what a layer has learned, and charts.

mod animation;
mod canvas;
mod chart;
mod fields;
mod picture;
mod slices;

pub use animation::Animation;
pub use chart::Chart;
pub use fields::{FieldsConfig, Palette};
pub use picture::Picture;
pub use slices::draw_slices;
