//! A block's activation and pooling, an image at a time.

use std::ops::Range;

use crate::support::buffer::Buffer;
use crate::support::isa::Isa;
use crate::support::power::raise;
use crate::support::team::Team;
use crate::support::vector::{Activate, map_into, sum};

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
    /// The rows and the columns of the windows.
    pub windows: [&'a [Range<usize>]; 2],
    /// Whether a window gives its maximum, and not its mean.
    pub max: bool,
}

/// From `[image][row][column][unit]` to the same of the windows.
pub fn respond(isa: Isa, team: &mut Team, response: Response<'_>, outputs: &[f32]) -> Vec<f32> {
    let Response { shape: [height, width, units], triangle, windows: [rows, columns], max, .. } =
        response;
    let images = outputs.chunks(height * width * units);
    let channels = if response.both_signs { 2 * units } else { units };
    let mut pooled = vec![0.0; images.len() * rows.len() * columns.len() * channels];
    team.size_for(outputs.len() * 32, images.len());
    let images = images.zip(pooled.chunks_mut(rows.len() * columns.len() * channels));
    team.for_each(images, &mut Vec::new(), |(outputs, pooled), scratch: &mut Buffer| {
        let image = scratch.resize(height * width * channels);
        if triangle.is_none() {
            image.copy_from_slice(outputs);
            (response.activate)(image);
        } else {
            for (pixel, outputs) in image.chunks_mut(channels).zip(outputs.chunks(units)) {
                let mean = sum(isa, outputs) / units as f32;
                for (half, sign) in pixel.chunks_mut(units).zip([1.0, -1.0]) {
                    map_into(isa, outputs, half, move |u| {
                        if sign * (u - mean) > 0.0 { sign * (u - mean) } else { 0.0 }
                    });
                }
            }
        }
        // A power keeps the order, so it can wait until a maximum has left fewer values.
        let power = triangle.unwrap_or(1.0);
        raise(isa, image, if max { 1.0 } else { power });
        for (at, out) in pooled.chunks_mut(channels).enumerate() {
            let window = [&rows[at / columns.len()], &columns[at % columns.len()]];
            isa.vectorize(
                #[inline(always)]
                || pool(image, width, window, max, out),
            );
        }
        raise(isa, pooled, if max { power } else { 1.0 });
    });
    pooled
}

#[inline(always)]
fn pool(
    image: &[f32],
    width: usize,
    [rows, columns]: [&Range<usize>; 2],
    max: bool,
    out: &mut [f32],
) {
    let (units, share) = (out.len(), ((rows.len() * columns.len()) as f32).recip());
    out.fill(if max { f32::NEG_INFINITY } else { 0.0 });
    for row in rows.clone() {
        for column in columns.clone() {
            let pairs = out.iter_mut().zip(&image[(row * width + column) * units..][..units]);
            if max {
                for (out, &value) in pairs {
                    *out = if value > *out { value } else { *out };
                }
            } else {
                for (out, &value) in pairs {
                    *out += share * value;
                }
            }
        }
    }
}
