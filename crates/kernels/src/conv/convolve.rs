//! From a batch of images to its patches, and from those to a rule's outputs.

use super::cutting::Cutting;
use super::winograd::{FilterScratch, Squares};
use crate::matmul::batch::Batch;
use crate::matmul::dense::{DenseProduct, Right};
use crate::support::buffer::Buffer;
use crate::support::isa::Isa;
use crate::support::power::signed_power;
use crate::support::team::{SHARE, Team};
use crate::support::vector::{Activate, add_scaled, dot, map_in_place, sum};

#[derive(Debug, Default)]
pub struct Convolver {
    /// `[patch][channel][tap]`.
    patches: Buffer,
    width: usize,
    outputs: Buffer,
    powered: Buffer,
    product: DenseProduct,
    squares: Squares,
    filters: Vec<FilterScratch>,
}

impl Convolver {
    /// The patches, for a rule to learn from, and the images if those give a faster product.
    pub fn patches(
        &mut self,
        isa: Isa,
        team: &mut Team,
        cutting: Cutting<'_>,
    ) -> (Batch<'_>, Option<&Squares>) {
        self.cut(isa, team, cutting);
        let squares = self.squares.map(isa, team, cutting).then_some(&self.squares);
        (Batch::whole(&self.patches, self.width), squares)
    }

    fn cut(&mut self, isa: Isa, team: &mut Team, cutting: Cutting<'_>) {
        let Cutting { channels, taps, taps_per_patch, .. } = cutting;
        self.width = channels * taps_per_patch;
        let (patches, at_once) =
            (self.patches.resize(taps.len() * channels), SHARE.div_ceil(self.width));
        team.size_for(patches.len() * 32, patches.len().div_ceil(at_once * self.width));
        let shares =
            patches.chunks_mut(at_once * self.width).zip(taps.chunks(at_once * taps_per_patch));
        team.for_each(shares, &mut Vec::new(), |(patches, taps), _: &mut ()| {
            let patches = patches.chunks_mut(channels * taps_per_patch);
            patches
                .zip(taps.chunks(taps_per_patch))
                .for_each(|(patch, taps)| cut(isa, cutting, taps, patch));
        });
        if let Some([_, matrix]) = cutting.whitening {
            let patches = (&*self.patches, self.width);
            self.product.multiply(isa, team, patches, Right::Plain(matrix), &mut self.outputs);
            std::mem::swap(&mut self.patches, &mut self.outputs);
        }
    }

    /// The patches times `sign(W) |W|^exponent`, `[patch][unit]`. `finish` gets whole rows of that.
    pub fn project(
        &mut self,
        isa: Isa,
        team: &mut Team,
        cutting: Cutting<'_>,
        (weights, exponent): (&[f32], f32),
        finish: Activate<'_>,
    ) -> &[f32] {
        let by_squares = self.squares.map(isa, team, cutting);
        if !by_squares {
            self.cut(isa, team, cutting);
        }
        let room = self.powered.resize(if exponent == 1.0 { 0 } else { weights.len() });
        let (weights, out) = (signed_power(isa, weights, exponent, room), &mut self.outputs);
        let outputs = if by_squares {
            self.squares.multiply(isa, team, weights, &mut self.filters, out)
        } else {
            self.product.multiply(
                isa,
                team,
                (&self.patches, self.width),
                Right::Transposed(weights),
                out,
            )
        };
        let units = weights.len() / (cutting.channels * cutting.taps_per_patch);
        team.for_each(
            outputs.chunks_mut(SHARE.next_multiple_of(units)),
            &mut Vec::new(),
            |outputs, _: &mut ()| finish(outputs),
        );
        outputs
    }
}

fn cut(isa: Isa, cutting: Cutting<'_>, taps: &[u32], patch: &mut [f32]) {
    let Cutting { pixels, channels, .. } = cutting;
    for (tap, &pixel) in taps.iter().enumerate() {
        let places = patch.chunks_exact_mut(taps.len());
        match pixels.get(pixel as usize * channels..(pixel as usize + 1) * channels) {
            Some(values) => places.zip(values).for_each(|(place, &value)| place[tap] = value),
            None => places.for_each(|place| place[tap] = 0.0),
        }
    }
    if cutting.centre {
        let mean = sum(isa, patch) / patch.len() as f32;
        map_in_place(isa, patch, move |value| value - mean);
    }
    if let Some(epsilon) = cutting.normalize {
        let gain = (dot(isa, patch, patch) / patch.len() as f32 + epsilon).sqrt().recip();
        map_in_place(isa, patch, move |value| value * gain);
    }
    if let Some([mean, _]) = cutting.whitening {
        add_scaled(isa, patch, -1.0, mean);
    }
}
