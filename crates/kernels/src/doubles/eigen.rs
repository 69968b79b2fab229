//! Eigenvectors by Householder's reflections and the implicit QR iteration with Wilkinson's shift.

use super::matrix::{Doubles, add_multiple, inner_product};
use crate::support::isa::Isa;

/// An eigenvalue takes about two sweeps. The bound only ends a run on values that are not finite.
const MOST_SWEEPS: usize = 60;

/// The eigenvalues of a symmetric matrix, from the largest on, and a row for each one's vector.
pub fn eigen(isa: Isa, matrix: Doubles) -> (Vec<f64>, Doubles) {
    let size = matrix.width;
    let (values, vectors) = isa.vectorize(
        #[inline(always)]
        || {
            let mut form = Tridiagonal::of(matrix);
            form.diagonalize();
            (form.diagonal, form.basis.values)
        },
    );
    let mut order = Vec::from_iter(0..size);
    order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    let rows = order.iter().flat_map(|&row| &vectors[row * size..][..size]).copied().collect();
    (order.iter().map(|&row| values[row]).collect(), Doubles { values: rows, width: size })
}

/// A matrix as it is in the orthonormal rows of `basis`.
struct Tridiagonal {
    diagonal: Vec<f64>,
    /// Between each row and the next.
    beside: Vec<f64>,
    basis: Doubles,
}

impl Tridiagonal {
    #[inline(always)]
    fn of(Doubles { mut values, width: size }: Doubles) -> Self {
        let (mut diagonal, mut beside) = (vec![0.0; size], vec![0.0; size]);
        for step in 0..size {
            // The rest of this row becomes the normal of the reflection that clears it.
            let (row, below) = values[step * size..].split_at_mut(size);
            diagonal[step] = row[step];
            let normal = &mut row[step + 1..];
            let length = inner_product(normal, normal).sqrt();
            if length < 1e-150 {
                normal.fill(0.0);
                continue;
            }
            beside[step] = -length.copysign(normal[0]);
            normal[0] -= beside[step];
            let factor = inner_product(normal, normal).sqrt().recip();
            normal.iter_mut().for_each(|value| *value *= factor);

            let mut image = Vec::with_capacity(normal.len());
            for row in below.chunks(size) {
                image.push(inner_product(&row[step + 1..], normal));
            }
            let along = inner_product(&image, normal);
            add_multiple(&mut image, -along, normal);
            for (at, row) in below.chunks_mut(size).enumerate() {
                add_multiple(&mut row[step + 1..], -2.0 * normal[at], &image);
                add_multiple(&mut row[step + 1..], -2.0 * image[at], normal);
            }
        }
        let mut basis = Doubles::identity(size);
        for step in (0..size).rev() {
            let normal = &values[step * size..][step + 1..size];
            for row in basis.values[(step + 1) * size..].chunks_mut(size) {
                let along = inner_product(&row[step + 1..], normal);
                add_multiple(&mut row[step + 1..], -2.0 * along, normal);
            }
        }
        Self { diagonal, beside, basis }
    }

    #[inline(always)]
    fn diagonalize(&mut self) {
        let largest =
            self.diagonal.iter().chain(&self.beside).fold(0.0_f64, |most, x| most.max(x.abs()));
        for last in (1..self.diagonal.len()).rev() {
            for _ in 0..MOST_SWEEPS {
                let is_cut = |&row: &usize| self.beside[row - 1].abs() <= f64::EPSILON * largest;
                match (1..=last).rev().find(is_cut).unwrap_or(0) {
                    first if first == last => break,
                    first => self.sweep(first, last),
                }
            }
        }
    }

    /// One QR step on the rows from `first` to `last`: a rotation, and others that chase its bulge out.
    #[inline(always)]
    fn sweep(&mut self, first: usize, last: usize) {
        let Self { diagonal, beside, basis: Doubles { values, width } } = self;
        let (half, corner) = ((diagonal[last - 1] - diagonal[last]) / 2.0, beside[last - 1]);
        let shift = diagonal[last] - corner * corner / (half + half.hypot(corner).copysign(half));
        let (mut kept, mut bulge) = (diagonal[first] - shift, beside[first]);
        for row in first..last {
            let length = kept.hypot(bulge);
            let (cos, sin) =
                if length > 0.0 { (kept / length, bulge / length) } else { (1.0, 0.0) };
            if row > first {
                beside[row - 1] = length;
            }
            let (a, b, c) = (diagonal[row], beside[row], diagonal[row + 1]);
            diagonal[row] = cos * cos * a + 2.0 * cos * sin * b + sin * sin * c;
            diagonal[row + 1] = a + c - diagonal[row];
            beside[row] = cos * sin * (c - a) + (cos * cos - sin * sin) * b;
            if row + 1 < last {
                (kept, bulge) = (beside[row], sin * beside[row + 1]);
                beside[row + 1] *= cos;
            }
            let (upper, lower) = values[row * *width..].split_at_mut(*width);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                (*upper, *lower) = (cos * *upper + sin * *lower, cos * *lower - sin * *upper);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use proptest::prelude::*;

    use super::*;
    use crate::support::team::Team;

    #[test]
    fn a_chain_of_springs_has_its_known_eigenvalues() {
        let entry = |at: usize| [2.0, -1.0, 0.0][(at / 40).abs_diff(at % 40).min(2)];
        let (found, _) =
            eigen(Isa::chosen(), Doubles { values: (0..1600).map(entry).collect(), width: 40 });
        for (mode, found) in (1..).zip(found) {
            assert!((found - 2.0 - 2.0 * (f64::from(mode) * PI / 41.0).cos()).abs() < 1e-13);
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        /// Few distinct entries give zero rows, low ranks and repeated eigenvalues.
        #[test]
        fn the_vectors_are_orthonormal_and_rebuild_the_matrix(
            entries in prop::collection::vec(prop::sample::select(vec![0.0, 0.0, 0.0, 1.0, -2.0, 1e-9]), 400),
            size in 1..=20_usize,
        ) {
            let entry = |at: usize| entries[(at / size).min(at % size) * 20 + (at / size).max(at % size)];
            let matrix = Doubles { values: (0..size * size).map(entry).collect(), width: size };
            let (isa, team) = (Isa::chosen(), &mut Team::new(1));
            let (values, vectors) = eigen(isa, matrix.clone());
            prop_assert!(values.is_sorted_by(|a, b| a >= b));
            let rebuilt = vectors.transposed().times(isa, team, &vectors.scaled(values.into_iter()));
            let overlaps = vectors.times(isa, team, &vectors.transposed());
            for (found, expected) in [(rebuilt, matrix), (overlaps, Doubles::identity(size))] {
                prop_assert!(found.values.iter().zip(expected.values).all(|(a, b)| (a - b).abs() < 1e-12));
            }
        }
    }
}
