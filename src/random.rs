//! Seeded randomness on the host, so that a seed means the same on every backend.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

/// What a generator is for. One seed gives each purpose its own numbers.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Purpose {
    Weights,
    Epoch(u64),
    Dropout,
    /// The patches of a step.
    Patches(u64),
    /// The spikes of a showing.
    Spikes(u64),
    /// The choices of a step of the temporal memory.
    Cells(u64),
    /// The new connections of a step.
    Growth(u64),
    /// The shifts of a copy of a batch.
    Shifts(u64),
    /// The samples that units are tried on, and restart from, after a step.
    Restarts(u64),
    /// The samples that are measured or held out.
    Subset,
    /// The noise that a graph's variances are estimated with.
    Probes,
    /// The inputs that each fragment of a sample keeps.
    Fragments,
}

pub(crate) fn generator(seed: u64, purpose: Purpose) -> ChaCha8Rng {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    generator.set_stream(match purpose {
        Purpose::Epoch(epoch) => epoch,
        Purpose::Weights => u64::MAX,
        Purpose::Dropout => u64::MAX - 2,
        Purpose::Patches(step) => step | 1 << 62,
        Purpose::Spikes(showing) => showing | 1 << 61,
        Purpose::Cells(step) => step | 1 << 60,
        Purpose::Growth(step) => step | 1 << 59,
        Purpose::Shifts(copy) => copy | 1 << 58,
        Purpose::Restarts(step) => step | 1 << 57,
        Purpose::Subset => u64::MAX - 3,
        Purpose::Probes => u64::MAX - 4,
        Purpose::Fragments => u64::MAX - 5,
    });
    generator
}

/// `0..len` in a random order.
pub(crate) fn permutation(len: usize, seed: u64, purpose: Purpose) -> Vec<u32> {
    let mut order: Vec<u32> = (0..len as u32).collect();
    order.shuffle(&mut generator(seed, purpose));
    order
}

/// The seed of a network's layer number `index`. No two small seeds share a layer's.
pub(crate) fn layer_seed(seed: u64, index: usize) -> u64 {
    seed.wrapping_add((index as u64) << 32)
}
