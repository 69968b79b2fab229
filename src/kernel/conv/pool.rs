//! A block's activation and pooling, an image at a time.

use std::ops::Range;

use crate::kernel::support::buffer::Buffer;
use crate::kernel::support::isa::Isa;
use crate::kernel::support::power::raise;
use crate::kernel::support::team::Team;
use crate::kernel::support::vector::{Activate, map_in_place, sum};

/// What a block does to its convolution's outputs.
#[derive(Clone, Copy)]
pub(crate) struct Response<'a> {
    /// An image's `[rows, columns, units]`.
    pub(crate) shape: [usize; 3],
    /// The triangle's power. Without it, `activate` is applied.
    pub(crate) triangle: Option<f32>,
    pub(crate) activate: Activate<'a>,
    /// The rows and the columns of the windows.
    pub(crate) windows: [&'a [Range<usize>]; 2],
    /// Whether a window gives its maximum, and not its mean.
    pub(crate) max: bool,
}

/// From `[image][row][column][unit]` to the same of the windows.
pub(crate) fn respond(
    isa: Isa,
    team: &mut Team,
    response: Response<'_>,
    outputs: &[f32],
) -> Vec<f32> {
    let Response { shape: [height, width, units], triangle, windows: [rows, columns], max, .. } =
        response;
    let images = outputs.chunks(height * width * units);
    let mut pooled = vec![0.0; images.len() * rows.len() * columns.len() * units];
    team.size_for(outputs.len() * 32, images.len());
    let images = images.zip(pooled.chunks_mut(rows.len() * columns.len() * units));
    team.for_each(images, &mut Vec::new(), |(outputs, pooled), scratch: &mut Buffer| {
        let image = scratch.resize(outputs.len());
        image.copy_from_slice(outputs);
        match triangle {
            None => (response.activate)(image),
            Some(_) => image.chunks_mut(units).for_each(|pixel| {
                let mean = sum(isa, pixel) / units as f32;
                map_in_place(isa, pixel, |u| if u > mean { u - mean } else { 0.0 });
            }),
        }
        // A power keeps the order, so it can wait until a maximum has left fewer values.
        let power = triangle.unwrap_or(1.0);
        raise(isa, image, if max { 1.0 } else { power });
        for (at, out) in pooled.chunks_mut(units).enumerate() {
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
