//! Activations and initializers.

mod activation;
mod initializer;
mod power;
mod triangle;

pub use activation::Activation;
pub use initializer::Initializer;
pub(crate) use power::{power, signed_power};
pub use triangle::triangle;
