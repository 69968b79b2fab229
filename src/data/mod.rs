//! Data sets: one type, [`Samples`], and the files that it is read from.

mod cifar10;
mod idx;
mod labels;
mod mnist;
mod preprocess;
mod samples;
mod source;

pub use cifar10::PixelOrder;
pub use labels::Labels;
pub use mnist::{Mnist, MnistOrigin};
pub use preprocess::{Preprocess, Preprocessing};
pub use samples::Samples;
