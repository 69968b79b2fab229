//! Slices of a volume, with segmentations over them.

use burn::tensor::{Int, Tensor};
use image::{Rgb, RgbImage};

use super::Picture;
use super::canvas::Canvas;
use crate::Result;
use crate::backend::host::{Values, integers_of};
use crate::error::{require, require_some};

const SLICES: usize = 7;
const CELL: usize = 170;
const CAPTION: usize = 22;
const TINTS: [[f32; 3]; 5] = [
    [230.0, 120.0, 0.0],
    [0.0, 160.0, 240.0],
    [0.0, 190.0, 120.0],
    [220.0, 90.0, 170.0],
    [240.0, 228.0, 66.0],
];

/// Draws slices across the depth of `image`, `[depth, height, width]`: a row of them plain, and a row
/// for each named segmentation with its classes tinted. They span the depths that have a label.
pub fn draw_slices(
    image: &Tensor<3>,
    segmentations: &[(&str, &Tensor<3, Int>)],
) -> Result<Picture> {
    let (size @ [depth, height, width], values) = (image.dims(), Values::of(image));
    require_some("the number of voxels", values.len())?;
    let mut rows = vec![("image", vec![0; values.len()])];
    for &(name, labels) in segmentations {
        require(
            labels.dims() == size,
            "a segmentation's shape",
            format!("{:?}", labels.dims()),
            format!("{size:?}, as the image's"),
        )?;
        rows.push((name, integers_of(&labels.clone().flatten(0, 2))));
    }
    let area = height * width;
    let is_labelled = |&slice: &usize| {
        rows.iter().any(|(_, labels)| labels[slice * area..][..area].iter().any(|&label| label > 0))
    };
    let (first, last) = (
        (0..depth).find(is_labelled).unwrap_or(0),
        (0..depth).rfind(is_labelled).unwrap_or(depth - 1),
    );
    // A few extreme voxels would leave the rest grey.
    let mut sorted = values.to_vec();
    let [dark, bright] = [1, 99].map(|percent| {
        *sorted.select_nth_unstable_by((values.len() - 1) * percent / 100, f32::total_cmp).1
    });

    let [across, down] = [width, height].map(|len| (len * CELL / width.max(height)).max(1));
    let mut canvas = Canvas::new([SLICES * (across + 2), rows.len() * (down + CAPTION)]);
    for (row, (name, labels)) in rows.iter().enumerate() {
        let top = row * (down + CAPTION) + CAPTION;
        canvas.caption(name, [2, top - 6]);
        for column in 0..SLICES {
            let slice = first + (2 * column + 1) * (last + 1 - first) / (2 * SLICES);
            let cell = RgbImage::from_fn(across as u32, down as u32, |x, y| {
                let at =
                    slice * area + y as usize * height / down * width + x as usize * width / across;
                let grey = 255.0 * ((values[at] - dark) / (bright - dark)).clamp(0.0, 1.0);
                let tint = labels[at]
                    .checked_sub(1)
                    .map_or([grey; 3], |class| TINTS[class as usize % TINTS.len()]);
                Rgb(tint.map(|tint| (0.5 * (tint + grey)) as u8))
            });
            image::imageops::replace(
                &mut canvas.0,
                &cell,
                (column * (across + 2)) as i64,
                top as i64,
            );
        }
    }
    Ok(Picture(canvas.0))
}
