//! Images with captions, in a grid.

use image::{Rgb, RgbImage};

use super::Picture;
use super::canvas::Canvas;
use crate::error::{require, require_some};
use crate::{Error, Result};

/// The longer side of an image, the room for its caption and between columns, and a letter's width.
const CELL: usize = 112;
const CAPTION: usize = 22;
const GAP: usize = 8;
const LETTER: usize = 7;
const MAX_CELLS: usize = 10_000;

/// Draws `rows` of images, each under its caption. The darkest value of all is black, and the brightest white.
///
/// `shape` is `[height, width]` or `[channels, height, width]`. Three channels are colours, and any other number is averaged.
pub fn draw_samples(shape: &[usize], rows: &[Vec<(String, &[f32])>]) -> Result<Picture> {
    let ([height, width] | [_, height, width]) = *shape else {
        return Err(error!(
            InvalidData,
            "samples of the shape {shape:?} are not images, so they cannot be drawn"
        ));
    };
    let len = shape.iter().fold(1_usize, |len, &side| len.saturating_mul(side));
    let (images, across) =
        (rows.iter().flatten().map(|cell| cell.1), rows.iter().map(Vec::len).max().unwrap_or(0));
    require_some("the number of images to draw", across.min(len))?;
    let cells = across * rows.len();
    require(
        cells <= MAX_CELLS,
        "the number of images to draw",
        cells,
        format_args!("at most {MAX_CELLS}"),
    )?;
    if let Some(image) = images.clone().find(|image| image.len() != len) {
        return Err(Error::wrong_width(len, image.len()));
    }
    let bounds = [f32::INFINITY, f32::NEG_INFINITY];
    let [dark, bright] = images.flatten().fold(bounds, |[low, high], &x| [low.min(x), high.max(x)]);
    let (area, level) =
        (height * width, |value: f32| (255.0 * (value - dark) / (bright - dark)).round() as u8);
    let colour = |image: &[f32], pixel: usize| match len / area {
        3 => [0, 1, 2].map(|channel| level(image[channel * area + pixel])),
        channels => [level(image[pixel..].iter().step_by(area).sum::<f32>() / channels as f32); 3],
    };

    let [wide, high] = [width, height].map(|side| (side * CELL / width.max(height)).max(1));
    let mut canvas =
        Canvas::new([across * (CELL + GAP) + GAP, rows.len() * (high + CAPTION) + GAP]);
    for (row, cells) in rows.iter().enumerate() {
        for (column, (caption, image)) in cells.iter().enumerate() {
            let (left, top) = (GAP + column * (CELL + GAP), row * (high + CAPTION) + CAPTION);
            // The end of a path says most.
            let cut = caption.chars().count().saturating_sub(CELL / LETTER);
            canvas.caption(&String::from_iter(caption.chars().skip(cut)), [left, top - 5]);
            let cell = RgbImage::from_fn(wide as u32, high as u32, |x, y| {
                Rgb(colour(image, y as usize * height / high * width + x as usize * width / wide))
            });
            image::imageops::replace(&mut canvas.0, &cell, left as i64, top as i64);
        }
    }
    Ok(Picture(canvas.0))
}
