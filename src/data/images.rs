//! Folders of images, with one subfolder a class.

use std::path::{Path, PathBuf};

use image::imageops::{FilterType, crop_imm, resize};
use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, Limits, Rgba};
use rayon::prelude::*;

use super::read_config::{MAX_SIDE, check_image_size};
use super::source::MAX_VALUES;
use super::text::tidy;
use super::unlabelled::BLANK;
use super::{Labels, ReadConfig, Samples};
use crate::{Error, Notice, Result};

/// How far below a class's folder images may lie. It also ends a loop of links.
const MAX_DEPTH: usize = 8;

/// Reads images at the config's size, or else at their median height and width.
pub(super) fn read(
    path: &Path,
    config: &ReadConfig,
    note: &mut dyn FnMut(Notice),
) -> Result<Samples> {
    let (files, labels) =
        if path.is_dir() { list(path, note)? } else { (vec![path.to_owned()], None) };
    let sizes = in_order(&files, upright_size)?;
    let size @ [height, width] = config.image_size.unwrap_or([0, 1].map(|axis| {
        let mut sides: Vec<usize> = sizes.iter().map(|size| size[axis]).collect();
        *sides.select_nth_unstable((sizes.len() - 1) / 2).1
    }));
    check_image_size(size)?;
    let pixels = height * width;
    if files.len() as u64 * 3 * pixels as u64 > MAX_VALUES {
        let problem = message!(
            "{} images of {height}x{width} are above the limit of {MAX_VALUES} values", files.len();
            "shrink them with {}", ImageSize
        );
        return Err(Error::file(path, problem));
    }
    let resized = sizes.iter().filter(|&&found| found != size).count();
    if resized > 0 {
        note(notice!(
            Note,
            "{resized} of {} images are scaled to cover {height}x{width}, height by width, and cropped at the centre",
            files.len()
        ));
    }
    let images = in_order(&files, |file| decode(file, size))?;
    let len = images.iter().map(Vec::len).max().unwrap_or(pixels);
    let mut values = Vec::with_capacity(images.len() * len);
    for image in images {
        // A grey image among coloured ones has the same value in each channel.
        values.extend(image.iter().cycle().take(len));
    }
    let samples = Samples::new(values, &[len / pixels, height, width])?.with_files(files);
    labels.into_iter().try_fold(samples, Samples::with_labels)
}

/// Reads files on all threads. The first bad one is the one named.
fn in_order<T: Send>(
    files: &[PathBuf],
    read: impl Fn(&Path) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    files.par_iter().map(|file| read(file)).collect::<Vec<_>>().into_iter().collect()
}

pub(super) fn is_image(path: &Path) -> bool {
    ImageFormat::from_path(path).is_ok()
        || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("heic"))
}

/// The images in name order, and their classes if they lie in subfolders.
fn list(folder: &Path, note: &mut dyn FnMut(Notice)) -> Result<(Vec<PathBuf>, Option<Labels>)> {
    let (mut files, mut others) = (Vec::new(), Vec::new());
    walk(folder, 0, &mut files, &mut others)?;
    if let Some(other) = others.first() {
        note(notice!(
            Note,
            "skipped {} files that are not images, such as {}",
            others.len(),
            other.display()
        ));
    }
    let class = |file: &PathBuf| {
        let mut parts = file.strip_prefix(folder).ok()?.iter();
        parts.next().filter(|_| parts.next().is_some()).map(|class| tidy(&class.to_string_lossy()))
    };
    let loose = files.iter().filter(|file| class(file).is_none()).collect::<Vec<_>>();
    let labels = match loose.len() {
        _ if files.is_empty() => {
            return Err(Error::file(
                folder,
                "it holds no PNG, JPEG, GIF or BMP image, and no IDX or CIFAR-10 files",
            ));
        }

        all if all == files.len() => None,
        _ => Some(Labels::new(files.iter().map(|file| class(file).unwrap_or(BLANK.into())))),
    };
    Ok((files, labels))
}

fn walk(
    folder: &Path,
    depth: usize,
    images: &mut Vec<PathBuf>,
    others: &mut Vec<PathBuf>,
) -> Result<()> {
    if depth > MAX_DEPTH {
        return Err(Error::file(
            folder,
            format_args!("it lies more than {MAX_DEPTH} folders deep; is there a loop of links?"),
        ));
    }
    let entries =
        folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> = entries.map_err(Error::reading(folder))?;
    entries.sort();
    for path in entries {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        if name.starts_with('.')
            || ["__macosx", "thumbs.db", "desktop.ini"].contains(&name.as_str())
        {
            continue;
        }
        match (path.is_dir(), is_image(&path)) {
            (true, _) => walk(&path, depth + 1, images, others)?,
            (false, true) => images.push(path),
            (false, false) => others.push(path),
        }
    }
    Ok(())
}

fn open(path: &Path) -> Result<impl ImageDecoder> {
    let mut reader = ImageReader::open(path)
        .and_then(ImageReader::with_guessed_format)
        .map_err(Error::reading(path))?;
    let mut limits = Limits::default();
    (limits.max_image_width, limits.max_image_height) = (Some(MAX_SIDE), Some(MAX_SIDE));
    reader.limits(limits);
    reader.into_decoder().map_err(explain(path))
}

fn explain(path: &Path) -> impl Fn(ImageError) -> Error {
    move |error| match error {
        ImageError::Limits(_) => Error::file(
            path,
            format_args!("it is above the limit of {MAX_SIDE} pixels a side; shrink it"),
        ),
        ImageError::Unsupported(_) => {
            Error::file(path, format_args!("{error}; save it as PNG or JPEG"))
        }
        _ => Error::file(
            path,
            format_args!("it is cut off or damaged ({error}); replace or remove it"),
        ),
    }
}

/// `[height, width]`, from the header.
fn upright_size(path: &Path) -> Result<[usize; 2]> {
    use Orientation::{Rotate90, Rotate90FlipH, Rotate270, Rotate270FlipH};
    let mut decoder = open(path)?;
    let (orientation, (width, height)) =
        (decoder.orientation().map_err(explain(path))?, decoder.dimensions());
    let sideways = matches!(orientation, Rotate90 | Rotate270 | Rotate90FlipH | Rotate270FlipH);
    Ok(if sideways { [width, height] } else { [height, width] }.map(|side| side as usize))
}

/// `[channel][row][column]` at `[height, width]`, from 0 to 255, with one channel or three.
fn decode(path: &Path, size: [usize; 2]) -> Result<Vec<f32>> {
    let mut decoder = open(path)?;
    let orientation = decoder.orientation().map_err(explain(path))?;
    let mut image = DynamicImage::from_decoder(decoder).map_err(explain(path))?;
    image.apply_orientation(orientation);
    let bytes = std::fs::read(path).map_err(Error::reading(path))?;
    if bytes.starts_with(&[0xff, 0xd8]) && !jpeg_is_whole(&bytes) {
        return Err(Error::file(path, "it is cut off; replace or remove it"));
    }

    // Laid on white first, or the colour of transparent pixels would bleed into their neighbours.
    let mut pixels = image.into_rgba16();
    for Rgba([red, green, blue, alpha]) in pixels.pixels_mut() {
        for value in [red, green, blue] {
            *value = !((u32::from(!*value) * u32::from(*alpha) / 65535) as u16);
        }
    }
    let ([height, width], (whole_width, whole_height)) =
        (size.map(|side| side as u32), pixels.dimensions());
    if (width, height) != (whole_width, whole_height) {
        let kept_width = (whole_height * width / height).clamp(1, whole_width);
        let kept_height = (whole_width * height / width).clamp(1, whole_height);
        let (left, top) = ((whole_width - kept_width) / 2, (whole_height - kept_height) / 2);
        let middle = crop_imm(&pixels, left, top, kept_width, kept_height);
        pixels = resize(&*middle, width, height, FilterType::Triangle);
    }
    let is_grey = pixels.pixels().all(|pixel| pixel[0] == pixel[1] && pixel[1] == pixel[2]);
    let channel =
        |channel: usize| pixels.pixels().map(move |pixel| f32::from(pixel[channel]) / 257.0);
    Ok((0..if is_grey { 1 } else { 3 }).flat_map(channel).collect())
}

/// The decoder fills a cut JPEG with grey. A whole one has an end marker after its first image's
/// last scan, and no scan is begun without one.
fn jpeg_is_whole(bytes: &[u8]) -> bool {
    let last = |marker: u8| bytes.windows(2).rposition(|pair| pair == [0xff, marker]);
    // Phones append video and other data, in which both markers occur by chance.
    last(0xd9) > last(0xda) || bytes.windows(2).filter(|pair| *pair == [0xff, 0xd9]).count() > 2
}
