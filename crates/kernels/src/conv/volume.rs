//! A 3 x 3 x 3 convolution that keeps the size, forward and backward.
//!
//! Along the depth it is Winograd's F(4, 3), which halves the multiplications: a *slab* of four
//! output slices comes from six *components*, each a 3 x 3 convolution of its own. A component is
//! laid out flat with one zero after each row and one row of zeros after each slab. Every tap is
//! then a fixed offset, and the convolution runs along one long *line* with no edges.

use rayon::prelude::*;

use super::line::{STEP, STRETCH, TAPS, UNITS, add_correlations, sum_taps};
use super::winograd::{FROM_FILTER, FROM_PIXELS, OUTPUTS, SIDE, TO_OUTPUTS};
use crate::support::buffer::Buffer;
use crate::support::isa::Isa;
use crate::support::prefetch::Prefetch;
use crate::support::vector::combine_rows;

/// The taps of a whole filter.
const CUBE: usize = 3 * TAPS;
/// Voxels whose products the filters' gradient sums in registers.
const RUN: usize = 4 * STRETCH;

/// The layout of a volume's components.
#[derive(Debug)]
pub struct Grid {
    isa: Isa,
    size: [usize; 3],
    /// The length of a slice, with its zeros.
    slice: usize,
    /// The zeros before the first voxel.
    margin: usize,
    /// From the first voxel to past the last, in whole steps.
    line: usize,
    /// From one component to the next.
    stride: usize,
}

/// A batch of volumes on a [`Grid`], each `[channel][component][line]`.
#[derive(Debug)]
pub struct Padded {
    samples: Vec<Buffer>,
    channels: usize,
}

impl Grid {
    pub fn new(isa: Isa, size @ [depth, height, width]: [usize; 3]) -> Self {
        let (slice, margin) = ((height + 1) * (width + 1), (width + 2).next_multiple_of(16));
        let line = (depth.div_ceil(OUTPUTS) * slice - width - 1).next_multiple_of(STEP);
        // An odd number of cache lines keeps the channels from evicting each other.
        let stride = (((line + 2 * margin) / 16) | 1) * 16;
        Self { isa, size, slice, margin, line, stride }
    }

    fn voxels(&self) -> usize {
        self.size.iter().product()
    }

    /// Where in a channel's component the first of each row of three taps lies, for the first voxel.
    fn rows_of_taps(&self, channels: usize) -> Vec<usize> {
        let row = self.size[2] + 1;
        let offset = |at: usize| at / 3 * SIDE * self.stride + self.margin + at % 3 * row - row - 1;
        (0..3 * channels).map(offset).collect()
    }

    /// Lays out `[batch, channels, ...size]`, to be convolved.
    pub fn pad(&self, volumes: &[f32], channels: usize) -> Padded {
        self.components(volumes, channels, &FROM_PIXELS)
    }

    /// Each component is a row of `mixing` times a slab's slices, with one more on each side.
    fn components(&self, volumes: &[f32], channels: usize, mixing: &[[f32; SIDE]; SIDE]) -> Padded {
        let ([depth, height, width], slice) = (self.size, self.slice);
        let terms = mixing.map(|factors| terms_of(&factors, slice));
        let of_channel = |slices: &mut Buffer, (components, channel): (&mut [f32], &[f32])| {
            // The buffer starts as zeros, and only voxels are ever written to it.
            let slices = slices.resize((depth.next_multiple_of(OUTPUTS) + 2) * slice);
            for (to, from) in slices[slice..].chunks_mut(slice).zip(channel.chunks(height * width))
            {
                for (to, from) in to.chunks_mut(width + 1).zip(from.chunks(width)) {
                    to[..width].copy_from_slice(from);
                }
            }
            for slab in 0..depth.div_ceil(OUTPUTS) {
                for (component, terms) in components.chunks_mut(self.stride).zip(&terms) {
                    let out = &mut component[self.margin + slab * slice..][..slice - width - 1];
                    let from = &slices[slab * OUTPUTS * slice..];
                    combine_rows(self.isa, from, terms, out, &mut Prefetch::default());
                }
            }
        };
        let of_volume = |volume: &[f32]| {
            let mut sample = Buffer::default();
            let to =
                sample.resize(channels * SIDE * self.stride).par_chunks_mut(SIDE * self.stride);
            to.zip(volume.par_chunks(self.voxels())).for_each_init(Buffer::default, of_channel);
            sample
        };
        let samples = volumes.chunks(channels * self.voxels()).map(of_volume).collect();
        Padded { samples, channels }
    }

    /// `[batch, units, ...size]`, for `filters` of `[units, channels, 27]`.
    pub fn convolve(&self, input: &Padded, filters: &[f32]) -> Vec<f32> {
        let (filters, channels) = (filters.as_chunks::<CUBE>().0, input.channels);
        self.correlate(input, filters.len() / channels, |unit, channel| {
            filters[unit * channels + channel]
        })
    }

    /// The same convolution of `upstream`, with the filters mirrored and their two sides swapped.
    pub fn input_gradient(&self, upstream: &[f32], units: usize, filters: &[f32]) -> Vec<f32> {
        let filters = filters.as_chunks::<CUBE>().0;
        let channels = filters.len() / units;
        self.correlate(&self.pad(upstream, units), channels, |channel, unit| {
            std::array::from_fn(|tap| filters[unit * channels + channel][CUBE - 1 - tap])
        })
    }

    fn correlate(
        &self,
        input: &Padded,
        units: usize,
        filter: impl Fn(usize, usize) -> [f32; CUBE] + Sync,
    ) -> Vec<f32> {
        let (groups, len) = (units.div_ceil(UNITS), input.channels * TAPS);
        let packed: Vec<Vec<[f32; UNITS]>> = (0..groups)
            .into_par_iter()
            .map(|group| {
                let units = group * UNITS..units.min((group + 1) * UNITS);
                pack(units.len(), input.channels, |lane, channel| {
                    filter(units.start + lane, channel)
                })
            })
            .collect();
        let (rows, terms) = (
            self.rows_of_taps(input.channels),
            TO_OUTPUTS.map(|row| terms_of(&row, UNITS * STRETCH)),
        );
        let mut output = vec![0.0; input.samples.len() * units * self.voxels()];
        for (sample, output) in input.samples.iter().zip(output.chunks_mut(units * self.voxels())) {
            // For each stretch of the line and each group: `[slice of the slab][unit][voxel]`.
            let tasks = (0..self.line.div_ceil(STRETCH) * groups).into_par_iter();
            let stretches = tasks.map_init(Buffer::default, |sums, task| {
                let (first, sums) = (task / groups * STRETCH, sums.resize(SIDE * UNITS * STRETCH));
                let components =
                    packed[task % groups].chunks(len).zip(sums.chunks_mut(UNITS * STRETCH));
                for (component, (weights, sums)) in components.enumerate() {
                    let from = (&sample[component * self.stride + first..], &rows[..]);
                    sum_taps(self.isa, from, weights, STRETCH.min(self.line - first), sums);
                }
                let mut slices = vec![0.0; OUTPUTS * UNITS * STRETCH];
                for (slice, terms) in slices.chunks_mut(UNITS * STRETCH).zip(&terms) {
                    combine_rows(self.isa, sums, terms, slice, &mut Prefetch::default());
                }
                slices
            });
            let stretches: Vec<Vec<f32>> = stretches.collect();
            output.par_chunks_mut(self.voxels()).enumerate().for_each(|(unit, output)| {
                self.gather(output, |stretch, slice| {
                    let at = slice * UNITS + unit % UNITS;
                    &stretches[stretch * groups + unit / UNITS][at * STRETCH..][..STRETCH]
                })
            });
        }
        output
    }

    /// Fills a channel from its line, which `part` gives for each stretch and slice of a slab.
    fn gather<'a>(&self, channel: &mut [f32], part: impl Fn(usize, usize) -> &'a [f32]) {
        let [_, height, width] = self.size;
        for (number, mut row) in channel.chunks_mut(width).enumerate() {
            let slice = number / height;
            let mut at = slice / OUTPUTS * self.slice + number % height * (width + 1);
            while !row.is_empty() {
                let from = &part(at / STRETCH, slice % OUTPUTS)[at % STRETCH..];
                let to = row.split_off_mut(..row.len().min(from.len())).expect("it is that long");
                to.copy_from_slice(&from[..to.len()]);
                at += to.len();
            }
        }
    }

    /// `[units, channels, 27]`, for `upstream` of `[batch, units, ...size]`.
    pub fn filter_gradient(&self, input: &Padded, upstream: &[f32], units: usize) -> Vec<f32> {
        // The slopes go back through the map to the outputs, and their products through that of the filters.
        let back = std::array::from_fn(|component| {
            let of_output = |slice: usize| TO_OUTPUTS.get(slice).map(|row| row[component]);
            std::array::from_fn(|slice| slice.checked_sub(1).and_then(of_output).unwrap_or(0.0))
        });
        let (slopes, rows) =
            (self.components(upstream, units, &back), self.rows_of_taps(input.channels));
        let mut gradient = vec![0.0; units * input.channels * CUBE];
        let groups = gradient.par_chunks_mut(UNITS * input.channels * CUBE).enumerate();
        groups.for_each(|(group, gradient)| {
            let of_component = |component: usize| {
                let mut sums = vec![[0.0; UNITS]; input.channels * TAPS];
                for (input, slopes) in input.samples.iter().zip(&slopes.samples) {
                    for first in (0..self.line).step_by(RUN) {
                        // A short group repeats its last unit, whose sums are then dropped.
                        let slopes = std::array::from_fn(|lane| {
                            let plane = (group * UNITS + lane).min(units - 1) * SIDE + component;
                            &slopes[plane * self.stride + self.margin + first..]
                                [..RUN.min(self.line - first)]
                        });
                        let from = (&input[component * self.stride + first..], &rows[..]);
                        add_correlations(self.isa, from, slopes, &mut sums);
                    }
                }
                sums
            };
            unpack(&(0..SIDE).into_par_iter().map(of_component).collect::<Vec<_>>(), gradient);
        });
        gradient
    }
}

/// The `factors` that are not zero, for rows that lie `stride` apart.
fn terms_of(factors: &[f32], stride: usize) -> Vec<(f32, usize)> {
    factors.iter().copied().zip((0..).step_by(stride)).filter(|term| term.0 != 0.0).collect()
}

/// The filters of a group of `units` as `[component][channel][tap][unit]`.
fn pack(
    units: usize,
    channels: usize,
    filter: impl Fn(usize, usize) -> [f32; CUBE],
) -> Vec<[f32; UNITS]> {
    let mut packed = vec![[0.0; UNITS]; SIDE * channels * TAPS];
    let mut cube = [[0.0; UNITS]; CUBE];
    for channel in 0..channels {
        for unit in 0..units {
            cube.iter_mut().zip(filter(unit, channel)).for_each(|(tap, weight)| tap[unit] = weight);
        }
        let (front, rest) = cube.as_flattened().split_at(TAPS * UNITS);
        let (middle, back) = rest.split_at(TAPS * UNITS);
        for (component, [a, b, c]) in FROM_FILTER.into_iter().enumerate() {
            let to = packed[(component * channels + channel) * TAPS..][..TAPS].as_flattened_mut();
            for (((to, front), middle), back) in to.iter_mut().zip(front).zip(middle).zip(back) {
                *to = a * front + b * middle + c * back;
            }
        }
    }
    packed
}

/// The transpose of [`pack`]: from the gradient of each of a group's `components` to that of its filters.
fn unpack(components: &[Vec<[f32; UNITS]>], gradient: &mut [f32]) {
    let channels = components[0].len() / TAPS;
    for channel in 0..channels {
        let mut cube = [[0.0; UNITS]; CUBE];
        for (component, factors) in components.iter().zip(FROM_FILTER) {
            let from = component[channel * TAPS..][..TAPS].as_flattened();
            for (to, factor) in cube.as_flattened_mut().chunks_exact_mut(TAPS * UNITS).zip(factors)
            {
                to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from);
            }
        }
        for (unit, filters) in gradient.chunks_mut(channels * CUBE).enumerate() {
            let filter = &mut filters[channel * CUBE..][..CUBE];
            filter.iter_mut().zip(&cube).for_each(|(weight, tap)| *weight = tap[unit]);
        }
    }
}
