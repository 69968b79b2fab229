//! Tuned GPU kernels in CubeCL: `f32` tensors in, tensors out.
//!
//! Burn's product does the big multiplications, and these kernels do the rest. Every sum has a
//! fixed order and the only atomics are on integers, so two runs give the same bits.
//! `docs/gpu.md` lists the launches of a step.

mod activation;
mod bcm;
mod buffer;
mod cubes;
mod gather;
mod hopfield;
mod optimizer;

pub(crate) use bcm::{BcmKernels, BcmOutput, BcmStep};
pub(crate) use gather::Gather;
pub(crate) use hopfield::{HopfieldKernels, powered};
