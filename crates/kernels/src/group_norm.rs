//! Group normalization followed by ReLU, forward and backward. Groups run in parallel.

use rayon::prelude::*;

use crate::support::buffer::Buffer;
use crate::support::isa::Isa;
use crate::support::vector::{dot, map_into, sum};

/// Values that are summed in `f32`, which would lose precision over a whole volume.
const PIECE: usize = 4096;

/// Inputs are `[batch, channels, voxels]`.
#[derive(Debug)]
pub struct RectifiedNorm {
    pub isa: Isa,
    pub voxels: usize,
    /// The channels in a group.
    pub group: usize,
    pub epsilon: f64,
    pub gamma: Vec<f32>,
    pub beta: Vec<f32>,
}

/// What brings a group to mean 0 and variance 1.
#[derive(Debug, Clone, Copy)]
pub struct Standardizing {
    mean: f32,
    gain: f32,
}

impl Standardizing {
    #[inline(always)]
    fn apply(self, value: f32) -> f32 {
        (value - self.mean) * self.gain
    }
}

impl RectifiedNorm {
    /// Gamma and beta of each channel of the batch's group number `at`.
    fn affine_of(&self, at: usize) -> impl Iterator<Item = (f32, f32)> {
        let first = at * self.group % self.gamma.len();
        (first..first + self.group).map(|channel| (self.gamma[channel], self.beta[channel]))
    }

    /// The output, and what [`backward`](Self::backward) needs of each group.
    pub fn forward(&self, input: &[f32]) -> (Vec<f32>, Vec<Standardizing>) {
        let (isa, len, mut output) = (self.isa, self.group * self.voxels, vec![0.0; input.len()]);
        let groups = output.par_chunks_mut(len).zip(input.par_chunks(len)).enumerate();
        let groups = groups.map(|(at, (output, input))| {
            let total: f64 = input.chunks(PIECE).map(|piece| f64::from(sum(isa, piece))).sum();
            let (mean, mut squares) = ((total / len as f64) as f32, 0.0);
            for (piece, centred) in input.chunks(PIECE).zip(output.chunks_mut(PIECE)) {
                map_into(isa, piece, centred, move |value| value - mean);
                squares += f64::from(dot(isa, centred, centred));
            }
            let gain = (squares / len as f64 + self.epsilon).sqrt().recip() as f32;
            let how = Standardizing { mean, gain };
            let channels = output.chunks_mut(self.voxels).zip(input.chunks(self.voxels));
            for ((output, input), (gamma, beta)) in channels.zip(self.affine_of(at)) {
                map_into(isa, input, output, move |value| {
                    let value = how.apply(value) * gamma + beta;
                    if value < 0.0 { 0.0 } else { value }
                });
            }
            how
        });
        let groups = groups.collect();
        (output, groups)
    }

    /// The gradients of the input, of gamma and of beta.
    pub fn backward(
        &self,
        input: &[f32],
        groups: &[Standardizing],
        upstream: &[f32],
    ) -> [Vec<f32>; 3] {
        let (len, mut gradient) = (self.group * self.voxels, vec![0.0; input.len()]);
        let each =
            (gradient.par_chunks_mut(len), input.par_chunks(len), upstream.par_chunks(len), groups);
        let each = each.into_par_iter().enumerate();
        let sums =
            each.map_init(Buffer::default, |room, (at, (gradient, input, upstream, &how))| {
                let channels = gradient.chunks_mut(self.voxels).zip(input.chunks(self.voxels));
                let channels = channels.zip(upstream.chunks(self.voxels)).zip(self.affine_of(at));
                let sums = Vec::from_iter(channels.map(|(((slopes, input), upstream), affine)| {
                    self.pass_active((how, affine), [input, upstream], slopes, room)
                }));
                // Every value also moves its group's mean and variance.
                let [along, shift] = [0, 1].map(|part| {
                    let weighted = sums.iter().zip(self.affine_of(at));
                    weighted.map(|(sums, (gamma, _))| gamma * sums[part]).sum::<f32>() / len as f32
                });
                let channels = gradient.chunks_mut(self.voxels).zip(input.chunks(self.voxels));
                for ((slopes, input), (gamma, _)) in channels.zip(self.affine_of(at)) {
                    self.isa.vectorize(
                        #[inline(always)]
                        move || {
                            for (slope, &value) in slopes.iter_mut().zip(input) {
                                *slope =
                                    how.gain * (gamma * *slope - shift - how.apply(value) * along);
                            }
                        },
                    );
                }
                sums
            });
        let (sums, channels) = (sums.collect::<Vec<_>>().concat(), self.gamma.len());
        let [gamma, beta] = [0, 1].map(|part| {
            let of_channel = |channel| {
                sums[channel..].iter().step_by(channels).map(|sums: &[f32; 2]| sums[part]).sum()
            };
            (0..channels).map(of_channel).collect()
        });
        [gradient, gamma, beta]
    }

    /// Writes the `slopes` that ReLU lets through in a channel. Returns those of gamma and beta.
    fn pass_active(
        &self,
        (how, (gamma, beta)): (Standardizing, (f32, f32)),
        [input, upstream]: [&[f32]; 2],
        slopes: &mut [f32],
        room: &mut Buffer,
    ) -> [f32; 2] {
        let mut sums = [0.0_f64; 2];
        let pieces = slopes.chunks_mut(PIECE).zip(input.chunks(PIECE)).zip(upstream.chunks(PIECE));
        for ((slopes, input), upstream) in pieces {
            let standard = room.resize(input.len());
            map_into(self.isa, input, standard, move |value| how.apply(value));
            let values = slopes.iter_mut().zip(&*standard).zip(upstream);
            self.isa.vectorize(
                #[inline(always)]
                move || {
                    for ((slope, &standard), &upstream) in values {
                        *slope = if standard * gamma + beta <= 0.0 { 0.0 } else { upstream };
                    }
                },
            );
            sums[0] += f64::from(dot(self.isa, slopes, standard));
            sums[1] += f64::from(sum(self.isa, slopes));
        }
        sums.map(|sum| sum as f32)
    }
}
