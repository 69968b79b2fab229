//! BCM's change where outputs are sparse, as they soon are under ReLU.

use bytemuck::cast_slice;
use pulp::Simd;

use crate::hebbian::optimizer_step::{OptimizerStep, Synapses};
use crate::matmul::packed::PackedBatch;
use crate::support::isa::{Isa, Vectors};
use crate::support::prefetch::Prefetch;
use crate::support::vector::{combine_rows, set_bits};

/// Where at most one output in this many is active, adding up their samples beats a product.
const SPARSE: usize = 6;

/// For each unit of a tile, the few rows of the batch that it responded to.
#[derive(Debug, Default)]
pub(super) struct ActiveSamples {
    /// For each row, a bit for each unit.
    masks: Vec<u64>,
    /// For each unit, the factors and where their rows start.
    terms: Vec<Vec<(f32, usize)>>,
}

impl ActiveSamples {
    /// Lists the non-zero `factors`, `[row][unit]`. False if there are too many to be worth it.
    #[inline(always)]
    pub(super) fn find<V: Vectors>(
        &mut self,
        vectors: V,
        factors: &[f32],
        units: usize,
        width: usize,
    ) -> bool {
        self.masks.resize(factors.len() / V::TILE, 0);
        let mut active = 0;
        for (mask, row) in self.masks.iter_mut().zip(factors.chunks_exact(V::TILE)) {
            *mask = 0;
            for (at, &factors) in cast_slice(row).iter().enumerate() {
                *mask |= u64::from(vectors.nonzero_lanes(vectors.simd().abs_f32s(factors)))
                    << (at * V::LANES);
            }
            *mask &= u64::MAX >> (64 - units);
            active += mask.count_ones() as usize;
        }
        if active * SPARSE > self.masks.len() * units {
            return false;
        }
        self.terms.resize_with(V::TILE, Vec::new);
        self.terms.iter_mut().for_each(Vec::clear);
        for (row, &mask) in self.masks.iter().enumerate() {
            for unit in set_bits(mask) {
                self.terms[unit].push((factors[row * V::TILE + unit], row * width));
            }
        }
        true
    }

    /// Moves each unit by the sum of its rows, with `change` as room for one.
    pub(super) fn descend(
        &self,
        isa: Isa,
        optimizer_step: OptimizerStep,
        batch: &PackedBatch,
        synapses: &mut Synapses<'_>,
        change: &mut [f32],
    ) {
        for (row, terms) in synapses.chunks(change.len()).zip(&self.terms) {
            if !terms.is_empty() || optimizer_step.moves_every_weight() {
                combine_rows(isa, batch.values(), terms, change, &mut Prefetch::default());
                optimizer_step.apply(isa, row, 1.0, change);
            }
        }
    }
}
