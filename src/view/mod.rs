//! Pictures of what a layer has learned.

mod fields;
mod picture;

pub use fields::{FieldsConfig, Palette};
pub use picture::Picture;
