//! Moving a matrix between row-by-row and column-by-column order.

use std::ops::Range;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use super::isa::{Floats, Isa, Vectors, dispatch};

/// Rows of a matrix that lie `stride` apart in `values`.
pub struct Strided<S> {
    pub values: S,
    pub stride: usize,
}

/// Copies `rows` by `columns` values, so that `to[column][row] = from[row][column]`.
pub fn transpose(
    isa: Isa,
    [rows, columns]: [usize; 2],
    from: Strided<&[f32]>,
    to: Strided<&mut [f32]>,
) {
    dispatch!(isa, |vectors| by_squares(vectors, [rows, columns], from, to))
}

/// Lays the rows of up to `tile` units out input by input, with zeros for missing units.
pub fn lay_out_tile(isa: Isa, rows: &[f32], width: usize, tile: &mut [f32]) {
    lay_out_block(isa, rows, width, 0..width, tile);
}

/// The same for some `inputs` alone.
pub fn lay_out_block(isa: Isa, rows: &[f32], width: usize, inputs: Range<usize>, tile: &mut [f32]) {
    let (units, stride) = (rows.len() / width, isa.tile());
    let unused = units..units.next_multiple_of(16).min(stride);
    if !unused.is_empty() {
        tile.chunks_mut(stride).for_each(|position| position[unused.clone()].fill(0.0));
    }
    transpose(
        isa,
        [units, inputs.len()],
        Strided { values: &rows[inputs.start..], stride: width },
        Strided { values: tile, stride },
    );
}

#[inline(always)]
fn by_squares<V: Vectors>(
    vectors: V,
    [rows, columns]: [usize; 2],
    from: Strided<&[f32]>,
    to: Strided<&mut [f32]>,
) {
    let lanes = V::LANES;
    if rows < lanes || columns < lanes {
        for row in 0..rows {
            for column in 0..columns {
                to.values[column * to.stride + row] = from.values[row * from.stride + column];
            }
        }
        return;
    }
    // The last square of each direction overlaps the one before it, so no edge is left over.
    for top in (0..rows).step_by(lanes).map(|top| top.min(rows - lanes)) {
        for left in (0..columns).step_by(lanes).map(|left| left.min(columns - lanes)) {
            let mut square = [Floats::<V>::zeroed(); 16];
            for (row, vector) in square[..lanes].iter_mut().enumerate() {
                *vector = cast_slice(&from.values[(top + row) * from.stride + left..][..lanes])[0];
            }
            vectors.transpose(&mut square);
            for (row, vector) in square[..lanes].iter().enumerate() {
                cast_slice_mut(&mut to.values[(left + row) * to.stride + top..][..lanes])[0] =
                    *vector;
            }
        }
    }
}
