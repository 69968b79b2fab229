//! A 3 x 3 x 3 convolution that keeps the size, forward and backward.
//!
//! A channel is laid out flat with one zero after each row and one row of zeros after each slice.
//! Every tap is then a fixed offset, and the convolution runs along one long line with no edges.

use bytemuck::{Zeroable, cast_slice};
use pulp::Simd;
use rayon::prelude::*;

use crate::kernel::support::isa::{Floats, Isa, Vectors, dispatch};

const TAPS: usize = 27;
/// Output channels that share each load of the input.
const UNITS: usize = 4;
/// Vectors of voxels that share each load of a weight.
const SPAN: usize = 2;
/// Voxels in a task: a multiple of `SPAN` vectors in every instruction set.
const STRETCH: usize = 192;
/// Voxels whose products the filters' gradient sums in registers.
const RUN: usize = 8 * STRETCH;

/// The layout of a volume's padded channels.
#[derive(Debug)]
pub(crate) struct Grid {
    isa: Isa,
    size: [usize; 3],
    /// From a voxel's place on the line to the first of each row of three taps.
    rows: [usize; 9],
    /// The zeros before the first voxel.
    margin: usize,
    /// From the first voxel to past the last, in whole stretches.
    line: usize,
    /// From one channel to the next.
    stride: usize,
}

/// A batch of volumes on a [`Grid`], filled up with channels of zeros to a multiple of `UNITS`.
#[derive(Debug)]
pub(crate) struct Padded {
    samples: Vec<Vec<f32>>,
    channels: usize,
}

impl Grid {
    pub(crate) fn new(size: [usize; 3]) -> Self {
        Self::on(Isa::widest(), size)
    }

    fn on(isa: Isa, size @ [depth, height, width]: [usize; 3]) -> Self {
        let (row, slice) = (width + 1, (height + 1) * (width + 1));
        let (margin, line) = (slice + row + 1, (depth * slice - row).next_multiple_of(STRETCH));
        // An odd number of cache lines keeps the channels from evicting each other.
        let stride = ((line + 2 * margin).div_ceil(16) | 1) * 16;
        Self {
            isa,
            size,
            rows: std::array::from_fn(|at| at / 3 * slice + at % 3 * row),
            margin,
            line,
            stride,
        }
    }

    fn voxels(&self) -> usize {
        self.size.iter().product()
    }

    /// Where on the line each row of voxels starts.
    fn row_starts(&self) -> impl Iterator<Item = usize> {
        let [depth, height, width] = self.size;
        (0..depth).flat_map(move |slice| {
            (0..height).map(move |row| (slice * (height + 1) + row) * (width + 1))
        })
    }

    /// Lays out `[batch, channels, ...size]`.
    pub(crate) fn pad(&self, volumes: &[f32], channels: usize) -> Padded {
        let lay_out = |volume: &[f32]| {
            let mut padded = vec![0.0; channels.next_multiple_of(UNITS) * self.stride];
            padded.par_chunks_mut(self.stride).zip(volume.par_chunks(self.voxels())).for_each(
                |(padded, channel)| {
                    for (start, row) in self.row_starts().zip(channel.chunks(self.size[2])) {
                        padded[self.margin + start..][..row.len()].copy_from_slice(row);
                    }
                },
            );
            padded
        };
        Padded {
            samples: volumes.chunks(channels * self.voxels()).map(lay_out).collect(),
            channels,
        }
    }

    /// `[batch, units, ...size]`, for `filters` of `[units, channels, 27]`.
    pub(crate) fn convolve(&self, input: &Padded, filters: &[f32]) -> Vec<f32> {
        let channels = input.channels;
        self.correlate(input, filters.len() / (channels * TAPS), |unit, channel, tap| {
            filters[(unit * channels + channel) * TAPS + tap]
        })
    }

    /// The same convolution, with the filters mirrored and their two sides swapped.
    pub(crate) fn input_gradient(&self, upstream: &Padded, filters: &[f32]) -> Vec<f32> {
        let channels = filters.len() / (upstream.channels * TAPS);
        self.correlate(upstream, channels, |channel, unit, tap| {
            filters[(unit * channels + channel) * TAPS + TAPS - 1 - tap]
        })
    }

    fn correlate(
        &self,
        input: &Padded,
        units: usize,
        weight: impl Fn(usize, usize, usize) -> f32 + Sync,
    ) -> Vec<f32> {
        let (groups, len) = (units.div_ceil(UNITS), input.channels * TAPS);
        let mut packed = vec![[0.0; UNITS]; groups * len];
        packed.par_chunks_mut(len).enumerate().for_each(|(group, packed)| {
            for (lane, unit) in (group * UNITS..units).take(UNITS).enumerate() {
                for (channel, taps) in packed.chunks_mut(TAPS).enumerate() {
                    taps.iter_mut()
                        .enumerate()
                        .for_each(|(tap, weights)| weights[lane] = weight(unit, channel, tap));
                }
            }
        });
        let offset = |at: usize| at / TAPS * self.stride + self.rows[at % TAPS / 3] + at % 3;
        let offsets: Vec<usize> = (0..len).map(offset).collect();
        let mut output = vec![0.0; input.samples.len() * units * self.voxels()];
        // `[stretch][unit][voxel]`, so that a task owns what it writes.
        let mut lines = vec![0.0; self.line * groups * UNITS];
        for (sample, output) in input.samples.iter().zip(output.chunks_mut(units * self.voxels())) {
            lines.par_chunks_mut(UNITS * STRETCH).enumerate().for_each(|(task, out)| {
                let (from, weights) =
                    (&sample[task / groups * STRETCH..], &packed[task % groups * len..][..len]);
                dispatch!(self.isa, |vectors| Self::sum_taps(vectors, from, &offsets, weights, out))
            });
            output.par_chunks_mut(self.voxels()).enumerate().for_each(|(unit, output)| {
                for (mut at, mut row) in self.row_starts().zip(output.chunks_mut(self.size[2])) {
                    while let Some(part) = row
                        .split_off_mut(..row.len().min(STRETCH - at % STRETCH))
                        .filter(|part| !part.is_empty())
                    {
                        part.copy_from_slice(
                            &lines
                                [(at / STRETCH * groups * UNITS + unit) * STRETCH + at % STRETCH..]
                                [..part.len()],
                        );
                        at += part.len();
                    }
                }
            });
        }
        output
    }

    #[inline(always)]
    fn sum_taps<V: Vectors>(
        vectors: V,
        input: &[f32],
        offsets: &[usize],
        weights: &[[f32; UNITS]],
        out: &mut [f32],
    ) {
        let width = SPAN * V::LANES;
        for first in (0..STRETCH).step_by(width) {
            let mut sums = [[Floats::<V>::zeroed(); SPAN]; UNITS];
            // One flat loop: across unrolled taps, the compiler runs out of registers.
            for (&offset, weights) in offsets.iter().zip(weights) {
                let voxels: &[Floats<V>] = cast_slice(&input[first + offset..][..width]);
                for (sums, &weight) in sums.iter_mut().zip(weights) {
                    add_products(
                        vectors,
                        sums,
                        vectors.simd().splat_f32s(weight),
                        [voxels[0], voxels[1]],
                    );
                }
            }
            for (unit, sums) in sums.into_iter().enumerate() {
                out[unit * STRETCH + first..][..width].copy_from_slice(cast_slice(&sums));
            }
        }
    }

    /// `[units, channels, 27]`.
    pub(crate) fn filter_gradient(&self, input: &Padded, upstream: &Padded) -> Vec<f32> {
        let len = input.channels * TAPS;
        let mut gradient = vec![0.0; upstream.channels.next_multiple_of(UNITS) * len];
        gradient.par_chunks_mut(UNITS * len).enumerate().for_each(|(group, gradient)| {
            for (input, upstream) in input.samples.iter().zip(&upstream.samples) {
                for first in (0..self.line).step_by(RUN) {
                    let upstream = std::array::from_fn(|unit| {
                        &upstream[(group * UNITS + unit) * self.stride + self.margin + first..]
                            [..RUN.min(self.line - first)]
                    });
                    dispatch!(self.isa, |vectors| self.add_correlations(
                        vectors,
                        &input[first..],
                        upstream,
                        gradient
                    ))
                }
            }
        });
        gradient.truncate(upstream.channels * len);
        gradient
    }

    #[inline(always)]
    fn add_correlations<V: Vectors>(
        &self,
        vectors: V,
        input: &[f32],
        upstream: [&[f32]; UNITS],
        gradient: &mut [f32],
    ) {
        let (len, run) = (gradient.len() / UNITS, upstream[0].len());
        let [a, b, c, d] = upstream.map(|upstream| V::Simd::as_simd_f32s(&upstream[..run]).0);
        for triple in 0..len / 3 {
            let row = &input[triple / 9 * self.stride + self.rows[triple % 9]..][..run + 2];
            let [left, middle, right] =
                [0, 1, 2].map(|tap| V::Simd::as_simd_f32s(&row[tap..][..run]).0);
            let mut sums = [[Floats::<V>::zeroed(); 3]; UNITS];
            for (((&left, &middle), &right), (((&a, &b), &c), &d)) in
                left.iter().zip(middle).zip(right).zip(a.iter().zip(b).zip(c).zip(d))
            {
                for (sums, slope) in sums.iter_mut().zip([a, b, c, d]) {
                    add_products(vectors, sums, slope, [left, middle, right]);
                }
            }
            for (unit, sums) in sums.into_iter().enumerate() {
                for (gradient, sum) in gradient[unit * len + 3 * triple..].iter_mut().zip(sums) {
                    *gradient += vectors.simd().reduce_sum_f32s(sum);
                }
            }
        }
    }
}

#[inline(always)]
fn add_products<V: Vectors, const N: usize>(
    vectors: V,
    sums: &mut [Floats<V>; N],
    factor: Floats<V>,
    values: [Floats<V>; N],
) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum = vectors.mul_add(factor, value, *sum);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::InstructionSet;

    #[test]
    fn every_instruction_set_gives_the_same_whole_numbers() {
        let numbers = |len: usize| Vec::from_iter((0..len).map(|at| (at * 7 % 5) as f32 - 2.0));
        let run = |set| {
            let (grid, filters) =
                (Grid::on(Isa::new(set).unwrap(), [5, 6, 7]), numbers(5 * 3 * TAPS));
            let (input, upstream) =
                (grid.pad(&numbers(3 * 210), 3), grid.pad(&numbers(5 * 210), 5));
            [
                grid.convolve(&input, &filters),
                grid.input_gradient(&upstream, &filters),
                grid.filter_gradient(&input, &upstream),
            ]
        };
        InstructionSet::available()
            .into_iter()
            .for_each(|set| assert_eq!(run(set), run(InstructionSet::Portable)));
    }
}
