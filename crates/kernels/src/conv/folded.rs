//! Filters with a whitening folded into them, so that the patches need no product of their own.

use crate::matmul::dense::{DenseProduct, Right};
use crate::support::buffer::Buffer;
use crate::support::isa::Isa;
use crate::support::power::signed_power;
use crate::support::team::Team;
use crate::support::vector::{add_scaled, dot};

#[derive(Debug)]
pub struct FoldedFilters {
    /// `[unit][input]`.
    pub filters: Buffer,
    /// What each filter gives for the mean patch.
    of_mean: Vec<f32>,
}

impl FoldedFilters {
    /// For `(patch - mean) matrix (sign(W) |W|^exponent)^T`.
    pub fn new(
        isa: Isa,
        team: &mut Team,
        (weights, exponent): (&[f32], f32),
        [mean, matrix]: [&[f32]; 2],
    ) -> Self {
        let (mut room, mut filters) = (vec![0.0; weights.len()], Buffer::default());
        let powered = (signed_power(isa, weights, exponent, &mut room), mean.len());
        DenseProduct::default().multiply(
            isa,
            team,
            powered,
            Right::Transposed(matrix),
            &mut filters,
        );
        let of_mean = filters.chunks(mean.len()).map(|filter| dot(isa, filter, mean)).collect();
        Self { filters, of_mean }
    }

    /// Completes whole rows of the product with the filters.
    pub fn add_bias(&self, isa: Isa, outputs: &mut [f32]) {
        for row in outputs.chunks_mut(self.of_mean.len()) {
            add_scaled(isa, row, -1.0, &self.of_mean);
        }
    }
}
