//! What every kernel builds on: instruction sets, buffers, threads and routines on one row.

pub(super) mod buffer;
pub(super) mod denormals;
pub(super) mod isa;
pub(super) mod not_finite;
pub(super) mod power;
pub(super) mod prefetch;
pub(super) mod team;
pub(super) mod transpose;
pub(super) mod vector;
