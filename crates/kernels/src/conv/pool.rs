//! A block's activation and pooling, a row of an image at a time.

use crate::support::buffer::Buffer;
use crate::support::isa::Isa;
use crate::support::power::raise;
use crate::support::team::Team;
use crate::support::vector::{Activate, add_scaled, map_in_place, map_into, sum};

/// Neighbouring pixels along one axis.
#[derive(Debug, Clone)]
pub struct Window {
    pub start: usize,
    /// What each pixel counts in a mean.
    pub shares: Vec<f32>,
}

/// What a window gives.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Summary {
    Max,
    Mean,
    /// The fourth root of the mean of the fourth powers.
    Soft,
}

/// What a block does to its convolution's outputs.
#[derive(Clone, Copy)]
pub struct Response<'a> {
    /// An image's `[rows, columns, units]`.
    pub shape: [usize; 3],
    /// The triangle's power. Without it, `activate` is applied.
    pub triangle: Option<f32>,
    /// Whether the triangle of the negated outputs follows, as that many more channels.
    pub both_signs: bool,
    pub activate: Activate<'a>,
    /// Those down an image, and those across it.
    pub windows: [&'a [Window]; 2],
    pub summary: Summary,
}

/// From `[image][row][column][unit]` to the same of the windows.
pub fn respond(isa: Isa, team: &mut Team, response: Response<'_>, outputs: &[f32]) -> Vec<f32> {
    let Response { shape: [height, width, units], windows: [down, across], summary, .. } = response;
    let channels = if response.both_signs { 2 * units } else { units };
    let (power, line) = (response.triangle.unwrap_or(1.0), across.len() * channels);
    // A power keeps the order, so it can wait until a maximum has left fewer values.
    let (empty, before, after) = match summary {
        Summary::Max => (f32::NEG_INFINITY, 1.0, power),
        Summary::Mean => (0.0, power, 1.0),
        Summary::Soft => (0.0, 4.0 * power, 0.25),
    };
    let images = outputs.chunks(height * width * units);
    let mut pooled = vec![empty; images.len() * down.len() * line];
    team.size_for(outputs.len() * 32, images.len());
    let images = images.zip(pooled.chunks_mut(down.len() * line));
    team.for_each(images, &mut Vec::new(), |(outputs, pooled), scratch: &mut Buffer| {
        let (pixel, row) = scratch.resize(channels + line).split_at_mut(channels);
        for (y, outputs) in outputs.chunks(width * units).enumerate() {
            row.fill(empty);
            for (x, outputs) in outputs.chunks(units).enumerate() {
                activate(isa, &response, outputs, pixel);
                raise(isa, pixel, before);
                add_to_windows(isa, summary, (pixel, x), across, row);
            }
            add_to_windows(isa, summary, (row, y), down, pooled);
        }
        raise(isa, pooled, after);
    });
    pooled
}

/// One pixel's channels, before their power.
fn activate(isa: Isa, response: &Response<'_>, outputs: &[f32], pixel: &mut [f32]) {
    if response.triangle.is_none() {
        pixel.copy_from_slice(outputs);
        (response.activate)(pixel);
        if response.summary == Summary::Soft {
            map_in_place(isa, pixel, f32::abs);
        }
        return;
    }
    let mean = sum(isa, outputs) / outputs.len() as f32;
    for (half, sign) in pixel.chunks_mut(outputs.len()).zip([1.0, -1.0]) {
        map_into(
            isa,
            outputs,
            half,
            move |u| {
                if sign * (u - mean) > 0.0 { sign * (u - mean) } else { 0.0 }
            },
        );
    }
}

/// Takes the `values` at a `place` into each of the windows that hold it.
fn add_to_windows(
    isa: Isa,
    summary: Summary,
    (values, place): (&[f32], usize),
    windows: &[Window],
    pooled: &mut [f32],
) {
    let first = windows.partition_point(|window| window.start + window.shares.len() <= place);
    let holding = windows[first..].iter().take_while(|window| window.start <= place);
    for (window, out) in holding.zip(pooled[first * values.len()..].chunks_mut(values.len())) {
        match summary {
            Summary::Max => isa.vectorize(
                #[inline(always)]
                || {
                    for (out, &value) in out.iter_mut().zip(values) {
                        *out = if value > *out { value } else { *out };
                    }
                },
            ),
            _ => add_scaled(isa, out, window.shares[place - window.start], values),
        }
    }
}
