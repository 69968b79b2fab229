//! Matrix products: packing, quantizing, and the dense and sparse inner loops.
//!
//! Every product here multiplies a few rows by a *tile* of units whose weights are stored input
//! by input. See `docs/performance.md` for why.

pub(super) mod background;
pub(super) mod batch;
pub(super) mod dense;
pub(super) mod listed;
pub(super) mod lookahead;
pub(super) mod packed;
pub(super) mod product;
pub(super) mod quantize;
pub(super) mod quantized_batch;
pub(super) mod sparse;
