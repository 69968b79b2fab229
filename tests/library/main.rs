//! The library as a user sees it. One binary, because linking Burn takes longer than the tests.

mod autodiff;
mod common;
mod components;
mod conv;
mod convergence;
mod fit;
mod formats;
mod health;
mod idx;
mod initializers;
mod kernels;
mod model;
mod parsers;
mod readout;
mod reference;
mod resize;
mod samples;
mod settings;
mod stack;
mod store;
mod stream;
mod tables;
#[cfg(feature = "image")]
mod view;
