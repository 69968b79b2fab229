//! Changes to the inputs that are measured on training data and then repeated on any data.

mod components;
mod fitted;
mod statistics;
mod step;
mod whitening;

pub use fitted::Preprocessing;
pub(crate) use statistics::{Bulk, fences};
pub use step::Preprocess;
pub(crate) use whitening::{SampleWhitening, Spectrum};
