//! Pictures of what a layer has learned.

mod animation;
mod fields;
mod picture;

pub use animation::Animation;
pub use fields::{FieldsConfig, Palette};
pub use picture::Picture;
