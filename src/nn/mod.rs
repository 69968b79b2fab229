//! Activations and initializers.

mod activation;
mod clipping;
mod initializer;
mod power;
mod triangle;

pub use activation::Activation;
pub use clipping::clip_gradient_norm;
pub use initializer::Initializer;
pub(crate) use power::{power, signed_power};
pub use triangle::triangle;
