//! The Cholesky factor of a covariance, by which rows are whitened.

use rayon::prelude::*;

use crate::matmul::dense::{DenseProduct, Right};
use crate::support::buffer::Buffer;
use crate::support::isa::Isa;
use crate::support::team::Team;
use crate::support::transpose::{Strided, transpose};
use crate::support::vector::{add_scaled, dot};

/// Rows of the factor that are made together, and rows that share each pass over it.
const PANEL: usize = 96;
const TOGETHER: usize = 12;

/// A lower triangle `L`, row by row.
#[derive(Debug, Clone, PartialEq)]
pub struct Factor(pub Vec<f32>);

fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl Factor {
    /// The number of values in the factor for rows of `width`.
    pub fn len_for(width: usize) -> usize {
        start(width)
    }

    /// The one with `L Lᵀ = rowsᵀ rows + ridge I`, where `ridge` is above 0.
    pub fn of(isa: Isa, rows: &[f32], width: usize, ridge: f32) -> Self {
        let (count, mut columns) = (rows.len() / width, vec![0.0; rows.len()]);
        let to = Strided { values: &mut columns[..], stride: count };
        transpose(isa, [count, width], Strided { values: rows, stride: width }, to);
        let panels =
            columns.par_chunks(PANEL * count).enumerate().with_max_len(1).map(|(index, panel)| {
                let (len, mut out) = (panel.len() / count, Buffer::default());
                let (end, right) = (index * PANEL + len, Right::Transposed(panel));
                let left = (&columns[..end * count], count);
                let products =
                    DenseProduct::default().multiply(isa, &mut Team::new(1), left, right, &mut out);
                let mut turned = vec![0.0; len * end];
                let to = Strided { values: &mut turned[..], stride: end };
                transpose(isa, [end, len], Strided { values: products, stride: len }, to);
                (end - len..end, turned)
            });

        let mut factor = Self(Vec::with_capacity(start(width)));
        for (range, mut panel) in panels.collect::<Vec<_>>() {
            factor.substitute(isa, &mut panel, range.end, range.start);
            for (row, values) in range.clone().zip(panel.chunks_mut(range.end)) {
                (range.start..row).for_each(|at| factor.step(isa, values, at));
                let rest = values[row] - dot(isa, &values[..row], &values[..row]);
                // Only rounding can take it below the ridge.
                values[row] = (rest + ridge).max(ridge).sqrt();
                factor.0.extend(&values[..=row]);
            }
        }
        factor
    }

    fn row(&self, row: usize) -> (&[f32], f32) {
        (&self.0[start(row)..][..row], self.0[start(row) + row])
    }

    fn step(&self, isa: Isa, values: &mut [f32], at: usize) {
        let (before, diagonal) = self.row(at);
        values[at] = (values[at] - dot(isa, before, &values[..at])) / diagonal;
    }

    /// Solves for the first `len` values of each row.
    fn substitute(&self, isa: Isa, rows: &mut [f32], width: usize, len: usize) {
        let together = TOGETHER.max((1 << 18) / (len * len).max(1));
        rows.par_chunks_mut(together * width).for_each(|rows| {
            for at in 0..len {
                rows.chunks_mut(width).for_each(|values| self.step(isa, values, at));
            }
        });
    }

    /// Replaces each row `x` by `L⁻¹ x`.
    pub fn whiten(&self, isa: Isa, rows: &mut [f32], width: usize) {
        self.substitute(isa, rows, width, width);
    }

    /// Replaces `x` by `(L Lᵀ)⁻¹ x`.
    pub fn divide(&self, isa: Isa, values: &mut [f32]) {
        (0..values.len()).for_each(|at| self.step(isa, values, at));
        for at in (0..values.len()).rev() {
            let (before, diagonal) = self.row(at);
            values[at] /= diagonal;
            let solved = values[at];
            add_scaled(isa, &mut values[..at], -solved, before);
        }
    }
}
