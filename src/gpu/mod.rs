//! Tuned GPU kernels in CubeCL: `f32` tensors in, tensors out.
//!
//! Burn's product does the big multiplications, and these kernels do the rest. Every sum has a
//! fixed order and the only atomics are on integers, so two runs give the same bits.
//! `docs/gpu.md` lists the launches of a step.

// A kernel has no iterators.
#![allow(clippy::needless_range_loop)]

mod activation;
mod bcm;
mod buffer;
mod cubes;
mod gather;
mod hopfield;
mod memory;
mod optimizer;
mod power;
mod readout;

pub(crate) use bcm::{BcmKernels, BcmOutput, BcmStep};
pub(crate) use gather::Gather;
pub(crate) use hopfield::{HopfieldKernels, powered};
pub(crate) use memory::{learn_in_rounds, rebuild};
pub(crate) use readout::{HeadBuffers, HeadKernels};
