//! Products with a matrix in compressed rows.
//!
//! Samples are cut into tiles and transposed, so that a stored weight meets a few whole vectors of
//! samples, and one tile of inputs stays in the cache while all the weights pass.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;
use rayon::prelude::*;

use crate::support::buffer::Buffer;
use crate::support::isa::{Floats, Isa, Vectors, dispatch};
use crate::support::transpose::{Strided, transpose};

/// Vectors across a tile.
const SPAN: usize = 4;
/// Rows in a thread's task.
const ROWS: usize = 64;
/// Below this many weights, a second thread costs more than it gives.
const WORTH_A_THREAD: usize = 8192;

type Lane<V> = [Floats<V>; SPAN];

/// A batch as tiles, each `[width, samples in a tile]`. The last is filled up with zeros.
#[derive(Debug)]
pub struct Tiles(Vec<Buffer>);

#[derive(Debug)]
pub struct Csr {
    isa: Isa,
    /// Samples in a tile.
    tile: usize,
    inputs: usize,
    starts: Vec<u32>,
    columns: Vec<u32>,
}

impl Csr {
    pub fn new(inputs: usize, starts: Vec<u32>, columns: Vec<u32>) -> Self {
        Self::on(Isa::chosen(), inputs, starts, columns)
    }

    fn on(isa: Isa, inputs: usize, starts: Vec<u32>, columns: Vec<u32>) -> Self {
        fn samples<V: Vectors>(_: V) -> usize {
            SPAN * V::LANES
        }
        Self { isa, tile: dispatch!(isa, |vectors| samples(vectors)), inputs, starts, columns }
    }

    /// The least number of tasks that a thread takes.
    fn grain(&self) -> usize {
        if self.columns.len() < WORTH_A_THREAD { usize::MAX } else { 1 }
    }

    fn entries(&self, row: usize) -> std::ops::Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// Lays out `[batch, width]`.
    pub fn tiles(&self, samples: &[f32], width: usize) -> Tiles {
        let lay_out = |samples: &[f32]| {
            let mut tile = Buffer::default();
            let to = Strided { values: tile.resize(width * self.tile), stride: self.tile };
            transpose(
                self.isa,
                [samples.len() / width, width],
                Strided { values: samples, stride: width },
                to,
            );
            tile
        };
        Tiles(
            samples.par_chunks(self.tile * width).with_min_len(self.grain()).map(lay_out).collect(),
        )
    }

    /// Has `fill` compute each tile, `[width, samples in a tile]`, and returns them as `[batch, width]`.
    fn gather(
        &self,
        tiles: &Tiles,
        [batch, width]: [usize; 2],
        fill: impl Fn(&[f32], &mut [f32]) + Sync,
    ) -> Vec<f32> {
        let mut samples = vec![0.0; batch * width];
        samples
            .par_chunks_mut(self.tile * width)
            .zip(&tiles.0)
            .with_min_len(self.grain())
            .for_each(|(samples, from)| {
                let mut tile = Buffer::default();
                fill(from, tile.resize(width * self.tile));
                let from = Strided { values: &tile[..], stride: self.tile };
                transpose(
                    self.isa,
                    [width, samples.len() / width],
                    from,
                    Strided { values: samples, stride: width },
                );
            });
        samples
    }

    /// `x W^T`, `[batch, units]`.
    pub fn forward(&self, values: &[f32], input: &Tiles, batch: usize) -> Vec<f32> {
        self.gather(input, [batch, self.starts.len() - 1], |input, output| {
            output.par_chunks_mut(ROWS * self.tile).enumerate().with_min_len(self.grain()).for_each(
                |(task, output)| {
                    dispatch!(self.isa, |vectors| self.sum_rows(
                        vectors,
                        values,
                        input,
                        task * ROWS,
                        output
                    ))
                },
            )
        })
    }

    #[inline(always)]
    fn sum_rows<V: Vectors>(
        &self,
        vectors: V,
        values: &[f32],
        input: &[f32],
        first: usize,
        output: &mut [f32],
    ) {
        let (simd, input) = (vectors.simd(), lanes::<V>(input));
        for (row, output) in (first..).zip(lanes_mut::<V>(output)) {
            let (values, values_left) = values[self.entries(row)].as_chunks::<2>();
            let (columns, columns_left) = self.columns[self.entries(row)].as_chunks::<2>();
            // Two sets of sums, since one would wait for its own additions.
            let mut sums = [[Floats::<V>::zeroed(); SPAN]; 2];
            for (values, columns) in values.iter().zip(columns) {
                add_scaled(vectors, &mut sums[0], values[0], &input[columns[0] as usize]);
                add_scaled(vectors, &mut sums[1], values[1], &input[columns[1] as usize]);
            }
            if let ([value], [column]) = (values_left, columns_left) {
                add_scaled(vectors, &mut sums[0], *value, &input[*column as usize]);
            }
            for part in 0..SPAN {
                output[part] = simd.add_f32s(sums[0][part], sums[1][part]);
            }
        }
    }

    /// `upstream W`, `[batch, inputs]`.
    pub fn input_gradient(&self, values: &[f32], upstream: &Tiles, batch: usize) -> Vec<f32> {
        self.gather(upstream, [batch, self.inputs], |upstream, gradient| {
            dispatch!(self.isa, |vectors| self.spread_rows(vectors, values, upstream, gradient))
        })
    }

    #[inline(always)]
    fn spread_rows<V: Vectors>(
        &self,
        vectors: V,
        values: &[f32],
        upstream: &[f32],
        gradient: &mut [f32],
    ) {
        let gradient = lanes_mut::<V>(gradient);
        for (row, &upstream) in lanes::<V>(upstream).iter().enumerate() {
            for (&value, &column) in
                values[self.entries(row)].iter().zip(&self.columns[self.entries(row)])
            {
                add_scaled(vectors, &mut gradient[column as usize], value, &upstream);
            }
        }
    }

    /// `upstream^T x`, at the stored entries alone.
    pub fn value_gradient(&self, input: &Tiles, upstream: &Tiles) -> Vec<f32> {
        let (mut gradient, units) = (vec![0.0; self.columns.len()], self.starts.len() - 1);
        let (mut rest, mut tasks) = (&mut gradient[..], Vec::new());
        for rows in (0..units).step_by(ROWS).map(|first| first..units.min(first + ROWS)) {
            let len = (self.starts[rows.end] - self.starts[rows.start]) as usize;
            tasks.push((rows, rest.split_off_mut(..len).expect("the rows share out the entries")));
        }
        for (input, upstream) in input.0.iter().zip(&upstream.0) {
            tasks.par_iter_mut().with_min_len(self.grain()).for_each(|(rows, gradient)| {
                dispatch!(self.isa, |vectors| self.add_dots(
                    vectors,
                    rows.clone(),
                    input,
                    upstream,
                    gradient
                ))
            });
        }
        gradient
    }

    #[inline(always)]
    fn add_dots<V: Vectors>(
        &self,
        vectors: V,
        rows: std::ops::Range<usize>,
        input: &[f32],
        upstream: &[f32],
        gradient: &mut [f32],
    ) {
        let (simd, input, mut gradient) = (vectors.simd(), lanes::<V>(input), gradient.iter_mut());
        for row in rows {
            let upstream = lanes::<V>(upstream)[row];
            for (&column, gradient) in self.columns[self.entries(row)].iter().zip(&mut gradient) {
                let input = &input[column as usize];
                let mut sum = simd.mul_f32s(upstream[0], input[0]);
                for part in 1..SPAN {
                    sum = vectors.mul_add(upstream[part], input[part], sum);
                }
                *gradient += simd.reduce_sum_f32s(sum);
            }
        }
    }
}

#[inline(always)]
fn lanes<V: Vectors>(tile: &[f32]) -> &[Lane<V>] {
    cast_slice::<f32, Floats<V>>(tile).as_chunks().0
}

#[inline(always)]
fn lanes_mut<V: Vectors>(tile: &mut [f32]) -> &mut [Lane<V>] {
    cast_slice_mut::<f32, Floats<V>>(tile).as_chunks_mut().0
}

#[inline(always)]
fn add_scaled<V: Vectors>(vectors: V, sums: &mut Lane<V>, factor: f32, values: &Lane<V>) {
    let factor = vectors.simd().splat_f32s(factor);
    for part in 0..SPAN {
        sums[part] = vectors.mul_add(factor, values[part], sums[part]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::InstructionSet;

    #[test]
    fn every_instruction_set_multiplies_alike() {
        // The matrix is [[2, 0, 3], [0, 0, 0]], and each of 70 samples is [1, 5, 7].
        for set in InstructionSet::available() {
            let (matrix, values) =
                (Csr::on(Isa::new(set).unwrap(), 3, vec![0, 2, 2], vec![0, 2]), [2.0, 3.0]);
            let (input, upstream) = (
                matrix.tiles(&[1.0, 5.0, 7.0].repeat(70), 3),
                matrix.tiles(&[0.5, 9.0].repeat(70), 2),
            );
            assert_eq!(matrix.forward(&values, &input, 70), [23.0, 0.0].repeat(70));
            assert_eq!(matrix.input_gradient(&values, &upstream, 70), [1.0, 0.0, 1.5].repeat(70));
            assert_eq!(matrix.value_gradient(&input, &upstream), [35.0, 245.0]);
        }
    }
}
