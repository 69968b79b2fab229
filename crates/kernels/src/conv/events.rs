//! A convolution and its pooling, driven by events: an input that is not 0 adds one row of
//! weights to each place that sees it.

use rayon::prelude::*;

use crate::support::isa::Isa;
use crate::support::prefetch::Prefetch;
use crate::support::vector::{add_scaled, combine_rows};

/// The samples of a task. It is fixed, so that a sum is the same for any number of threads.
const TASK_SAMPLES: usize = 16;

/// A sample is `[channels, height, width]`, weights are `[channels, kernel rows, kernel columns, filters]`,
/// and an output is `[filters, height, width]`.
#[derive(Debug, Clone, Copy)]
pub struct EventConv {
    pub isa: Isa,
    pub shape: [usize; 3],
    pub filters: usize,
    pub kernel: [usize; 2],
    pub stride: [usize; 2],
    pub padding: [usize; 2],
    /// The height and width after pooling.
    pub pooled: [usize; 2],
    /// The side of a pooling window, which is at most 16.
    pub window: usize,
    pub takes_maximum: bool,
}

#[inline(always)]
fn add(sum: &mut [f32], factor: f32, values: &[f32]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

impl EventConv {
    /// The height and width of the places that pooling uses.
    fn places(&self) -> [usize; 2] {
        self.pooled.map(|len| len * self.window)
    }

    /// For each pixel, the start of each row of a channel's weights that meets it, and of that place's sums.
    fn links(&self) -> Vec<Vec<[usize; 2]>> {
        let ([_, height, width], places) = (self.shape, self.places());
        let along = |axis: usize, at: usize| {
            (0..self.kernel[axis]).filter_map(move |tap| {
                let start = (at + self.padding[axis]).checked_sub(tap)?;
                let place = start / self.stride[axis];
                (start.is_multiple_of(self.stride[axis]) && place < places[axis])
                    .then_some([tap, place])
            })
        };
        let of_pixel = |pixel: usize| {
            let pairs = along(0, pixel / width)
                .flat_map(|down| along(1, pixel % width).map(move |across| (down, across)));
            pairs
                .map(|(y, x)| {
                    [y[0] * self.kernel[1] + x[0], y[1] * places[1] + x[1]]
                        .map(|row| row * self.filters)
                })
                .collect()
        };
        (0..height * width).map(of_pixel).collect()
    }

    /// Calls `visit` with the value and both starts of each link of each input that is not 0.
    #[inline(always)]
    fn for_each_event(
        &self,
        sample: &[f32],
        links: &[Vec<[usize; 2]>],
        mut visit: impl FnMut(f32, usize, usize),
    ) {
        let channel_weights = self.kernel[0] * self.kernel[1] * self.filters;
        for (channel, plane) in sample.chunks(links.len()).enumerate() {
            for (&value, links) in plane.iter().zip(links).filter(|&(&value, _)| value != 0.0) {
                for &[weights, sums] in links {
                    visit(value, channel * channel_weights + weights, sums);
                }
            }
        }
    }

    /// The place number `member` in the window of the output `at`.
    #[inline(always)]
    fn place(&self, at: usize, member: usize) -> [usize; 2] {
        let (width, window) = (self.pooled[1], self.window);
        [at / width * window + member / window, at % width * window + member % window]
    }

    /// The outputs, and which member of its window each maximum is, as `[place, filter]`.
    pub fn forward(&self, samples: &[f32], weights: &[f32], bias: &[f32]) -> (Vec<f32>, Vec<u8>) {
        let (links, filters, [height, width]) = (self.links(), self.filters, self.places());
        let (inputs, area) =
            (self.shape.iter().product::<usize>(), self.pooled[0] * self.pooled[1]);
        let len = samples.len() / inputs * area * filters;
        let (mut outputs, mut choices) = (vec![0.0; len], vec![0; len]);
        let each = (
            outputs.par_chunks_mut(area * filters),
            choices.par_chunks_mut(area * filters),
            samples.par_chunks(inputs),
        );
        let scratch = || (vec![0.0; height * width * filters], vec![0.0; filters]);
        each.into_par_iter().for_each_init(
            scratch,
            |(sums, pooled), (outputs, choices, sample)| {
                self.isa.vectorize(
                    #[inline(always)]
                    || {
                        sums.fill(0.0);
                        self.for_each_event(
                            sample,
                            &links,
                            #[inline(always)]
                            |value, row, place| {
                                add(
                                    &mut sums[place..][..filters],
                                    value,
                                    &weights[row..][..filters],
                                );
                            },
                        );
                        for (at, choices) in choices.chunks_mut(filters).enumerate() {
                            self.pool(sums, at, pooled, choices);
                            for filter in 0..filters {
                                outputs[filter * area + at] = pooled[filter] + bias[filter];
                            }
                        }
                    },
                );
            },
        );
        (outputs, choices)
    }

    #[inline(always)]
    fn pool(&self, sums: &[f32], at: usize, pooled: &mut [f32], choices: &mut [u8]) {
        let members = self.window.pow(2);
        pooled.fill(if self.takes_maximum { f32::NEG_INFINITY } else { 0.0 });
        for member in 0..members {
            let [y, x] = self.place(at, member);
            let sums = &sums[(y * self.places()[1] + x) * self.filters..][..self.filters];
            if !self.takes_maximum {
                add(pooled, (members as f32).recip(), sums);
                continue;
            }
            for ((best, choice), &sum) in pooled.iter_mut().zip(&mut *choices).zip(sums) {
                (*best, *choice) = if sum > *best { (sum, member as u8) } else { (*best, *choice) };
            }
        }
    }

    /// The gradient of each place's sums, `[place, filter]`, for one sample.
    #[inline(always)]
    fn unpool(&self, upstream: &[f32], choices: &[u8], sums: &mut [f32]) {
        let (area, members, filters) =
            (self.pooled[0] * self.pooled[1], self.window.pow(2), self.filters);
        let share = if self.takes_maximum { 1.0 } else { (members as f32).recip() };
        for (at, choices) in choices.chunks(filters).enumerate() {
            for member in 0..members {
                let [y, x] = self.place(at, member);
                let sums = &mut sums[(y * self.places()[1] + x) * filters..][..filters];
                for (filter, (sum, &choice)) in sums.iter_mut().zip(choices).enumerate() {
                    let counts = !self.takes_maximum || usize::from(choice) == member;
                    *sum = f32::from(counts) * share * upstream[filter * area + at];
                }
            }
        }
    }

    /// The gradients of the weights and of the bias.
    pub fn weight_gradients(
        &self,
        samples: &[f32],
        choices: &[u8],
        upstream: &[f32],
    ) -> [Vec<f32>; 2] {
        let (links, filters, [height, width]) = (self.links(), self.filters, self.places());
        let (inputs, outputs) =
            (self.shape.iter().product::<usize>(), self.pooled[0] * self.pooled[1] * filters);
        let len = self.shape[0] * self.kernel[0] * self.kernel[1] * filters;
        let task = |(task, samples): (usize, &[f32])| {
            let (mut gradient, mut sums) =
                (vec![0.0; len + filters], vec![0.0; height * width * filters]);
            self.isa.vectorize(
                #[inline(always)]
                || {
                    for (index, sample) in (task * TASK_SAMPLES..).zip(samples.chunks(inputs)) {
                        let own = index * outputs..(index + 1) * outputs;
                        self.unpool(&upstream[own.clone()], &choices[own], &mut sums);
                        self.for_each_event(
                            sample,
                            &links,
                            #[inline(always)]
                            |value, row, place| {
                                add(
                                    &mut gradient[row..][..filters],
                                    value,
                                    &sums[place..][..filters],
                                );
                            },
                        );
                        for sums in sums.chunks(filters) {
                            add(&mut gradient[len..], 1.0, sums);
                        }
                    }
                },
            );
            gradient
        };
        let parts: Vec<Vec<f32>> =
            samples.par_chunks(TASK_SAMPLES * inputs).enumerate().map(task).collect();
        let mut total = vec![0.0; len + filters];
        parts.iter().for_each(|part| add(&mut total, 1.0, part));
        let bias = total.split_off(len);
        [total, bias]
    }

    /// The gradient of the samples.
    pub fn input_gradient(&self, weights: &[f32], choices: &[u8], upstream: &[f32]) -> Vec<f32> {
        let (
            &Self { shape: [channels, height, width], filters, kernel, stride, padding, .. },
            places,
        ) = (self, self.places());
        let (taps, outputs) = (kernel[0] * kernel[1], self.pooled[0] * self.pooled[1] * filters);
        // With the channels last, a row of the kernel meets neighbouring values.
        let turned = |at: usize| {
            weights[(at % channels * taps + at / channels % taps) * filters + at / channels / taps]
        };
        let (turned, run) = (Vec::from_iter((0..weights.len()).map(turned)), kernel[1] * channels);
        let line = (width + 2 * padding[1]) * channels;
        let mut gradient = vec![0.0; upstream.len() / outputs * channels * height * width];
        let each = (
            gradient.par_chunks_mut(channels * height * width),
            choices.par_chunks(outputs),
            upstream.par_chunks(outputs),
        );
        let scratch = || {
            (
                vec![0.0; places[0] * places[1] * filters],
                vec![0.0; (height + 2 * padding[0]) * line],
                Vec::new(),
            )
        };
        each.into_par_iter().for_each_init(
            scratch,
            |(sums, padded, terms), (gradient, choices, upstream)| {
                let mut patch = vec![0.0; taps * channels];
                self.unpool(upstream, choices, sums);
                padded.fill(0.0);
                for (place, sums) in sums.chunks(filters).enumerate() {
                    terms.clear();
                    terms.extend(
                        sums.iter()
                            .copied()
                            .zip((0..).step_by(patch.len()))
                            .filter(|term| term.0 != 0.0),
                    );
                    combine_rows(self.isa, &turned, terms, &mut patch, &mut Prefetch::default());
                    let corner = place / places[1] * stride[0] * line
                        + place % places[1] * stride[1] * channels;
                    for (row, values) in patch.chunks(run).enumerate() {
                        add_scaled(
                            self.isa,
                            &mut padded[corner + row * line..][..run],
                            1.0,
                            values,
                        );
                    }
                }
                for (index, row) in gradient.chunks_mut(width).enumerate() {
                    let first = (index % height + padding[0]) * line
                        + padding[1] * channels
                        + index / height;
                    row.iter_mut()
                        .zip(padded[first..].iter().step_by(channels))
                        .for_each(|(to, &from)| *to = from);
                }
            },
        );
        gradient
    }
}
