//! What the examples share: their flags, and how they print progress and results.

// Each example uses its own part of this.
#![allow(dead_code, unused_imports)]

mod flags;
#[path = "../../src/bin/plasticity/progress.rs"]
mod meter;
pub mod progress;
mod report;

use std::fmt;

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

pub use flags::{Compare, Data, Flags, Size};
pub use meter::{Meter, Status, while_busy};
pub use report::{Report, accuracy};

/// The numbers below `count` in a random order.
pub fn shuffled(count: usize, seed: u64) -> Vec<usize> {
    let mut order = Vec::from_iter(0..count);
    order.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
    order
}

pub type Fallible<T = ()> = Result<T, Failure>;

/// Any error. `main` prints it with `Debug`, so that is its message.
pub struct Failure(String);

impl<E: fmt::Display> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}

impl fmt::Debug for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}
