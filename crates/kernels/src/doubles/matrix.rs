//! A matrix of `f64`, row by row.

use crate::support::isa::Isa;
use crate::support::team::Team;

/// Rows of the result that are made together, so that a row of the right factor is read less often.
const TOGETHER: usize = 8;

#[derive(Debug, Clone)]
pub struct Doubles {
    pub values: Vec<f64>,
    /// At least 1.
    pub width: usize,
}

impl Doubles {
    pub fn identity(size: usize) -> Self {
        let values = (0..size * size).map(|at| f64::from(at % (size + 1) == 0)).collect();
        Self { values, width: size }
    }

    pub fn height(&self) -> usize {
        self.values.len() / self.width
    }

    pub fn transposed(&self) -> Self {
        let column = |column: usize| self.values.iter().skip(column).step_by(self.width);
        Self { values: (0..self.width).flat_map(column).copied().collect(), width: self.height() }
    }

    /// Multiplies each row by its factor, and drops those that have none.
    pub fn scaled(&self, factors: impl Iterator<Item = f64>) -> Self {
        let rows = self.values.chunks(self.width).zip(factors);
        let values = rows.flat_map(|(row, factor)| row.iter().map(move |value| value * factor));
        Self { values: values.collect(), width: self.width }
    }

    pub fn times(&self, isa: Isa, team: &mut Team, right: &Self) -> Self {
        let mut values = vec![0.0; self.height() * right.width];
        team.size_for(values.len() * self.width, self.height().div_ceil(TOGETHER));
        let shares = values
            .chunks_mut(TOGETHER * right.width)
            .zip(self.values.chunks(TOGETHER * self.width));
        team.for_each(shares, &mut Vec::new(), |(out, left), _: &mut ()| {
            isa.vectorize(
                #[inline(always)]
                || {
                    for (at, row) in right.values.chunks(right.width).enumerate() {
                        for (out, left) in out.chunks_mut(right.width).zip(left.chunks(self.width))
                        {
                            add_multiple(out, left[at], row);
                        }
                    }
                },
            )
        });
        Self { values, width: right.width }
    }
}

#[inline(always)]
pub(super) fn add_multiple(sum: &mut [f64], factor: f64, row: &[f64]) {
    for (sum, value) in sum.iter_mut().zip(row) {
        *sum += factor * value;
    }
}

#[inline(always)]
pub(super) fn inner_product(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..16 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
