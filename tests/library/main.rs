//! The library as a user sees it. One binary, because linking Burn takes longer than the tests.

mod autodiff;
mod common;
mod fit;
mod idx;
mod kernels;
mod readout;
mod reference;
mod settings;
#[cfg(feature = "image")]
mod view;
