//! Rebuilding a sample as a mixture of its nearest units.

use super::distances::{Distances, NARROW};
use crate::support::isa::Isa;
use crate::support::transpose::{Strided, transpose};
use crate::support::vector::{dot, set_bits};

/// The size of every system, so that its loops unroll.
const SIZE: usize = Rebuilder::MOST_NEIGHBOURS;
type Row = [f32; SIZE];
/// The most units whose distances from each other are measured beforehand.
const MOST_PAIRED: usize = 2048;

/// Units, and how samples are rebuilt from them.
#[derive(Debug, Clone, Copy)]
pub struct Rebuilder<'a> {
    /// `[unit][input]`.
    pub units: &'a [f32],
    pub distances: &'a Distances,
    pub neighbours: usize,
    pub ridge: f32,
}

/// How one sample is rebuilt.
#[derive(Debug, Default)]
pub struct Rebuilt {
    pub error: f32,
    /// Its nearest units: the bits of each one's distance, and below those its number.
    nearest: Vec<u64>,
    /// The system and its right side. After elimination only the upper half counts.
    matrix: [Row; SIZE],
    right: Row,
}

#[inline(always)]
fn distance(near: u64) -> f32 {
    f32::from_bits((near >> 32) as u32)
}

#[inline(always)]
fn number(near: u64) -> usize {
    near as u32 as usize
}

impl Rebuilder<'_> {
    pub const MOST_NEIGHBOURS: usize = 16;
    /// The share of a sample's squared length that is added to each distance. It outweighs their rounding.
    pub const BLUR: f32 = 1e-4;
    /// The same for a sample of zeros.
    pub const LEAST_BLUR: f32 = 1e-12;

    /// Gives `visit` the way that each sample is rebuilt. `left_out` names a unit that a sample may not use.
    pub fn rebuild(
        self,
        isa: Isa,
        samples: &[f32],
        left_out: impl Fn(usize) -> Option<usize>,
        mut visit: impl FnMut(&Rebuilt),
    ) {
        let (count, width) = (self.distances.len, self.units.len() / self.distances.len);
        // Many samples ask for the same pairs of units.
        let mut pairs = Vec::new();
        if width > NARROW && count <= MOST_PAIRED && samples.len() / width * 256 > count * count {
            pairs.reserve(count * count);
            self.distances
                .each(isa, self.units, self.units, |_, distances| pairs.extend(&*distances));
        }
        let (mut rebuilt, mut done) = (Rebuilt::default(), 0);
        self.distances.each(isa, self.units, samples, |sample, distances| {
            let left_out = left_out(done);
            left_out.into_iter().for_each(|unit| distances[unit] = f32::INFINITY);
            let blur = Self::BLUR * dot(isa, sample, sample) + Self::LEAST_BLUR;
            isa.vectorize(
                #[inline(always)]
                || {
                    rebuilt.choose(
                        distances,
                        self.neighbours.min(count - usize::from(left_out.is_some())),
                    );
                    match width <= NARROW {
                        true => rebuilt.multiply_differences(isa, self.units, sample),
                        false => rebuilt.multiply_by_distances(|one, other| {
                            match pairs.get(one * count + other) {
                                Some(&known) => known,
                                None => {
                                    let [one, other] = [one, other].map(|unit| {
                                        (
                                            &self.units[unit * width..][..width],
                                            self.distances.squares[unit],
                                        )
                                    });
                                    one.1 + other.1 - 2.0 * dot(isa, one.0, other.0)
                                }
                            }
                        }),
                    }
                    rebuilt.eliminate(self.ridge, blur);
                },
            );
            visit(&rebuilt);
            done += 1;
        });
    }
}

impl Rebuilt {
    /// Its units, each with its share. The shares add up to 1.
    pub fn shares(&self) -> impl Iterator<Item = (usize, f32)> {
        let mut shares = self.right;
        for (row, values) in self.matrix.iter().enumerate().rev() {
            let later: f32 = values.iter().zip(shares).skip(row + 1).map(|(a, b)| a * b).sum();
            shares[row] = (shares[row] - later) / values[row];
        }
        self.nearest.iter().zip(shares).map(|(&near, share)| (number(near), share * self.error))
    }

    /// Finds the `count` nearest. The minima of interleaved groups bound them, so that few others are looked at.
    #[inline(always)]
    fn choose(&mut self, distances: &[f32], count: usize) {
        const GROUPS: usize = 2 * SIZE;
        let ((whole, rest), mut minima) =
            (distances.as_chunks::<GROUPS>(), [f32::INFINITY.to_bits() as i32; GROUPS]);
        // Distances are not negative, so they order as their bits do.
        for distances in whole {
            for group in 0..GROUPS {
                minima[group] = minima[group].min(distances[group].to_bits() as i32);
            }
        }
        minima
            .iter_mut()
            .zip(rest)
            .for_each(|(least, distance)| *least = (*least).min(distance.to_bits() as i32));
        let mut below = [0; GROUPS];
        for other in minima {
            for group in 0..GROUPS {
                below[group] += i32::from(other < minima[group]);
            }
        }
        let mut bound = 0;
        for group in 0..GROUPS {
            bound = bound.max(if below[group] < count as i32 { minima[group] } else { 0 });
        }
        self.nearest.clear();
        for (first, distances) in (0..).step_by(GROUPS).zip(distances.chunks(GROUPS)) {
            let mut within = 0;
            if let Some(distances) = distances.as_array::<GROUPS>() {
                for (unit, distance) in distances.iter().enumerate() {
                    within |= u32::from(distance.to_bits() as i32 <= bound) << unit;
                }
            } else {
                within = distances.iter().rev().fold(0, |within, distance| {
                    within << 1 | u32::from(distance.to_bits() as i32 <= bound)
                });
            }
            for unit in set_bits(within.into()) {
                self.nearest
                    .push(u64::from(distances[unit].to_bits()) << 32 | (first + unit) as u64);
            }
        }
        if self.nearest.len() > count {
            self.nearest.select_nth_unstable(count);
            self.nearest.truncate(count);
        }
    }

    /// Fills the matrix with the products of the units' differences from the sample.
    #[inline(always)]
    fn multiply_differences(&mut self, isa: Isa, units: &[f32], sample: &[f32]) {
        let width = sample.len();
        self.matrix = [[0.0; SIZE]; SIZE];
        for (first, sample) in (0..).step_by(SIZE).zip(sample.chunks(SIZE)) {
            let [mut rows, mut inputs] = [[[0.0; SIZE]; SIZE]; 2];
            for (row, &near) in rows.iter_mut().zip(&self.nearest) {
                // What follows the unit is not used, and copying it too is quicker.
                let rest = &units[number(near) * width + first..];
                match rest.first_chunk() {
                    Some(values) => *row = *values,
                    None => row[..rest.len()].copy_from_slice(rest),
                }
            }
            let (from, to) = (
                Strided { values: rows.as_flattened(), stride: SIZE },
                Strided { values: inputs.as_flattened_mut(), stride: SIZE },
            );
            transpose(isa, [SIZE; 2], from, to);
            for (input, value) in inputs.iter_mut().zip(sample) {
                for own in input {
                    *own -= value;
                }
            }
            for (group, out) in self.matrix.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                let mut sums = *out;
                for input in &inputs[..sample.len()] {
                    for row in 0..4 {
                        for column in 0..SIZE {
                            sums[row][column] += input[4 * group + row] * input[column];
                        }
                    }
                }
                *out = sums;
            }
        }
    }

    /// The same from the distance `between` two units, for the upper half.
    #[inline(always)]
    fn multiply_by_distances(&mut self, between: impl Fn(usize, usize) -> f32) {
        self.matrix = [[0.0; SIZE]; SIZE];
        for (row, (out, &one)) in self.matrix.iter_mut().zip(&self.nearest).enumerate() {
            for (out, &other) in out[row + 1..].iter_mut().zip(&self.nearest[row + 1..]) {
                *out =
                    (distance(one) + distance(other) - between(number(one), number(other))) / 2.0;
            }
        }
    }

    /// Solves `matrix a = 1` as far as the error, `1 / sum(a)`, needs it.
    #[inline(always)]
    fn eliminate(&mut self, ridge: f32, blur: f32) {
        let (mut right, mut sum) = ([1.0; SIZE], 0.0);
        for row in 0..SIZE {
            // A place with no unit gets no share.
            self.matrix[row][row] = self
                .nearest
                .get(row)
                .map_or(f32::INFINITY, |&near| (1.0 + ridge) * distance(near) + blur);
        }
        macro_rules! eliminate {
($($pivot:literal)*) => {$(
let (own, share) = (self.matrix[$pivot], right[$pivot]);
// Only rounding can take a pivot below the blur.
let inverse = 1.0 / own[$pivot].max(blur);
(sum, self.right[$pivot]) = (sum + share * share * inverse, share);
let mut factors = [0.0; SIZE];
for column in 0..SIZE {
factors[column] = own[column].min(f32::MAX) * inverse;
right[column] -= share * factors[column];
}
for row in (0..SIZE).skip($pivot + 1) {
for column in row / 8 * 8..SIZE {
self.matrix[row][column] -= own[row] * factors[column];
}
}
)*};
}
        eliminate!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
        self.error = 1.0 / sum;
    }
}
