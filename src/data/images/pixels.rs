//! One image file, decoded upright and at the size that is wanted.

use std::hash::BuildHasher;
use std::path::Path;

use image::imageops::{FilterType, crop_imm, resize};
use image::metadata::Orientation;
use image::{
    ColorType, DynamicImage, ImageBuffer, ImageDecoder, ImageError, ImageReader, Limits, Rgba,
};

use crate::data::source::damaged;
use crate::{Error, Result};

/// With room for a camera's 108 or 200 megapixels.
const MAX_PIXELS: u64 = 1 << 28;
/// A large image is first shrunk cheaply, to at least so many times the wanted size.
const OVERSAMPLING: u32 = 4;

type Picture = ImageBuffer<Rgba<u16>, Vec<u16>>;

pub(super) struct Measures {
    /// `[height, width]`, upright.
    pub(super) size: [usize; 2],
    /// About what decoding it takes.
    pub(super) bytes: u64,
}

pub(super) struct Pixels {
    /// `[channel][row][column]`, with one channel or three.
    pub(super) values: Vec<u16>,
    /// That of the image before it was shrunk.
    pub(super) fingerprint: u64,
}

fn explain(path: &Path) -> impl Fn(ImageError) -> Error {
    move |error| match error {
        ImageError::Unsupported(_) => {
            Error::file(path, message!("{error}; save it as PNG or JPEG"))
        }
        _ => Error::file(path, damaged(error)),
    }
}

fn open(path: &Path) -> Result<(impl ImageDecoder, Orientation)> {
    let mut reader = ImageReader::open(path)
        .and_then(ImageReader::with_guessed_format)
        .map_err(Error::reading(path))?;
    let mut limits = Limits::default();
    limits.max_alloc = Some(8 * MAX_PIXELS);
    reader.limits(limits);
    let mut decoder = reader.into_decoder().map_err(explain(path))?;
    let ((width, height), orientation) = (decoder.dimensions(), decoder.orientation());
    match (1..=MAX_PIXELS).contains(&(u64::from(width) * u64::from(height))) {
        true => Ok((decoder, orientation.unwrap_or(Orientation::NoTransforms))),
        false => Err(Error::file(path, "it is above the limit of 268 megapixels; shrink it")),
    }
}

fn turned<T>([a, b]: [T; 2], orientation: Orientation) -> [T; 2] {
    use Orientation::{Rotate90, Rotate90FlipH, Rotate270, Rotate270FlipH};
    if matches!(orientation, Rotate90 | Rotate270 | Rotate90FlipH | Rotate270FlipH) {
        [b, a]
    } else {
        [a, b]
    }
}

pub(super) fn measure(path: &Path) -> Result<Measures> {
    let (decoder, orientation) = open(path)?;
    let (width, height) = decoder.dimensions();
    Ok(Measures {
        size: turned([height as usize, width as usize], orientation),
        bytes: decoder.total_bytes(),
    })
}

/// With `on_white`, even a white picture is laid on white.
pub(super) fn decode(path: &Path, size: [usize; 2], on_white: bool) -> Result<Pixels> {
    let ((decoder, orientation), file) =
        (open(path)?, std::fs::read(path).map_err(Error::reading(path))?);
    let [least_height, least_width] =
        turned(size.map(|side| OVERSAMPLING * side as u32), orientation);
    let room =
        |(width, height): (u32, u32)| (width / least_width).min(height / least_height).max(1);
    let last = |marker: u8| file.windows(2).rposition(|pair| pair == [0xff, marker]);
    let (is_jpeg, shrinking) = (file.starts_with(&[0xff, 0xd8]), room(decoder.dimensions()));
    // A decoder may fill a cut JPEG with grey. A whole one has an end marker after its last scan, but
    // phones append video and other data, in which both markers occur by chance.
    let scan = is_jpeg.then(|| last(0xda)).flatten();
    if is_jpeg
        && last(0xd9) < scan
        && file.windows(2).filter(|pair| *pair == [0xff, 0xd9]).count() <= 2
    {
        return Err(Error::file(path, "it is cut off; fetch it again"));
    }
    let shrunk = (is_jpeg && shrinking > 1).then(|| shrunk_jpeg(&file, shrinking)).flatten();
    // Only its scan tells of the detail that was never decoded.
    let detail = shrunk.as_ref().and(scan).map(|start| &file[start..]);
    let image =
        shrunk.map_or_else(|| DynamicImage::from_decoder(decoder).map_err(explain(path)), Ok)?;
    let whole = (image.width(), image.height());
    let fingerprint =
        foldhash::quality::FixedState::default().hash_one((whole, image.as_bytes(), detail));

    let (channels, factor) = (usize::from(image.color().channel_count()), room(whole));
    let mut picture = match image.color() {
        ColorType::L8 | ColorType::La8 | ColorType::Rgb8 | ColorType::Rgba8 => {
            averaged(image.as_bytes(), (whole, channels), factor, |value| 257 * u64::from(value))
        }
        _ => averaged(&image.into_rgba16(), (whole, 4), factor, u64::from),
    };
    lay_on_ground(&mut picture, on_white);
    let mut upright = DynamicImage::from(picture);
    upright.apply_orientation(orientation);
    let picture = covering(upright.into_rgba16(), size);
    let is_grey = picture.pixels().all(|pixel| pixel[0] == pixel[1] && pixel[1] == pixel[2]);
    let channel = |channel: usize| picture.pixels().map(move |pixel| pixel[channel]);
    Ok(Pixels { values: (0..if is_grey { 1 } else { 3 }).flat_map(channel).collect(), fingerprint })
}

/// At a half, a quarter or an eighth of its size, and no less than its `factor`th.
fn shrunk_jpeg(file: &[u8], factor: u32) -> Option<DynamicImage> {
    let mut decoder = jpeg_decoder::Decoder::new(file);
    let info = decoder.read_info().ok().and(decoder.info())?;
    let (width, height) =
        decoder.scale(info.width / factor as u16, info.height / factor as u16).ok()?;
    let (width, height, values) = (width.into(), height.into(), decoder.decode().ok()?);
    match info.pixel_format {
        jpeg_decoder::PixelFormat::L8 => {
            ImageBuffer::from_vec(width, height, values).map(DynamicImage::ImageLuma8)
        }
        jpeg_decoder::PixelFormat::RGB24 => {
            ImageBuffer::from_vec(width, height, values).map(DynamicImage::ImageRgb8)
        }
        _ => None,
    }
}

/// The mean of each square of `factor` pixels a side, in which a pixel's colour counts by its opacity.
fn averaged<T: Copy>(
    values: &[T],
    ((width, height), channels): ((u32, u32), usize),
    factor: u32,
    widened: impl Fn(T) -> u64,
) -> Picture {
    let (line, side) = (width as usize * channels, factor as usize);
    let (colours, has_alpha) = (if channels < 3 { [0; 3] } else { [0, 1, 2] }, channels % 2 == 0);
    // Some programs write 0 where they mean no transparency at all.
    let is_void =
        has_alpha && values.chunks(channels).all(|pixel| widened(pixel[channels - 1]) == 0);
    let has_alpha = has_alpha
        && !(is_void && values.iter().any(|&value| !widened(value).is_multiple_of(65535)));
    ImageBuffer::from_fn(width / factor, height / factor, |x, y| {
        let mut sums = [0; 4];
        for row in values[y as usize * side * line..].chunks(line).take(side) {
            for pixel in
                row[x as usize * side * channels..][..side * channels].chunks_exact(channels)
            {
                let alpha = if has_alpha { widened(pixel[channels - 1]) } else { 65535 };
                let [red, green, blue] = colours.map(|at| alpha * widened(pixel[at]));
                sums = [sums[0] + red, sums[1] + green, sums[2] + blue, sums[3] + alpha];
            }
        }
        let [red, green, blue] = [0, 1, 2].map(|at| sums[at] / sums[3].max(1));
        Rgba([red, green, blue, sums[3] / (side * side) as u64].map(|value| value as u16))
    })
}

/// Lays a picture on white, or on black if it is itself light and has much ground to vanish in.
fn lay_on_ground(picture: &mut Picture, on_white: bool) {
    let sum = |of: fn([f64; 4]) -> f64| {
        picture
            .pixels()
            .map(|pixel| of(pixel.0.map(|value| f64::from(value) / 65535.0)))
            .sum::<f64>()
    };
    let (cover, light) = (
        sum(|pixel| pixel[3]),
        sum(|[red, green, blue, alpha]| alpha * (red + green + blue) / 3.0),
    );
    let on_black = !on_white && light > 0.8 * cover && cover < 0.9 * picture.pixels().len() as f64;
    for Rgba([red, green, blue, alpha]) in picture.pixels_mut() {
        let faded = |value: u16| (u32::from(value) * u32::from(*alpha) / 65535) as u16;
        for value in [red, green, blue] {
            *value = if on_black { faded(*value) } else { !faded(!*value) };
        }
    }
}

/// Scaled to cover `[height, width]`, and cropped at its centre.
fn covering(picture: Picture, size: [usize; 2]) -> Picture {
    let ([height, width], (whole_width, whole_height)) =
        (size.map(|side| side as u32), picture.dimensions());
    if (width, height) == (whole_width, whole_height) {
        return picture;
    }
    let scaled = |side: u32, [above, below]: [u32; 2], most: u32| {
        (u64::from(side) * u64::from(above) / u64::from(below)).clamp(1, most.into()) as u32
    };
    let (kept_width, kept_height) = (
        scaled(whole_height, [width, height], whole_width),
        scaled(whole_width, [height, width], whole_height),
    );
    let (left, top) = ((whole_width - kept_width) / 2, (whole_height - kept_height) / 2);
    resize(
        &*crop_imm(&picture, left, top, kept_width, kept_height),
        width,
        height,
        FilterType::Triangle,
    )
}
