//! The squared distances of samples from units.

use rayon::prelude::*;

use crate::matmul::batch::Batch;
use crate::matmul::lookahead::Lookahead;
use crate::matmul::packed::PackedBatch;
use crate::support::buffer::Buffer;
use crate::support::isa::Isa;
use crate::support::team::Team;
use crate::support::vector::dot;

/// Up to this width, the differences themselves are quicker than a product.
pub(super) const NARROW: usize = 64;
/// The units in a block of narrow ones.
const BLOCK: usize = 32;
/// The fewest samples that pay for laying wide units out, and the most that are multiplied together.
const TOGETHER: [usize; 2] = [6, 192];

/// A unit's number, and its squared distance from a sample.
pub type Near = (usize, f32);

/// What is kept beside units to measure distances from them.
#[derive(Debug, Clone, Default)]
pub struct Distances {
    pub(super) len: usize,
    /// Of narrow units: `[block][input][unit]`.
    blocks: Vec<[f32; BLOCK]>,
    /// Of wide ones: their squared lengths.
    pub(super) squares: Vec<f32>,
}

impl Distances {
    pub fn of(isa: Isa, units: &[f32], width: usize) -> Self {
        let mut distances = Self::default();
        distances.extend(isa, units, width);
        distances
    }

    pub fn extend(&mut self, isa: Isa, units: &[f32], width: usize) {
        for unit in units.chunks(width) {
            if width > NARROW {
                self.squares.push(dot(isa, unit, unit));
            } else {
                let start = self.len / BLOCK * width;
                self.blocks.resize(start + width, [0.0; BLOCK]);
                self.blocks[start..]
                    .iter_mut()
                    .zip(unit)
                    .for_each(|(input, &value)| input[self.len % BLOCK] = value);
            }
            self.len += 1;
        }
    }

    /// Each sample's nearest units, the nearest first: `most` of them, or all that there are.
    pub fn nearest(&self, isa: Isa, units: &[f32], samples: &[f32], most: usize) -> Vec<Vec<Near>> {
        let (most, width) = (most.min(self.len), units.len() / self.len);
        let parts = samples.par_chunks(TOGETHER[1] * width).flat_map_iter(|samples| {
            let mut all = Vec::new();
            self.each(isa, units, samples, |_, distances| {
                let (mut nearest, mut bound) =
                    (Vec::<Near>::with_capacity(most + 1), f32::INFINITY);
                for (unit, &distance) in distances.iter().enumerate() {
                    if distance < bound || nearest.len() < most {
                        nearest.insert(
                            nearest.partition_point(|near| near.1 <= distance),
                            (unit, distance),
                        );
                        nearest.truncate(most);
                        bound = nearest[nearest.len() - 1].1;
                    }
                }
                all.push(nearest);
            });
            all
        });
        parts.collect()
    }

    /// Gives `visit` each of `samples`, with its distance from each of `units`, which are those that it was made for.
    pub(super) fn each(
        &self,
        isa: Isa,
        units: &[f32],
        samples: &[f32],
        mut visit: impl FnMut(&[f32], &mut [f32]),
    ) {
        let (len, width) = (self.len, units.len() / self.len);
        if width <= NARROW {
            let mut out = vec![[0.0; BLOCK]; len.div_ceil(BLOCK)];
            for sample in samples.chunks(width) {
                isa.vectorize(
                    #[inline(always)]
                    || {
                        for (out, block) in out.iter_mut().zip(self.blocks.chunks(width)) {
                            let mut sums = [0.0; BLOCK];
                            for (input, value) in block.iter().zip(sample) {
                                for unit in 0..BLOCK {
                                    sums[unit] += (input[unit] - value) * (input[unit] - value);
                                }
                            }
                            *out = sums;
                        }
                    },
                );
                visit(sample, &mut out.as_flattened_mut()[..len]);
            }
            return;
        }
        let (mut packed, mut all, [mut room, mut out]) =
            (PackedBatch::default(), Vec::new(), <[Buffer; 2]>::default());
        for samples in samples.chunks(TOGETHER[1] * width) {
            let (count, tile) = (samples.len() / width, isa.tile());
            all.resize(count * len, 0.0);
            if count >= TOGETHER[0]
                && packed.pack(isa, &mut Team::new(1), Batch::whole(samples, width)).is_ok()
            {
                for (first, own) in (0..).step_by(tile).zip(units.chunks(tile * width)) {
                    let next = &units[units.len().min((first + tile) * width)
                        ..units.len().min((first + 2 * tile) * width)];
                    let products =
                        packed.multiply(isa, own, &mut room, &mut out, &mut Lookahead::of(next));
                    for (all, products) in
                        all.chunks_mut(len).zip(products.chunks(tile).skip(packed.first_sample()))
                    {
                        all[first..]
                            .iter_mut()
                            .zip(products)
                            .for_each(|(all, product)| *all = *product);
                    }
                }
            } else {
                for (all, sample) in all.chunks_mut(len).zip(samples.chunks(width)) {
                    all.iter_mut()
                        .zip(units.chunks(width))
                        .for_each(|(all, unit)| *all = dot(isa, unit, sample));
                }
            }
            for (all, sample) in all.chunks_mut(len).zip(samples.chunks(width)) {
                let own = dot(isa, sample, sample);
                all.iter_mut()
                    .zip(&self.squares)
                    .for_each(|(all, square)| *all = (own + square - 2.0 * *all).max(0.0));
                visit(sample, all);
            }
        }
    }
}
